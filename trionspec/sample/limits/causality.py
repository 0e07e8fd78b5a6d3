"""The positive form of χ can only show gain if Σ is acausal. That is a fault, and is refused."""

from collections.abc import Sequence

import numpy as np

from trionspec.config.rules import carriers
from trionspec.errors import TrionspecError
from trionspec.model.units import MEV_PER_EV, Array
from trionspec.sample.forward import Sample


def require_absorbing(sample: Sample, energy: Array, chis: Sequence[Array]) -> None:
    """Refuses a χ of the kept lines that has gain at any of these photon energies, which are in meV."""
    lowest = np.min(np.imag(chis), axis=0)
    if lowest.min() >= 0:
        return
    carrier, density = carriers(sample.config)
    cause = (
        "polaron's numerics: the sea blocks nearly all states that the exciton could scatter into. Lower "
        "doping.density_cm2, or raise numerics.accuracy or the dephasing."
    )
    if sample.scattering.theory.correlated:
        cause = 'correlated sea. Lower doping.density_cm2, raise the dephasing, or set model.sea = "ideal".'
    raise TrionspecError(
        f"{sample.config._origin}: with {density:.3g} {carrier}s per cm² the self-energy comes out acausal, and the "
        f"sheet would amplify light at {energy[lowest.argmin()] / MEV_PER_EV:.4f} eV. This is the limit of the {cause}"
    )
