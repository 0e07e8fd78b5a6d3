"""The part of a sweep that a figure shows."""

from collections.abc import Mapping
from itertools import product
from typing import Any

import h5py
import numpy as np

from trionspec.figures.lines import lines_of, visible_peaks
from trionspec.figures.look import PLAIN, Look
from trionspec.figures.scans import Steps, in_words, nearest, spread
from trionspec.figures.style import light, material, shown_observables
from trionspec.figures.views import views
from trionspec.files.results import axis_names, values
from trionspec.model.axes import AXES, DENSITY, FIELD, VOLTAGES
from trionspec.model.observables import Observable
from trionspec.model.units import Array

_MOST_SCANNED = 400  # a figure shows no more, however large the sweep
_MOST_VALUES = 3, 2  # of an axis among the conditions: if it is the only one, and beside another


def sweep_axes(file: h5py.File) -> dict[str, Array]:
    """Reads the values of each axis of a sweep, in the order of its datasets."""
    return {name: values(file[name]) for name in axis_names(file["failed"])}


class Cut:
    """The part of a sweep that is drawn: one scanned axis, under a few conditions, for each carrier.

    Unless `scan` names it, the scanned axis is the density, a gate or the field, whichever has most values. Where
    those have one value it is the longest axis. Two other axes of `model.axes` give the conditions, with a few values
    each. Any further axis stays at its first value. `at` fixes any axis at its nearest value.

    Attributes:
        scan: The name of the scanned axis.
        values: Its values, rising, in the unit that `label` names.
        conditions: For a label such as "10 K, 7 T", the index on each axis but the scanned one and the carrier.
            A single condition has an empty label, and the title states it.
        carriers: For each carrier, its index on the axis `carrier`, or 0 under a gate.
        observable: What the curves and maps show.
        look: How they show it.
        views: The slices of `energy` around the lines.
    """

    def __init__(
        self,
        file: h5py.File,
        at: Mapping[str, Any],
        scan: str | None = None,
        observable: Observable | None = None,
        look: Look = PLAIN,
    ) -> None:
        self.file, self.look = file, look
        self._axes = sweep_axes(file)
        chosen = {name: np.arange(axis.size) for name, axis in self._axes.items()}
        chosen.update({name: np.array([nearest(self._axes, name, value)]) for name, value in at.items()})
        of_carrier = chosen.pop("carrier", None)
        self.sizes = {name: indices.size for name, indices in chosen.items()}
        self.scan = scan or _default_scan(self.sizes)
        self._choose_scanned(chosen.pop(self.scan))
        fixed = self._choose_conditions(chosen)
        self.title = ", ".join([material(file), *fixed, *light(file)])
        if of_carrier is None:
            self.carriers = dict.fromkeys(
                sorted({c for at in self.conditions for c in self.coordinate("carrier", at)}), 0
            )
        else:
            self.carriers = {str(self._axes["carrier"][i]): int(i) for i in of_carrier}
        self.energy = file["energy_eV"][()]
        self.lines = lines_of(file)
        self.observable = observable or shown_observables(file)[-1]
        self.views = views(file, lambda name: np.array([self.read(name, *scan) for scan in self.scans]))

    def _choose_scanned(self, indices: Array) -> None:
        axis = self._axes[self.scan]
        rising = indices[np.argsort(axis[indices])]
        self._scanned = rising[spread(rising.size, _MOST_SCANNED)]
        steps = Steps.of(self.scan, axis)
        self.values, self.label = steps.values[self._scanned], steps.label

    def _choose_conditions(self, chosen: Mapping[str, Array]) -> list[str]:
        """Sets `conditions`, and returns in words the values that they all share."""

        def words(name: str, index: int) -> str:
            return in_words(name, self._axes[name][index], self._axes)

        stepped = [name for name, indices in chosen.items() if name in AXES and indices.size > 1][-2:]
        most = _MOST_VALUES[0] if len(stepped) == 1 else _MOST_VALUES[1]
        fixed = {name: indices[0] for name, indices in chosen.items() if name not in stepped}
        self.conditions: dict[str, dict[str, int]] = {}
        for indices in product(*(chosen[name][spread(chosen[name].size, most)] for name in stepped)):
            label = ", ".join(map(words, stepped, indices, strict=True))
            self.conditions[label] = fixed | dict(zip(stepped, indices, strict=True))
        return [words(name, index) for name, index in fixed.items()]

    @property
    def scans(self) -> list[tuple[str, str]]:
        """Each carrier and condition that go together."""
        return [(carrier, condition) for condition in self.conditions for carrier in self.carriers_at(condition)]

    @property
    def scans_gate(self) -> bool:
        """Whether the scanned axis is a voltage."""
        return self.scan in VOLTAGES

    @property
    def scans_doping(self) -> bool:
        """Whether it is a voltage or the density, and so leads from one carrier to the other."""
        return self.scans_gate or self.scan == DENSITY.name

    def carriers_at(self, condition: str) -> list[str]:
        """The carriers that occur under a condition. A fixed gate voltage brings only one."""
        return [carrier for carrier in self.carriers if self.rows(carrier, condition).any()]

    def coordinate(self, name: str, condition: str | None = None) -> Array:
        """The carrier or the density at each scanned value, under a condition or else under the first."""
        dataset, position = (
            self.file[name],
            self.conditions[next(iter(self.conditions)) if condition is None else condition],
        )
        axes = [name] if name in self._axes else axis_names(dataset)
        index = tuple(self._scanned if axis == self.scan else position[axis] for axis in axes)
        return np.broadcast_to(values(dataset)[index], self._scanned.shape)

    def rows(self, carrier: str, condition: str | None = None) -> Array:
        """Which of the scanned values have this carrier. A gate brings one kind after the other."""
        if "carrier" in self._axes:
            return np.full(self.values.size, True)
        return self.coordinate("carrier", condition) == carrier

    def by_density(self, carrier: str, condition: str) -> Array:
        """The indices of the scanned values that have this carrier. Under a gate, those of holes run backwards."""
        rows = np.flatnonzero(self.rows(carrier, condition))
        return rows[::-1] if self.scans_gate and carrier == "hole" else rows

    def is_doped(self, condition: str) -> bool:
        """Whether there are carriers at any of the scanned values."""
        return bool(self.coordinate(DENSITY.name, condition).any())

    def read(self, name: str, carrier: str, condition: str, *view: slice) -> Array:
        """Reads a dataset, with the scanned axis first. It is NaN where the gate brings the other carrier."""
        position = self.conditions[condition] | {"carrier": self.carriers[carrier]}
        ordered = np.sort(self._scanned)  # HDF5 reads only rising indices
        index = [ordered if axis == self.scan else position[axis] for axis in self._axes]
        data = self.file[name][(*index, *view)][np.searchsorted(ordered, self._scanned)]
        data[~self.rows(carrier, condition)] = np.nan
        return data

    def spectra(self, name: str, carrier: str, condition: str, view: slice) -> Array:
        """Reads a curve as the user wants it shown."""
        return self.look.spectra(self.energy[view], self.read(name, carrier, condition, view))

    def visible_peaks(self, carrier: str, condition: str, view: slice) -> Array:
        """Reads the energies of the lines, with NaN where a spectrum shows no feature of one within the view."""
        return visible_peaks(self.lines, self.energy, view, lambda name: self.read(name, carrier, condition))

    def caption(self, carrier: str, condition: str) -> str:
        """Names a carrier and a condition, as "holes, 10 K". An undoped sheet has no carrier to name."""
        return ", ".join(filter(None, (f"{carrier}s" if self.is_doped(condition) else "", condition)))


def _default_scan(sizes: Mapping[str, int]) -> str:
    """Picks the axis to scan, from the number of values of each. The last is the density or the gate."""
    innermost_first = list(sizes)[::-1]
    usual = [name for name in innermost_first if name in (DENSITY.name, FIELD.name, *VOLTAGES)]
    return max(usual if sizes[usual[0]] > 1 else innermost_first, key=sizes.__getitem__)
