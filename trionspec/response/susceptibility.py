"""The third step: from Σ to the sheet's susceptibility χ, which is a sum of terms, each blurred by the disorder."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from trionspec.manybody.self_energy import SelfEnergy
from trionspec.model.units import COULOMB, Array
from trionspec.response.disorder import blurred
from trionspec.response.terms import Term
from trionspec.response.terms.kept_lines import KeptLines


@dataclass(frozen=True)
class Sheet:
    """What χ depends on beside Σ."""

    kept: KeptLines  # the one term that feels Σ
    others: tuple[Term, ...] = ()
    disorder: float = 0.0  # the Gaussian's standard deviation in meV

    @property
    def terms(self) -> tuple[Term, ...]:
        return self.kept, *self.others


def optical_strength(dipole_gamma: float, band_gap: float) -> float:
    """χ/X = 4π (e²/4πε₀) · 2 (γ₂d/E_gap)² in meV nm³, for γ₂d in meV nm and the gap in meV. The paper's eq. (C6)."""
    return 8 * np.pi * COULOMB * (dipole_gamma / band_gap) ** 2


def susceptibility(terms: tuple[Term, ...], disorder: float, sigma: SelfEnergy, energy: Array, origin: float) -> Array:
    """χ of some terms in nm, at photon energies in meV. `origin` is the photon energy of z = 0."""
    total = np.zeros(energy.size, complex)
    for term in terms:
        total += blurred(partial(term.chi, sigma=sigma, origin=origin), energy - origin, disorder, term.narrowest)
    return total
