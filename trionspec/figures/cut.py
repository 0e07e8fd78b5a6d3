"""The part of a sweep that a figure shows."""

from collections.abc import Mapping
from typing import Any

import h5py
import numpy as np

from trionspec.errors import InputError
from trionspec.figures.style import (
    LINE_POSITIONS,
    material,
    power_of_ten,
    windows,
)
from trionspec.files.results import axis_names, values
from trionspec.model.units import Array

_MOST_SCANNED = 400  # a figure shows no more, however large the sweep
_MOST_TEMPERATURES = 3
_LABELS = {"temperature_K": "temperature (K)", "gate_V": "gate voltage (V)"}


def spread(count: int, most: int) -> Array:
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int))


class Cut:
    """The part of a sweep that is drawn: one scanned axis, the carriers, and a few temperatures.

    The scanned axis is the density or the gate, or the longest one where that has only one value. Any other
    axis stays at its first value, unless `at` says otherwise.
    """

    def __init__(self, file: h5py.File, at: Mapping[str, Any]) -> None:
        self.file = file
        self._axes = {name: values(file[name]) for name in axis_names(file["failed"])}
        chosen = {name: np.arange(axis.size) for name, axis in self._axes.items()}
        chosen.update({name.strip(): self._nearest(name.strip(), value) for name, value in at.items()})
        numeric = [name for name in reversed(self._axes) if name != "carrier"]
        self.scan = numeric[0] if chosen[numeric[0]].size > 1 else max(numeric, key=lambda name: chosen[name].size)
        rising = chosen[self.scan][np.argsort(self._axes[self.scan][chosen[self.scan]])]
        self._scanned = rising[spread(rising.size, _MOST_SCANNED)]
        self.scale, unit = power_of_ten(self._axes["density_cm2"]) if self.scan == "density_cm2" else (1.0, "")
        self.label = f"density ({unit})" if unit else _LABELS.get(self.scan, self.scan)
        self.values = self._axes[self.scan][self._scanned] / self.scale
        warm = chosen["temperature_K"][spread(chosen["temperature_K"].size, _MOST_TEMPERATURES)]
        self.temperatures = {f"{self._axes['temperature_K'][i]:g} K": i for i in warm}
        if self.scan == "temperature_K":
            self.temperatures = {"": 0}
        self._fixed = {name: chosen[name][0] for name in numeric if name not in (self.scan, "temperature_K")}
        self.title = ", ".join([material(file), *(f"{n} = {self._axes[n][i]:g}" for n, i in self._fixed.items())])
        if "carrier" in self._axes:
            self.carriers = {str(self._axes["carrier"][i]): i for i in chosen["carrier"]}
        else:
            self.carriers = dict.fromkeys(sorted(set(self.coordinate("carrier"))), 0)
        self.energy = file["energy_eV"][()]
        self.quantity = "reflectance_contrast" if "reflectance_contrast" in file else "absorption"
        everywhere = [
            np.array([self.read(name, c, t) for c in self.carriers for t in self.temperatures])
            for name in LINE_POSITIONS
        ]
        self.views = windows(self.energy, *everywhere)

    def _nearest(self, name: str, value: Any) -> Array:
        if name not in self._axes:
            raise InputError(f"--at {name}: this sweep has no such axis. Use one of {', '.join(self._axes)}.")
        axis = self._axes[name]
        if name == "carrier" and value in list(axis):
            return np.flatnonzero(axis == value)
        if name == "carrier" or isinstance(value, bool) or not isinstance(value, int | float):
            raise InputError(f"--at {name}={value}: is not on that axis. Use a value such as {axis[0]}.")
        return np.abs(axis - value).argmin(keepdims=True)

    def coordinate(self, name: str) -> Array:
        """The carrier or the density at each scanned value."""
        dataset = self.file[name]
        axes = [name] if name in self._axes else axis_names(dataset)
        index = tuple(self._scanned if axis == self.scan else self._fixed[axis] for axis in axes)
        return np.broadcast_to(values(dataset)[index], self._scanned.shape)

    def rows(self, carrier: str) -> Array:
        """Which of the scanned values have this carrier. A gate brings one kind after the other."""
        return np.full(self.values.size, True) if "carrier" in self._axes else self.coordinate("carrier") == carrier

    def read(self, name: str, carrier: str, temperature: str, *view: slice) -> Array:
        """One quantity with the scanned axis first. It is NaN where the gate brings the other carrier."""
        position = self._fixed | {
            "carrier": self.carriers[carrier],
            "temperature_K": self.temperatures[temperature],
        }
        ordered = np.sort(self._scanned)  # HDF5 reads only rising indices
        index = [ordered if axis == self.scan else position[axis] for axis in self._axes]
        data = self.file[name][(*index, *view)][np.searchsorted(ordered, self._scanned)]
        data[~self.rows(carrier)] = np.nan
        return data
