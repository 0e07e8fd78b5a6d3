"""What the fitted model is made of: the terms of its χ, and its lines by name. They show a line that a fit has lost."""

from collections.abc import Iterator

import numpy as np

from trionspec.config.rules import carriers, has_free_heights
from trionspec.config.schema import Config
from trionspec.config.sections.sheets import MAIN
from trionspec.config.sheets import sheet_configs
from trionspec.files.cache import Cache
from trionspec.fitting.problem.problem import Problem, observable_of
from trionspec.model.observables import EMISSION
from trionspec.model.states import B_LINE, trion_label
from trionspec.model.units import MEV_PER_EV, Array
from trionspec.sample.chi_terms import chi_terms
from trionspec.sample.emission.spectrum import Emitter
from trionspec.sample.forward import Forward
from trionspec.sample.readings.gauges import trion_poles, triplet_pole
from trionspec.sample.sheet import series_of
from trionspec.threads import serial_blas

_HIGHEST = ("1s", "2s", "3s")  # the states of the continuum that get a name


def terms_of_chi(problem: Problem, point: Array, cache: Cache) -> dict[str, Array]:
    """Computes each term of each sheet's χ in nm, as (spectrum, energy). Emission has none."""
    if problem.observable is EMISSION:
        return {}
    forward, energy, terms = Forward(cache), problem.energy_eV, {}
    spectra = [sheet_configs(config) for config in problem.configs(point, range(len(problem.places)))]
    with serial_blas():
        for sheet in spectra[0]:
            configs = [sheets[sheet] for sheets in spectra]
            for row, chis in enumerate(forward.susceptibilities(configs, energy)):
                for name, chi in chi_terms(forward.sample(configs[row]), energy, np.mean(chis, axis=0)).items():
                    terms.setdefault(_of_sheet(name, sheet), np.zeros((len(configs), energy.size), complex))[row] = chi
    return terms


def named_lines(config: Config, forward: Forward) -> dict[str, float]:
    """Finds the photon energy in eV of each line of one spectrum, however faint or wide a fit has made it.

    These are the states themselves. The Fermi sea moves the peaks of a doped spectrum by some meV from there.
    """
    find = _emitted_lines if observable_of(config) is EMISSION else _absorbing_lines
    lines: dict[str, list[float]] = {}
    for sheet, own in sheet_configs(config).items():
        for name, energy in find(own, forward):
            lines.setdefault(_of_sheet(name, sheet), []).append(energy / MEV_PER_EV)
    return {name: float(np.mean(helicities)) for name, helicities in lines.items() if np.isfinite(helicities).all()}


def _of_sheet(name: str, sheet: str) -> str:
    return name if sheet == MAIN else f"{name} ({sheet})"


def _absorbing_lines(config: Config, forward: Forward) -> Iterator[tuple[str, float]]:
    sample, material = forward.sample(config), config.material
    origin, kept, (carrier, density) = float(np.mean(sample.origins)), sample.sheet.kept.lines, carriers(config)
    yield from zip(kept.labels, origin + kept.energies, strict=True)
    if density:
        yield from zip([trion_label(line, carrier) for line in kept.labels], origin + trion_poles(sample), strict=True)
        yield f"{trion_label(kept.labels[0], carrier)} triplet", origin + triplet_pole(sample)
    if config.model.continuum:
        series = series_of(config, config.field.magnetic_T).energies
        yield from list(zip(_HIGHEST, origin + series, strict=False))[len(kept.labels) :]
    if material.b_splitting_meV and material.b_strength:
        yield B_LINE, origin + kept.energies[0] + material.b_splitting_meV
    for number, line in enumerate(material.extra_lines):
        yield f"extra line {number}", line.energy_eV * MEV_PER_EV


def _emitted_lines(config: Config, forward: Forward) -> Iterator[tuple[str, float]]:
    source = Emitter(forward).source(config, [carriers(config)[0]] if has_free_heights(config) else None)
    return ((line.label, line.energy) for line in source.lines)
