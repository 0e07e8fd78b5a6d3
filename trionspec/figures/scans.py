"""Arranges spectra over any axes for a figure: into scans along one axis, and into planes of two.

`axes` maps each axis's name to a value for each spectrum, in the order measured.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from trionspec.errors import InputError
from trionspec.figures.style import HELICITY_NAMES, power_of_ten
from trionspec.model.axes import AXES, DENSITY, axis_named
from trionspec.model.units import Array

_JITTER = 1e-3  # of an axis's range: values that were read back from an instrument and lie closer are one step
_STRAIGHT = 0.1  # radians, by which a line of a raster may bend from one step to the next


@dataclass(frozen=True)
class Steps:
    """The values of one axis, in a handy unit."""

    values: Array
    name: str
    unit: str

    @classmethod
    def of(cls, name: str, values: Array) -> Steps:
        """Describes an axis, or a config key that a sweep varies."""
        if name == DENSITY.name:
            scale, unit = power_of_ten(values)
            return cls(values / scale, DENSITY.label, unit)
        if "." in name:
            return cls(values, name, "")
        return cls(values, axis_named(name).label, axis_named(name).unit)

    @property
    def label(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    @property
    def is_log(self) -> bool:
        """Whether the values span more than a decade, and are more evenly spaced in their logarithm."""
        steps = np.unique(self.values)
        if steps.size < 3 or not 0 < 10 * steps[0] < steps[-1]:
            return False
        return bool(np.diff(np.log(steps)).max() / np.log(steps[-1] / steps[0]) < np.diff(steps).max() / np.ptp(steps))

    @property
    def levels(self) -> Array:
        """Numbers each value by its step, from the lowest up."""
        steps, index = np.unique(self.values, return_inverse=True)
        if _holds_words(steps):
            return index
        spaced = np.log(steps) if self.is_log else steps
        apart = np.diff(spaced) > _JITTER * np.ptp(spaced)
        return np.concatenate([[0], np.cumsum(apart)])[index] if apart.any() else index

    def text(self, row: int) -> str:
        """Writes one value with its unit."""
        return f"{short(self.values[row])} {'× ' * self.unit.startswith('10')}{self.unit}".strip()


@dataclass(frozen=True)
class Scan:
    """The spectra along one axis, while the others stay as `title` says. A map of them reads from the bottom up.

    An axis that comes back to a value cannot be a coordinate, so such a scan keeps the order of measuring.
    """

    rows: Array  # the number of each spectrum
    steps: Steps  # its value on the axis
    title: str
    is_sorted: bool

    @property
    def heights(self) -> Array:
        """Where each spectrum stands on the vertical axis of a map."""
        return self.steps.values if self.is_sorted else np.arange(self.rows.size)


@dataclass(frozen=True)
class Plane:
    """The spectra over two axes, while any others stay as `title` says."""

    rows: Array
    x: Steps
    y: Steps
    title: str

    @property
    def is_grid(self) -> bool:
        """Whether the spectra fill at least half of the grid that the steps of both axes span."""
        return bool((self.x.levels.max() + 1) * (self.y.levels.max() + 1) <= 2 * self.rows.size)


def scans(axes: Mapping[str, Array], count: int, at: Mapping[str, Any] | None = None, most: int = 3) -> list[Scan]:
    """Cuts `count` spectra into scans along the axis with the most steps, and picks a few that are spread evenly.

    An axis that moves with that one, as a second gate does along a line of constant field, makes no cut.
    """
    rows, open_axes, fixed = _chosen(axes, count, at or {})
    name = next(iter(_by_steps(open_axes, rows) or _by_steps(axes, rows)), None)
    along = Steps.of(name, axes[name]) if name else Steps(np.arange(count), "spectrum", "")
    groups = [(own, _joined(fixed, title)) for own, title in _groups(open_axes, rows, [name] if name else [], most)]
    if tilted := [plane for plane in planes(axes, count, at, most) if not plane.is_grid]:
        groups = [line for plane in tilted for line in _raster_lines(plane, max(most // len(tilted), 1))] or groups
    found = []
    for group, title in groups:
        order = group[np.argsort(along.values[group], kind="stable")]
        is_sorted = np.unique(along.values[group]).size == group.size
        own = order if is_sorted else group
        found.append(Scan(own, Steps(along.values[own], along.name, along.unit), title, is_sorted))
    return found


def planes(axes: Mapping[str, Array], count: int, at: Mapping[str, Any] | None = None, most: int = 2) -> list[Plane]:
    """Cuts the spectra into planes of the two axes with the most steps. There are none if they lie along one line."""
    rows, open_axes, fixed = _chosen(axes, count, at or {})
    names = _by_steps(open_axes, rows)[:2]
    if len(names) < 2:
        return []
    x, y = (Steps.of(name, axes[name]) for name in names)
    if _is_monotonic(y.levels[rows][np.lexsort((y.levels[rows], x.levels[rows]))]):
        return []
    return [
        Plane(own, Steps(x.values[own], x.name, x.unit), Steps(y.values[own], y.name, y.unit), _joined(fixed, title))
        for own, title in _groups(open_axes, rows, names, most)
    ]


def spread(count: int, most: int) -> Array:
    """Picks at most `most` indices out of `count`, evenly and with both ends."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int))


