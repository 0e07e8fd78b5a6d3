"""The second step, Σ(z): all that the carriers do to the lines. It knows nothing of γ_X, the dipole or the stack."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from trionspec.model.eigenbasis import Scatterer, States
from trionspec.model.problem import Accuracy
from trionspec.model.units import Array
from trionspec.optics import dilute
from trionspec.optics.dilute import Recoil
from trionspec.optics.fermi import Doping
from trionspec.optics.mean_field import MeanField, mean_fields
from trionspec.optics.polaron import BlockedSea, Blocking
from trionspec.optics.pole_sums import pole_sum
from trionspec.optics.sampling import Sampled, lattice, refined
from trionspec.optics.t_matrix import Nodes, TMatrix, t_matrix

_SCALE = 3.5  # φ(k = 0) of an exciton is about this times its radius
_TOLERANCE = 1e-5  # of the samples of Σ, as `refined` takes it


@dataclass(frozen=True)
class Resolution:
    """How finely the polaron is computed."""

    tolerance: float  # of its quadratures and of its samples in z
    nodes: float  # in Q, for a sea that reaches through the whole exciton


RESOLUTIONS: dict[Accuracy, Resolution] = {
    "draft": Resolution(1e-2, 5),
    "normal": Resolution(3e-3, 7),
    "fine": Resolution(2e-4, 11),
    "finest": Resolution(3e-5, 14),
}


@dataclass(frozen=True)
class Theory:
    """How the carriers scatter."""

    gamma: float  # γ_T in meV
    recoil: Recoil = "resolved"
    polaron: Resolution | None = None  # None: first order in density


@dataclass(frozen=True)
class Blocked:
    """ΔΣ of one line. It fades out where the other lines have taken all the weight."""

    sampled: Sampled
    edges: tuple[float, float, float, float]  # in z: where it begins, is whole, begins to fade, and ends

    def __call__(self, z: Array) -> Array:
        """(z, pair) in meV."""
        values = np.zeros((z.size, self.sampled.samples.shape[1]), complex)
        if (inside := (z > self.edges[0]) & (z < self.edges[-1])).any():
            values[inside] = np.interp(z[inside], self.edges, (0, 1, 1, 0))[:, None] * self.sampled(z[inside])
        return values


@dataclass(frozen=True)
class SelfEnergy:
    """Σ of one doping. It can be read at any z in the range that it was made for."""

    mean_field: MeanField
    three_body: Sampled | None = None  # its columns are the pairs of lines
    blocking: tuple[Blocked | None, ...] = ()  # the polaron's part, for each line

    def __call__(self, z: Array) -> list[Array]:
        """For each line, the (line, line, z) matrix Σ in meV with which that line is resummed."""
        sigma = self.mean_field.hartree_fock[:, :, None]
        pairs = _pairs(len(sigma))
        if self.three_body:
            sigma = sigma + self.three_body(z).T[pairs]
        return [sigma + part(z).T[pairs] if part else sigma for part in self.blocking or [None] * len(sigma)]


def _pairs(lines: int) -> Array:
    """(line, line) the column of each element."""
    rows, columns = np.triu_indices(lines)
    pair = np.empty((lines, lines), int)
    pair[rows, columns] = pair[columns, rows] = np.arange(rows.size)
    return pair


def self_energies(
    states: States, dopings: Sequence[Doping], theory: Theory, low: float, high: float
) -> list[SelfEnergy]:
    """For z from `low` to `high`. Dopings share most of the work, so pass them together."""
    fields = mean_fields(states, dopings)
    if not dilute.alike(states, dopings):
        return [SelfEnergy(field) for field in fields]
    if theory.recoil == "resolved":
        parts: Sequence[Sampled | None] = _resolved(states, dopings, theory, low, high)
    else:
        parts = [_averaged(states, doping, theory, low, high) for doping in dopings]
    sigmas = [SelfEnergy(*terms) for terms in zip(fields, parts, strict=True)]
    if not theory.polaron:
        return sigmas
    blocker = _Blocker(states, dopings, theory.gamma, theory.polaron, low, high)
    return [replace(sigma, blocking=blocker(doping, sigma)) for doping, sigma in zip(dopings, sigmas, strict=True)]


def _averaged(states: States, doping: Doping, theory: Theory, low: float, high: float) -> Sampled | None:
    poles, v = dilute.mean_poles(states, doping, theory.recoil)
    rows, columns = np.triu_indices(v.shape[1])
    return pole_sum(low, high, (poles - 1j * theory.gamma, -v[:, rows] * v[:, columns])) if poles.size else None


def _resolved(states: States, dopings: Sequence[Doping], theory: Theory, low: float, high: float) -> list[Sampled]:
    gamma, groups = theory.gamma, dilute.alike(states, dopings)
    poles = np.concatenate([sector.poles for basis, _ in groups for sector in basis.sectors])
    first = lattice(low, high, poles - 1j * gamma)
    tables = [dilute.Resolved(*key, valleys, gamma, first[0], first[-1]) for key, valleys in groups.items()]

    def sigma(z: Array) -> Array:
        return np.sum([table(z) for table in tables], axis=0).reshape(z.size, -1)

    tolerance = theory.polaron.tolerance / 10 if theory.polaron else _TOLERANCE
    every = refined(sigma, first, (low, high), lambda _, values: tolerance * (gamma + np.abs(values)), gamma / 24)
    return [Sampled(every.interpolation, part.copy()) for part in np.hsplit(every.samples, len(dopings))]


class _Blocker:
    """Samples ΔΣ for one doping after another. Those with the same nodes share their T-matrix."""

    def __init__(
        self, states: States, dopings: Sequence[Doping], gamma: float, resolution: Resolution, low: float, high: float
    ) -> None:
        self._states, self._gamma, self._resolution = states, gamma, resolution
        self._basis = states.valleys[0].basis
        poles = np.concatenate(
            [s.poles for v in states.valleys for s in v.basis.sectors if s.momentum < len(v.basis.born)]
        )
        self._lines = {}
        for line, edges in enumerate(_territories(states.lines.energies)):
            if (span := (max(low, edges[0]), min(high, edges[-1])))[0] < span[1]:
                self._lines[line] = edges, span, lattice(*span, poles - 1j * gamma)
        self._t_matrix = cache(self._solve)

    def _solve(self, valleys: tuple[Scatterer, ...], line: int, top: float) -> TMatrix:
        scale = _SCALE / abs(self._basis.wave_functions[line, 0])
        nodes = Nodes(top, scale, 2 + round((self._resolution.nodes - 2) * top / np.hypot(top, scale)))
        first = self._lines[line][2]
        return t_matrix(valleys, line, nodes, self._gamma, first[0], first[-1] + self._basis.recoil(np.array(top)))

    def __call__(self, doping: Doping, dilute_sigma: SelfEnergy) -> tuple[Blocked | None, ...]:
        seas = {
            BlockedSea(sea, self._basis.rho, self._gamma, self._resolution.tolerance): tuple(
                valley for valley, its in zip(self._states.valleys, doping, strict=True) if its == sea
            )
            for sea in dict.fromkeys(doping)
            if sea.density
        }
        lines = range(len(self._states.lines.labels))
        return tuple(
            self._sampled(seas, line, dilute_sigma) if seas and line in self._lines else None for line in lines
        )

    def _sampled(self, seas: dict[BlockedSea, tuple[Scatterer, ...]], line: int, dilute_sigma: SelfEnergy) -> Blocked:
        energies, gamma, (edges, span, first) = self._states.lines.energies, self._gamma, self._lines[line]
        parts = []
        for sea, valleys in seas.items():
            # Seas of about one size share their nodes.
            top = 2 ** (np.ceil(2 * np.log2(max(sea.q[-1], 0.3 / self._basis.line_radius))) / 2)
            parts.append(Blocking(sea, self._t_matrix(valleys, line, top), line, energies[line]))
        rows, columns = np.triu_indices(energies.size)
        own = _pairs(energies.size)[line, line]

        def tolerance(z: Array, values: Array) -> Array:
            """X changes by ΔΣ over the square of its denominator, and its absorption is the damping over the same."""
            damping = (values[:, own] + dilute_sigma(z)[line][line, line]).imag
            allowed = np.full(values.shape, np.inf)
            allowed[:, own] = 3 * self._resolution.tolerance * (gamma + np.abs(damping))
            return allowed

        def total(z: Array) -> Array:
            return np.sum([part(z) for part in parts], axis=0)[:, rows, columns]

        return Blocked(refined(total, first, span, tolerance, gamma / 8), edges)


def _territories(energies: Array) -> Iterator[tuple[float, float, float, float]]:
    """For each line the edges of its `Blocked`. At 0.7 of the way to the next line its weight is 10⁻³."""
    for below, energy, above in zip([-1e9, *energies], energies, [*energies[1:], 1e9], strict=False):
        down, up = energy - below, above - energy
        yield energy - 0.76 * down, energy - 0.7 * down, energy + 0.7 * up, energy + 0.76 * up
