"""A bound trion's radiative lifetime. In one medium its rate is Γ_X ⟨(M/d_1s)²⟩ k_light² / 3π.

Γ_X is the radiative full width of the exciton at rest. Unlike the exciton, a trion can emit at any momentum, into the
whole light cone, since its carrier takes the recoil.
"""

import numpy as np

from trionspec.config.schema import Config
from trionspec.model.emission import BoundTrion
from trionspec.model.units import BOLTZMANN, HBAR, HBAR_C
from trionspec.response.emission import mean_strength
from trionspec.sample.microscope import half_spaces
from trionspec.sample.sheet import strength_of

_FS_PER_PS = 1e3


def can_radiate(config: Config) -> bool:
    """Tells whether a config gives what a radiative rate needs: the dipole, and the index of the surroundings."""
    environment = config.environment
    has_index = environment.epsilon or (environment.refractive_index and not config.stack)
    return bool(has_index and config.material.dipole_gamma_eV_nm)


def exciton_radiative_width(config: Config, energy: float, dipole: float) -> float:
    """Computes Γ_X in meV, from the photon energy of 1s in meV and its d_1s in 1/nm."""
    return energy / HBAR_C * strength_of(config) * dipole**2 / _mean_index(config)


def radiative_lifetime(config: Config, trion: BoundTrion, energy: float, exciton_width: float) -> float | None:
    """Computes the lifetime in ps at doping.temperature_K, or None if the trion is unbound or does not emit.

    `energy` is the trion's photon energy in meV. `exciton_width` is Γ_X, summed over the trion's bright pairs.
    """
    if np.isnan(trion.binding):
        return None
    light_momentum = _mean_index(config) * energy / HBAR_C
    strength = mean_strength(trion, BOLTZMANN * config.doping.temperature_K)
    width = exciton_width * strength * light_momentum**2 / (3 * np.pi)
    return float(HBAR / width / _FS_PER_PS) if width > 0 else None


def _mean_index(config: Config) -> float:
    """Takes the two half spaces as one medium, which is exact for Γ_X and an estimate for the light cone."""
    return sum(half_spaces(config)) / 2
