"""Which spectra a map shows: those along one axis, with the other axes held where the shown spectrum lies."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from trionspec.config.base import points
from trionspec.config.schema import Config, declared
from trionspec.figures.scans import Steps
from trionspec.model.axes import AXES
from trionspec.model.units import Array

_MOST_SWEPT = 200  # spectra of a sweep's map, which has no more pixels


@dataclass(frozen=True, eq=False)
class Cut:
    """The rows of a map, from the bottom up."""

    along: str  # the name of the axis
    values: Array  # of each row on that axis
    rows: Array  # the number of each row's spectrum
    height: float  # of the shown spectrum, in rows. It is NaN if that lies outside the map.


def swept_axes(config: Config) -> dict[str, Array]:
    """Lists the values of each axis of [sweep] that steps a number of the sample."""
    sweep = config.sweep
    varied = {name: axis for name, axis in (sweep.vary or {}).items() if declared(name)}
    axes = varied | {name: getattr(sweep, name) for name in AXES}
    return {name: np.unique(points(axis)) for name, axis in axes.items() if axis}


def levels(name: str, values: Array) -> Array:
    """Numbers each value of an axis by its step, from the lowest up."""
    return Steps.of(name, values).levels


def mappable(axes: Mapping[str, Array]) -> list[str]:
    """Names the axes that a map can run along, that with the most steps first."""
    steps = {name: levels(name, values).max() for name, values in axes.items() if values.dtype.kind not in "UO"}
    return sorted((name for name in steps if steps[name]), key=lambda name: -steps[name])


def of_sweep(along: str, values: Array, shown: float) -> Cut:
    """Cuts a sweep along one axis. The shown spectrum may lie between two of its points."""
    values = values[:: 1 + values.size // _MOST_SWEPT]
    rows = np.arange(values.size)
    return Cut(along, values, rows, float(np.interp(shown, values, rows, left=np.nan, right=np.nan)))


def of_data(along: str, axes: Mapping[str, Array], shown: int) -> Cut:
    """Cuts measured spectra through the one that is shown. If a value comes back, they stay in the order measured.

    An axis that moves with `along`, as a second gate may, cannot be held.
    """
    rows, steps = np.arange(axes[along].size), levels(along, axes[along])
    for name, values in axes.items():
        own = levels(name, values)
        held = rows[own[rows] == own[shown]]
        if np.ptp(steps[held]):
            rows = held
    if np.unique(steps[rows]).size == rows.size:
        rows = rows[np.argsort(steps[rows])]
    return Cut(along, axes[along][rows], rows, rows.tolist().index(shown))


def row_at(axes: Mapping[str, Array], shown: int, name: str, value: Any) -> int:
    """Finds the spectrum at a value of one axis that on the others lies nearest to the shown one."""
    steps = {other: levels(other, values) for other, values in axes.items()}
    rows = np.flatnonzero(steps[name] == steps[name][axes[name].tolist().index(value)])
    distance = sum(np.abs(own[rows] - own[shown]) for own in steps.values())
    return int(rows[np.argmin(distance)])
