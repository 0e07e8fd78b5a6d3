"""A fit before its first step: each data set with its data, its problem and its start."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from trionspec.config.datasets import dataset_configs
from trionspec.config.loading import require
from trionspec.config.schema import Config
from trionspec.fitting.problem import assumptions
from trionspec.fitting.problem.coordinates import at_fixed_coordinates
from trionspec.fitting.problem.posing import pose_together, with_implied_section
from trionspec.fitting.problem.problem import Problem
from trionspec.fitting.theories import ObservableTheory, theory_of
from trionspec.hints import Data
from trionspec.model.units import Array
from trionspec.readers.measured.measurement import Measurement
from trionspec.sample.forward import Forward
from trionspec.workflows.fit.sources import Sources, read_sources

log = logging.getLogger("trionspec")


@dataclass(frozen=True)
class Posed:
    """One data set."""

    name: str
    measurement: Measurement
    problem: Problem
    start: Array  # (key, spectrum), as the config has it
    coordinates: Mapping[str, Any]  # the config keys that its data have set, such as the temperature in a heading

    @property
    def theory(self) -> ObservableTheory:
        return theory_of(self.problem.observable)


@dataclass(frozen=True)
class PosedFit:
    """All data sets, with what was read and assumed."""

    sources: Sources
    datasets: tuple[Posed, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def config(self) -> Config:
        """The config that the fit starts from."""
        return self.sources.config

    def starts_of(self, other: Config, forward: Forward) -> list[Array]:
        """Finds each data set's start in a config that this fit has written, such as that of a stopped run."""
        configs = dataset_configs(other)
        posed = pose_together([(configs[one.name], one.measurement) for one in self.datasets], forward, other._origin)
        starts = []
        for one, (problem, point) in zip(self.datasets, posed, strict=True):
            rows = {key.name: row for key, row in zip(problem.keys, point, strict=True)}
            own = [rows.get(key.name, row) for key, row in zip(one.problem.keys, one.start, strict=True)]
            starts.append(np.reshape(own, one.start.shape))
        return starts


def read_for_fit(config: Config, data: Data = None) -> Sources:
    """Checks a config for a fit, and reads its data. An array may tell the quantity, so it is read first."""
    if data is None:
        require(config, "fit")
    sources = read_sources(config, data)
    require(sources.config, "fit")
    return sources if sources.is_joint else replace(sources, config=with_implied_section(sources.config))


def pose_fit(sources: Sources, forward: Forward) -> PosedFit:
    """Poses every data set, and logs what it takes for granted. Raises an `InputError` with every mistake."""
    fixed = {name: at_fixed_coordinates(one.config, one.measurement) for name, one in sources.each.items()}
    pairs = [(fixed[name].config, one.measurement) for name, one in sources.each.items()]
    datasets, notes, warnings = [], [], []
    for name, (problem, start) in zip(fixed, pose_together(pairs, forward, sources.config._origin), strict=True):
        here, measurement = fixed[name], sources.each[name].measurement
        datasets.append(Posed(name, measurement, problem, start, here.values))
        assumed = *assumptions.of_carriers(problem, measurement.axes), *assumptions.of_helicity(problem)
        notes += [sources.about(name, note) for note in (*here.notes, *assumed)]
        warnings += [sources.about(name, warning) for warning in (*measurement.warnings, *here.warnings)]
        warnings += assumptions.overruled_keys(problem, start)
    for note in notes:
        log.info("%s", note)
    return PosedFit(sources, tuple(datasets), (*sources.notes, *notes), tuple(dict.fromkeys(warnings)))
