"""The fit's theory of every quantity that follows from χ. `ObservableTheory` says what each function is for."""

from collections.abc import Iterator

import numpy as np

from trionspec.config.loading import with_values
from trionspec.config.rules import carriers
from trionspec.config.schema import Config
from trionspec.config.sheets import sheet_configs
from trionspec.files.cache import Cache
from trionspec.fitting.errors import limits_of_theory
from trionspec.fitting.model.reflectance import ReflectanceModel
from trionspec.fitting.problem.problem import Problem
from trionspec.model.problem import Accuracy
from trionspec.model.sheets import MAIN, line_in_sheet
from trionspec.model.states import B_LINE, Carrier, trion_label
from trionspec.model.units import MEV_PER_EV, Array
from trionspec.sample.chi_terms import chi_terms
from trionspec.sample.few_body import states
from trionspec.sample.forward import Forward
from trionspec.sample.readings import quantities
from trionspec.sample.readings.levels import trion_poles, triplet_pole
from trionspec.sample.sheet import series_of
from trionspec.threads import serial_blas

_HIGHEST = ("1s", "2s", "3s")  # the states of the series that get a name


def model(problem: Problem, cache: Cache, accuracy: Accuracy | None = None) -> ReflectanceModel:
    return ReflectanceModel(problem, cache, accuracy)


def prepare(problem: Problem, start: Array, forward: Forward) -> None:
    spectra = map(sheet_configs, problem.configs(start))
    kinds = {(name, carriers(sheet)[0]): sheet for sheets in spectra for name, sheet in sheets.items()}
    for (name, _), sheet in kinds.items():
        forward.sample(sheet, problem.doped and name == MAIN)


def computed_bindings(sheet: Config, carrier: Carrier, forward: Forward) -> dict[str, float]:
    return states.computed_bindings(forward.sample(sheet, doped=True).states)


def warnings(problem: Problem, start: Array, point: Array, forward: Forward) -> Iterator[str]:
    ends = _extremes(problem, point)
    return limits_of_theory.warnings(ends, limits_of_theory.read(forward, ends), len(problem.conditions) > 1)


def changes(problem: Problem, point: Array, forward: Forward, finer: Forward) -> list[dict[str, Array]]:
    ends = _extremes(problem, point)
    pairs = zip(limits_of_theory.read(forward, ends), limits_of_theory.read(finer, ends), strict=True)
    return [quantities.compare(*pair, ends[0].spectrum.energies) for pair in pairs]


def _extremes(problem: Problem, point: Array) -> list[Config]:
    """Picks the most demanding spectra. They go without [emission], whose curves and warnings are not of these data."""
    return [with_values(config, {"emission": None}) for config in limits_of_theory.extremes(problem, point)]


def lines(sheet: Config, forward: Forward) -> Iterator[tuple[str, float]]:
    """Yields the states themselves. The Fermi sea moves the peaks of a doped spectrum by some meV from there."""
    sample, material = forward.sample(sheet), sheet.material
    origin, kept, (carrier, density) = float(np.mean(sample.origins)), sample.sheet.kept.lines, carriers(sheet)
    yield from zip(kept.labels, origin + kept.energies, strict=True)
    if density:
        yield from zip([trion_label(line, carrier) for line in kept.labels], origin + trion_poles(sample), strict=True)
        yield f"{trion_label(kept.labels[0], carrier)} triplet", origin + triplet_pole(sample)
    if sheet.model.continuum:
        series = series_of(sheet, sheet.field.magnetic_T).energies
        yield from list(zip(_HIGHEST, origin + series, strict=False))[len(kept.labels) :]
    if material.b_splitting_meV and material.b_strength:
        yield B_LINE, origin + kept.energies[0] + material.b_splitting_meV
    for number, line in enumerate(material.extra_lines):
        yield f"extra line {number}", line.energy_eV * MEV_PER_EV


def terms(problem: Problem, point: Array, cache: Cache) -> dict[str, Array]:
    energy = problem.energy_eV
    forward = Forward(cache, top=energy[-1] * MEV_PER_EV)
    configs = problem.configs(point)
    found: dict[str, Array] = {}
    with serial_blas():
        for row, chis in enumerate(forward.spectra(configs, energy).chis):
            for (sheet, config), own in zip(sheet_configs(configs[row]).items(), chis, strict=True):
                for name, chi in chi_terms(forward.sample(config), energy, np.mean(own, axis=0)).items():
                    term = found.setdefault(line_in_sheet(sheet, name), np.zeros((len(configs), energy.size), complex))
                    term[row] = chi
    return found


def height_labels(problem: Problem) -> tuple[str, ...]:
    """Names none, since χ sets each line's height."""
    return ()
