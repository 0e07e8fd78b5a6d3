"""What is stored beside each spectrum: its few-body levels, and how near it comes to each limit of the theory."""

import numpy as np

from trionspec.config.rules import carriers
from trionspec.manybody.mean_field import partial_wave_load
from trionspec.model.units import BOHR_MAGNETON, MEV_PER_EV, Array
from trionspec.sample.few_body.problems import is_dark
from trionspec.sample.forward import Sample


def trion_poles(sample: Sample) -> Array:
    """(line,) the z of each kept line's trion, NaN where there is none."""
    hosts = sample.states.hosts
    return hosts[0].trions.real if hosts else np.full(len(sample.states.lines.labels), np.nan)


def triplet_pole(sample: Sample) -> float:
    """The z of a dark band's second trion, or NaN."""
    hosts = sample.states.hosts
    return hosts[1].trions[0].real if len(hosts) > 1 else np.nan


def levels(sample: Sample) -> dict[str, Array]:
    """The few-body states as photon energies, without the rigid shift and the valley Zeeman term."""
    lines, trions = sample.sheet.kept.lines, trion_poles(sample)
    computed = [sample.states.lines.energies[0] - binding for _, binding in sample.states.computed] + [np.nan] * 2
    found = {
        "undoped_exciton_eV": lines.energies,
        "bare_trion_eV": trions,
        "computed_trion_eV": np.append(computed[0], trions[1:]),
        "bare_triplet_eV": triplet_pole(sample),
        "computed_triplet_eV": computed[1],
        "first_omitted_line_eV": lines.next_energy,
    }
    return {name: np.add(sample.origin, z) / MEV_PER_EV for name, z in found.items()}


def gauges(sample: Sample) -> dict[str, Array]:
    """The numbers that the warnings on the theory and the numerics are made from."""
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