def short(value: float) -> str:
    """Writes a number for a figure."""
    return f"{float(f'{value:.3g}'):g}".replace("-", "−")


def nearest(axes: Mapping[str, Array], name: str, value: Any) -> int:
    """Finds the index of the value on an axis that `--at` asks for."""
    if name not in axes:
        remedy = f"Use one of {', '.join(axes)}." if axes else "Drop it."
        raise InputError(f"--at {name}: this result has no such axis. {remedy}")
    axis = axes[name]
    if _holds_words(axis) and value in list(axis):
        return list(axis).index(value)
    if _holds_words(axis) or isinstance(value, bool) or not isinstance(value, int | float):
        raise InputError(f"--at {name}={value}: is not on that axis. Use a value such as {axis[0]}.")
    return int(np.abs(axis - value).argmin())


def in_words(name: str, value: Any, among: Iterable[str] = ()) -> str:
    """Writes the value of an axis or of a varied key for a title, as "10 K".

    The axis is named if the theory does not know it, or if another `among` the result's axes has the same unit.
    """
    if isinstance(value, str):
        return HELICITY_NAMES.get(value, value)
    if name == DENSITY.name and not value:
        return "undoped"
    steps = Steps.of(name, np.array([value]))
    if name in AXES and not any(axis_named(other).unit == steps.unit for other in among if other != name):
        return steps.text(0)
    return f"{name} = {value:g}" if "." in name else f"{steps.name.removesuffix(' voltage')} {steps.text(0)}"


def _chosen(axes: Mapping[str, Array], count: int, at: Mapping[str, Any]) -> tuple[Array, dict[str, Array], str]:
    """Applies `--at`. Gives the rows that are left, the axes that still change there, and the fixed values in words."""
    rows, words = np.arange(count), []
    for name, value in at.items():
        row = rows[nearest({key: values[rows] for key, values in axes.items()}, name, value)]
        levels = Steps.of(name, axes[name]).levels
        rows = rows[levels[rows] == levels[row]]
        words.append(in_words(name, axes[name][row], axes))
    open_axes = {name: values for name, values in axes.items() if name not in at and np.unique(values[rows]).size > 1}
    return rows, open_axes, _joined(*words)


def _by_steps(axes: Mapping[str, Array], rows: Array) -> list[str]:
    """Names the axes that hold numbers, that with the most steps first."""
    numeric = [name for name, values in axes.items() if not _holds_words(values)]
    return sorted(numeric, key=lambda name: -np.unique(Steps.of(name, axes[name]).levels[rows]).size)


def _groups(axes: Mapping[str, Array], rows: Array, along: Sequence[str], most: int) -> Iterator[tuple[Array, str]]:
    """Yields a few sets of rows that differ only `along` some axes, each with its other values in words.

    Every helicity gets the same number of sets.
    """
    levels = {name: Steps.of(name, values).levels[rows] for name, values in axes.items()}

    def labels(names: Sequence[str]) -> Array:
        return np.unique([np.zeros(rows.size, int), *(levels[n] for n in names)], axis=1, return_inverse=True)[1]

    words, cutting = [name for name in axes if _holds_words(axes[name])], list[str]()
    for name in _by_steps(axes, rows)[::-1]:
        if name not in along and labels([*cutting, name, *along]).max() + 1 >= 2 * (labels([*cutting, name]).max() + 1):
            cutting.append(name)
    of_numbers, of_words = labels(cutting), labels(words)
    for number in _few(of_numbers.max() + 1, most // (of_words.max() + 1)):
        for word in np.unique(of_words[of_numbers == number]):
            group = rows[(of_numbers == number) & (of_words == word)]
            yield group, _joined(*(in_words(name, axes[name][group[0]], axes) for name in (*cutting, *words)))


def _raster_lines(plane: Plane, most: int) -> list[tuple[Array, str]]:
    """Picks a few lines of a raster that is tilted against both axes, as when a lab steps density and field."""
    steps = np.diff(plane.x.values / np.ptp(plane.x.values) + 1j * plane.y.values / np.ptp(plane.y.values))
    turns = np.flatnonzero(np.abs(np.angle(steps[1:] * steps[:-1].conj())) > _STRAIGHT) + 1
    lines = [(first, last) for first, last in pairwise([0, *turns, steps.size]) if last - first > 1]
    if sum(last - first + 1 for first, last in lines) < 0.9 * plane.rows.size:  # no raster
        return []
    return [
        (
            plane.rows[first : last + 1],
            _joined(plane.title, f"{plane.y.name} {short(plane.y.values[first])} to {plane.y.text(last)}"),
        )
        for first, last in (lines[number] for number in _few(len(lines), most))
    ]


def _few(count: int, most: int) -> Array:
    """Picks at most `most` indices as `spread` does. If it is to be only one, that is the middle one."""
    return spread(count, most) if most > 1 else np.array([(count - 1) // 2])


def _is_monotonic(values: Array) -> bool:
    return bool(np.all(np.diff(values) >= 0) or np.all(np.diff(values) <= 0))


def _holds_words(values: Array) -> bool:
    return values.dtype.kind in "UO"


def _joined(*parts: str) -> str:
    return ", ".join(filter(None, parts))
