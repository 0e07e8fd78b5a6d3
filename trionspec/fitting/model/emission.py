"""The fit's model of emission. It needs only bound states, so it starts in seconds on an empty cache."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from trionspec.config.device import sheet_name
from trionspec.config.rules import carriers, has_free_heights
from trionspec.config.schema import Config
from trionspec.config.sheets import sheet_configs
from trionspec.config.values import DENSITY
from trionspec.errors import InputError, TrionspecError
from trionspec.files.cache import Cache, NoCache
from trionspec.fitting.model.differences import forward_differences
from trionspec.fitting.model.spectrum_configs import optics_of
from trionspec.fitting.problem.problem import Problem
from trionspec.model.problem import Accuracy
from trionspec.model.sheets import line_in_sheet
from trionspec.model.states import CARRIERS, HELICITIES, line_entry
from trionspec.model.units import MEV_PER_EV, Array
from trionspec.sample.emission.lines import Conditions, Line, lines_of
from trionspec.sample.emission.spectrum import Detector, Emitter, Source
from trionspec.sample.forward import Forward
from trionspec.sample.memory import Memory


class EmissionModel:
    """Gives spectra of unit area, or with free heights each line of unit area. It has no Σ to hold at `sigma_at`."""

    def __init__(self, problem: Problem, cache: Cache, accuracy: Accuracy | None = None) -> None:
        self._problem, self._energy = problem, problem.energy_eV * MEV_PER_EV
        if moving := [key.name for key in problem.keys if key.moves_basis]:
            _refuse_table_lines(problem.config, moving[0])
            cache = NoCache(cache.folder)
        self._emitter = Emitter(Forward(cache, accuracy))
        self._labels = line_labels(problem)
        self._in_stack = [i for i, key in enumerate(problem.keys) if key.in_stack]
        self._detectors: Memory[Detector] = Memory(4)

    def curves(self, point: Array, rows: Array, sigma_at: Array | None = None) -> Array:
        """Computes the emission as (row, energy), or with free heights as (line, row, energy)."""
        return self._curves(point, rows)

    def jacobian(self, point: Array, rows: Array, sigma_at: Array | None, keys: Sequence[int]) -> Array:
        """Computes the derivatives of `curves` by these keys, each times the scale of its key."""
        # A step that takes a gate's onset past a spectrum must not swap the lines that have a height there.
        held = conditions_in(self._problem, self._problem.configs(point, rows), rows)
        return forward_differences(self._problem, partial(self._curves, rows=rows, held=held), point, rows, keys)

    def _curves(self, point: Array, rows: Array, held: Sequence[Sequence[Conditions]] = ()) -> Array:
        """`held` may fix for each row and sheet which lines it shows."""
        problem, curves = self._problem, []
        configs = problem.configs(point, rows)
        held = held or conditions_in(problem, configs, rows)
        for config, values, conditions in zip(configs, point.T[rows], held, strict=True):
            if (density := max(carriers(sheet)[1] for sheet in sheet_configs(config).values())) > DENSITY.high:
                raise TrionspecError(f"the gate gives {density:.3g} cm⁻², past the limit of {DENSITY.high:g}.")
            optics = optics_of(config, values[self._in_stack].tolist())
            detector = self._detectors.get(optics, partial(Detector, config, self._energy, 3 * len(problem.conditions)))
            source = self._emitter.source(config, conditions)
            curve = self._lines(source, detector) if problem.has_free_heights else detector.spectra(source).mean(axis=0)
            if not (curve > 0).any():
                raise InputError(f"{config._origin}: stack: lets no emission out. Check the layers above the sheet.")
            curves.append(curve)
        return np.stack(curves, axis=-2)

    def _lines(self, source: Source, detector: Detector) -> Array:
        """Computes (line, energy) for one spectrum. A line that has no light in its window is 0."""
        result = np.zeros((len(self._labels), self._energy.size))
        for one, curve in zip(source.components, detector.curves(source), strict=True):
            label = line_in_sheet(sheet_name(source.sheets[one.sheet].undoped.config), one.line.label)
            label = label if label in self._labels else line_entry(label, HELICITIES[one.valley])
            result[self._labels.index(label)] += curve
        return np.nan_to_num(result / detector.area(result)[:, None])


def _refuse_table_lines(config: Config, key: str) -> None:
    if config.emission and (labels := config.emission.table_lines):
        raise InputError(
            f"{config._origin}: fit.free: {key} would need new complexes for emission.lines.{next(iter(labels))} at "
            "every step, which would take hours. Hold it, and free the line's offset_meV."
        )


def line_labels(problem: Problem) -> tuple[str, ...]:
    """Names the lines whose heights are free. A line whose two valleys both show in a field has one for each."""

    def valleys(line: Line) -> Sequence[str | None]:
        is_split = problem.in_field and (line.shows_both_valleys or "linear" in problem.polarizations)
        return list(HELICITIES.values()) if is_split else [None]

    return tuple(
        line_entry(line_in_sheet(name, line.label), valley)
        for name, sheet in sheet_configs(problem.config).items()
        for line in lines_of(sheet)
        for valley in valleys(line)
    )


def conditions_in(problem: Problem, configs: Sequence[Config], rows: Iterable[int]) -> list[list[Conditions]]:
    """Gives for each of these spectra and each sheet what decides its lines. `where` goes by the data's own axes."""
    measured = ({name: values[row].item() for name, values in problem.axes.items()} for row in rows)
    return [
        [sheet_conditions(sheet, axes) for sheet in sheet_configs(config).values()]
        for config, axes in zip(configs, measured, strict=True)
    ]


def sheet_conditions(sheet: Config, axes: Mapping[str, Any]) -> Conditions:
    """Gives the same for one sheet. With free heights, the laser may leave either carrier between a gate's onsets."""
    own, (carrier, density) = Conditions.of(sheet), carriers(sheet)
    if not has_free_heights(sheet):
        return Conditions(own.carriers, {**own.axes, **axes})
    return Conditions(CARRIERS if sheet.doping.gate_V is not None and not density else [carrier], {**own.axes, **axes})
