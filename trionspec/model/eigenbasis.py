"""The seam between the few-body problem and the optics: plain data that no density or light enters."""

from dataclasses import dataclass, field

from trionspec.model.screening import Screening
from trionspec.model.units import KINETIC, Array

STRAY_TOLERANCE = 0.01  # meV above the real axis: a tenth of the smallest dephasing that is served


@dataclass(frozen=True)
class Sector:
    """The three-body states of one angular momentum and spin."""

    momentum: int  # |M|
    spin: str  # "singlet", "triplet", or "either" for unlike carriers, and where M is too high for a swap
    weight: float  # how many values of M it stands for
    poles: Array  # (pole,) E_μ in meV from the gap, complex
    couplings: Array  # (pole, line, k) u_μν(ρk) in meV nm, complex
    offset: Array | None = None  # (line, k): a pole that was moved leaves the constant v_ν v_ν′ in T


@dataclass(frozen=True)
class Born:
    """The terms of one partial wave of the T-matrix that have no poles. Each is (line, Q, line, Q′)."""

    q: Array  # (Q,) in 1/nm, geometric
    direct: Array  # ⟨a|V|b⟩ in meV nm²
    swapped: Array  # ⟨a|V − e_a|Pb⟩ in meV nm². For unlike carriers it and the next are 0.
    overlap: Array  # ⟨a|Pb⟩ in nm²


@dataclass(frozen=True, eq=False)
class Lines:
    """The bright excitons that the response keeps."""

    labels: tuple[str, ...]
    energies: Array  # (line,) ε_ν in meV from the gap
    dipoles: Array  # (line,) d_ν = φ_ν(r = 0) in 1/nm
    next_energy: float  # of the first s state that is left out
    share_past_table: float = 0.0  # of 1s, at momenta for which ε(q) is a guess

    @property
    def halfway(self) -> float:
        """The z halfway from 1s to the next s state."""
        return float(self.energies[0] + [*self.energies, self.next_energy][1]) / 2


@dataclass(frozen=True, eq=False)
class Eigenbasis:
    """All that a doped spectrum needs from the three-body problem."""

    sea_mass: float
    rho: float  # Q = ρk
    k: Array  # (k,) carrier momenta in 1/nm, geometric
    wave_functions: Array  # (line, k) φ_ν(k) in nm
    hartree_fock: Array  # (line, line, k) the integrand of Σ^HF in meV nm²
    trions: Array  # (line,) the pole of each line's trion, NaN where there is none
    thresholds: Array  # (channel,) where the continua start, in meV from the gap
    line_radius: float  # of the largest line, in nm
    stray: float  # the largest Im E above the real axis among the lines, in meV
    sectors: tuple[Sector, ...]
    contact: float = 0.0  # π r_x² h₂ in meV nm²: what exchange with the sea's carrier adds to V on average
    born: tuple[Born, ...] = ()  # by |M|, for the waves that the polaron blocks

    @property
    def relative_kinetic(self) -> float:
        """ħ²/2M_r in meV nm²: ε_Q is this times Q²."""
        return KINETIC / (self.rho * self.sea_mass)

    def recoil(self, k: Array) -> Array:
        """ε_Q at Q = ρk."""
        return self.relative_kinetic * (self.rho * k) ** 2


# How much of each spin a carrier brings: one of the exciton's own band and valley, and any other.
_SHARES = {"singlet": (0.0, 0.5), "triplet": (1.0, 0.5), "either": (1.0, 1.0)}


@dataclass(frozen=True)
class Scatterer:
    """The carriers of one valley, as the exciton that the light makes meets them."""

    basis: Eigenbasis
    identical: bool  # they are of the exciton's own band and valley

    def share(self, spin: str) -> float:
        """Their weight in the three-body states of one spin."""
        return _SHARES[spin][not self.identical]


@dataclass(frozen=True)
class States:
    """The first of the four steps: the bright lines, and the carriers of the exciton's own valley and of the other."""

    lines: Lines
    valleys: tuple[Scatterer, ...] = ()  # none in an undoped sheet
    computed: tuple[tuple[str, float], ...] = ()  # for each host, the key and the binding before any measured one
    screening: Screening | None = field(default=None, compare=False)  # between the carriers; `lines` were solved in it

    @property
    def hosts(self) -> list[Eigenbasis]:
        """The eigenbasis that holds the trions, and a second if it holds the triplet trion of a dark band."""
        return list(dict.fromkeys(valley.basis for valley in self.valleys if not valley.identical))
