"""How near a spectrum comes to each limit of the theory and of the numerics. The warnings are made from this."""

import numpy as np

from trionspec.config.rules import carriers
from trionspec.manybody.correlated.ladder import cell_filling
from trionspec.manybody.mean_field import partial_wave_load
from trionspec.model.units import BOHR_MAGNETON, Array
from trionspec.sample.few_body.problems import is_dark
from trionspec.sample.forward import Sample
from trionspec.sample.readings.levels import trion_poles


def nearness_to_limits(sample: Sample) -> dict[str, Array]:
    """Computes one number for each limit, under the name that it has in result files."""
    states, scattering, lines = sample.states, sample.scattering, sample.states.lines
    (carrier, density), seas = carriers(sample.config), sample.dopings[0]
    cyclotron = 2 * BOHR_MAGNETON * abs(sample.config.field.magnetic_T) / seas[0].mass if density else 0.0
    found = {
        "stray_pole": max((valley.basis.stray for valley in states.valleys), default=0.0) / scattering.gamma,
        "partial_wave_load": partial_wave_load(states, seas)
        if scattering.theory.recoil == "resolved" and not scattering.only_1s
        else 0.0,
        "fermi_energy_meV": max(sea.fermi_energy for sea in seas),
        "trion_binding_meV": lines.energies[0] - trion_poles(sample)[0],
        "dark_density_cm2": density if is_dark(sample.config, carrier) else 0.0,
        "cell_filling": max(cell_filling(states, filling) for filling in sample.dopings),
        "thermal_energy_over_dephasing": seas[0].thermal_energy / scattering.gamma,
        "share_past_table": lines.share_past_table,
        "landau_resolution": cyclotron / max(2 * scattering.gamma, 4 * seas[0].thermal_energy),
        "valley_polarization": _valley_polarization(sample),
    }
    return {name: np.array(value) for name, value in found.items()}


def _valley_polarization(sample: Sample) -> float:
    """(n_K − n_K′)/N. The first helicity is σ+, which excites K, unless the light is σ− alone."""
    own, other = (sea.density for sea in sample.dopings[0])
    sign = -1 if sample.config.spectrum.polarization == "sigma-" else 1
    return sign * (own - other) / (own + other) if own + other else 0.0
