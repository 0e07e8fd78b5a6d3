"""Two axes of a sweep, for the figures that draw a number over their plane."""

from collections.abc import Callable, Mapping
from typing import Any

import h5py
import numpy as np

from trionspec.figures.scans import Plane, Steps, in_words, nearest
from trionspec.figures.style import light, material
from trionspec.figures.sweeps.cut import sweep_axes
from trionspec.files.results import axis_names, values
from trionspec.model.units import Array


class Grid:
    """The first two `wanted` axes of a sweep that `at` leaves open. Any other stays at `at`, or at its first value.

    Attributes:
        keys: The names of those two, or of fewer if the sweep has fewer.
        values: The values of each, rising.
    """

    def __init__(self, file: h5py.File, at: Mapping[str, Any], wanted: Callable[[str], bool]) -> None:
        self.file, self._axes = file, sweep_axes(file)
        chosen = {name: nearest(self._axes, name, value) for name, value in at.items()}
        self.keys = [
            name for name, axis in self._axes.items() if wanted(name) and name not in chosen and axis.size > 1
        ][:2]
        self.values = [np.sort(self._axes[key]) for key in self.keys]
        self._fixed = {name: chosen.get(name, 0) for name in self._axes if name not in self.keys}

    @property
    def title(self) -> str:
        fixed = [
            in_words(name, self._axes[name][i], self._axes) for name, i in self._fixed.items() if name != "carrier"
        ]
        return ", ".join([material(self.file), *fixed, *light(self.file)])

    @property
    def plane(self) -> Plane:
        """The points in the order of `read(…).ravel()`."""
        x, y = (grid.ravel() for grid in np.meshgrid(*self.values, indexing="ij"))
        return Plane(np.arange(x.size), Steps.of(self.keys[0], x), Steps.of(self.keys[1], y), "")

    def read(self, name: str) -> Array:
        """Reads a dataset as (first key, second key, …). One that lacks such an axis is the same all along it."""
        axes = [name] if name in self._axes else [a for a in axis_names(self.file[name]) if a in self._axes]
        data = np.asarray(values(self.file[name], tuple(self._fixed.get(axis, slice(None)) for axis in axes)))
        for position, key in enumerate(self.keys):
            order = np.argsort(self._axes[key])
            data = data.take(order, position) if key in axes else np.stack([data] * order.size, position)
        return data
