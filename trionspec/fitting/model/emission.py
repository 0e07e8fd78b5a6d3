"""The fit's model of emission. It needs only the bound trions, so it starts in seconds on an empty cache."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from trionspec.config.device import sheet_name
from trionspec.config.rules import carriers
from trionspec.config.schema import Config
from trionspec.config.sheets import sheet_configs
from trionspec.config.values import DENSITY
from trionspec.errors import InputError, TrionspecError
from trionspec.files.cache import Cache, NoCache
from trionspec.fitting.model.differences import forward_differences
from trionspec.fitting.model.placing import optics_of
from trionspec.fitting.problem.problem import Problem
from trionspec.manybody.fermi import FermiSea
from trionspec.model.axes import FIELD
from trionspec.model.problem import Accuracy
from trionspec.model.sheets import line_in_sheet
from trionspec.model.states import CARRIERS, HELICITIES, line_entry
from trionspec.model.units import MEV_PER_EV, Array
from trionspec.sample.emission import limits as emission_limits
from trionspec.sample.emission.spectrum import (
    EXCITON,
    Detector,
    EmissionLine,
    Emitter,
    Source,
    carrier_temperature,
    log_valley_densities,
    shares,
    trion_labels,
)
from trionspec.sample.few_body import problems
from trionspec.sample.forward import Forward
from trionspec.sample.helicities import helicities
from trionspec.sample.limits import validity
from trionspec.sample.memory import Memory
from trionspec.sample.microscope import unresolved_fringes
from trionspec.sample.readings.warnings import in_each_sheet, outside_tested_range


class EmissionModel:
    """Gives spectra of unit area, or with free heights each line of unit area. It has no Σ to hold at `sigma_at`."""

    def __init__(self, problem: Problem, cache: Cache, accuracy: Accuracy | None = None) -> None:
        self._problem, self._energy = problem, problem.energy_eV * MEV_PER_EV
        if any(key.moves_basis for key in problem.keys):
            cache = NoCache(cache.folder)
        self._emitter = Emitter(Forward(cache, accuracy))
        self._labels, self._by_helicity = line_labels(problem), _has_lines_by_helicity(problem)
        self._in_stack = [i for i, key in enumerate(problem.keys) if key.in_stack]
        self._detectors: Memory[Detector] = Memory(4)

    def curves(self, point: Array, rows: Array, sigma_at: Array | None = None) -> Array:
        """Computes the emission as (row, energy), or with free heights as (line, row, energy)."""
        return self._curves(point, rows)

    def jacobian(self, point: Array, rows: Array, sigma_at: Array | None, keys: Sequence[int]) -> Array:
        """Computes the derivatives of `curves` by these keys, each times the scale of its key."""
        # A step that takes a gate's onset past a spectrum must not swap the lines that have a height there.
        kinds = [_trion_carriers(self._problem, config) for config in self._problem.configs(point, rows)]
        return forward_differences(self._problem, partial(self._curves, rows=rows, kinds=kinds), point, rows, keys)

    def _curves(self, point: Array, rows: Array, kinds: Sequence[Sequence[Sequence[str] | None]] = ()) -> Array:
        """`kinds` may fix for each row and sheet the carriers whose trions it has."""
        problem, curves = self._problem, []
        configs = problem.configs(point, rows)
        kinds = kinds or [_trion_carriers(problem, config) for config in configs]
        for config, values, kind in zip(configs, point.T[rows], kinds, strict=True):
            if (density := max(carriers(sheet)[1] for sheet in sheet_configs(config).values())) > DENSITY.high:
                raise TrionspecError(f"the gate gives {density:.3g} cm⁻², past the limit of {DENSITY.high:g}.")
            optics = optics_of(config, values[self._in_stack].tolist())
            detector = self._detectors.get(optics, partial(Detector, config, self._energy, 3 * len(problem.places)))
            source = self._emitter.source(config, *kind)
            if problem.has_free_heights:
                curves.append(self._lines(source, detector))
            else:
                curves.append(detector.spectra(source, shares(source)).mean(axis=0))
        result = np.stack(curves, axis=-2)
        if np.isnan(result).any():
            raise InputError(
                f"{problem.config._origin}: stack: lets no emission out. Check the layers above the sheet."
            )
        return result

    def _lines(self, source: Source, detector: Detector) -> Array:
        """Computes (line, energy) for one spectrum. A line that it lacks is 0."""
        curves, result = detector.lines(source), np.zeros((len(self._labels), self._energy.size))
        for line, curve in zip(source.lines, curves / detector.area(curves)[:, None], strict=True):
            result[self._labels.index(self._label(source.sheets[line.sheet].undoped.config, line))] = curve
        return result

    def _label(self, sheet: Config, line: EmissionLine) -> str:
        label = line_in_sheet(sheet_name(sheet), line.label)
        if not self._by_helicity:
            return label
        # Without a field the two helicities have one shape, and could not be told apart.
        sign = helicities(sheet)[line.helicity] if sheet.field.magnetic_T else 1
        return line_entry(label, HELICITIES[sign])


def line_labels(problem: Problem) -> tuple[str, ...]:
    """Names the lines whose heights are free. In linear light with a field, each helicity has its own."""
    labels = tuple(
        line_in_sheet(name, label)
        for name, sheet in sheet_configs(problem.config).items()
        for label in (EXCITON, *(label for carrier in CARRIERS for label in trion_labels(sheet, carrier)))
    )
    if _has_lines_by_helicity(problem):
        return tuple(line_entry(label, name) for label in labels for name in HELICITIES.values())
    return labels


def _has_lines_by_helicity(problem: Problem) -> bool:
    config = problem.config
    is_free = any(key.name == FIELD.key for key in problem.keys)
    has_field = config.field.magnetic_T or is_free or any(place.get(FIELD.name) for place in problem.places)
    return bool(has_field) and config.spectrum.polarization == "linear"


def _trion_carriers(problem: Problem, config: Config) -> list[Sequence[str] | None]:
    """Names for each sheet the carriers whose trions get a free height. The list is empty in equilibrium.

    Between a gate's onsets the laser may leave either kind.
    """

    def of_sheet(sheet: Config) -> Sequence[str]:
        carrier, density = carriers(sheet)
        return CARRIERS if sheet.doping.gate_V is not None and not density else (carrier,)

    return [of_sheet(sheet) for sheet in sheet_configs(config).values() if problem.has_free_heights]


def prepare(problem: Problem, start: Array, forward: Forward) -> None:
    """Solves the bound trions once, before several processes ask for them."""
    emitter = Emitter(forward)
    for config in problem.configs(start, range(len(problem.places))):
        emitter.source(config, *_trion_carriers(problem, config))


def theory_warnings(problem: Problem, point: Array, forward: Forward) -> list[str]:
    """Lists the ways in which a point lies outside the theory of emission, or outside the tested numerics."""
    emitter, configs = Emitter(forward), problem.configs(point, range(len(problem.places)))
    sheets = [sheet_configs(config) for config in configs]
    return [
        *outside_tested_range(configs),
        *in_each_sheet(configs[0], lambda name, _: _of_sheet(problem, emitter, [each[name] for each in sheets])),
        *unresolved_fringes(configs[0], problem.energy_eV * MEV_PER_EV),
    ]


def _of_sheet(problem: Problem, emitter: Emitter, configs: Sequence[Config]) -> Iterator[str]:
    """Warns of one sheet's carriers and trions, from its config in each spectrum."""
    fermi_energy = np.array([_fermi_energy(emitter, config) for config in configs])
    temperature = np.array([carrier_temperature(config) for config in configs])
    axes = {
        name: np.array([place[name] for place in problem.places]) for name in problem.places[0] if name != "carrier"
    }
    yield from emission_limits.of_degeneracy(axes, fermi_energy, temperature)
    first = configs[0]
    if not problem.has_free_heights and not (first.emission and first.emission.exciton_share is not None):
        yield from emission_limits.of_cold(axes, fermi_energy, temperature, 'Set fit.line_heights = "free".')
    yield from validity.of_bindings([move for config in configs for move in _binding_moves(emitter, problem, config)])


def _fermi_energy(emitter: Emitter, config: Config) -> float:
    """Computes E_F of the fuller valley in meV."""
    carrier, density = carriers(config)
    if not density:
        return 0.0
    mass = emitter.trions(config, carrier)[0].sea_mass
    return FermiSea(mass, np.exp(max(log_valley_densities(config, carrier, mass).values())), 0.0).fermi_energy


def _binding_moves(emitter: Emitter, problem: Problem, config: Config) -> list[float]:
    """Computes how far each binding in use lies from the computed one, in meV."""
    carrier, density = carriers(config)
    if not (density or problem.has_free_heights):
        return []
    computed = [trion.binding for trion in emitter.trions(config, carrier)]
    return np.subtract(problems.bindings_in_use(config, carrier, computed), computed).tolist()
