"""Finds along which dimensions of the data the other arrays of a file run, and lays the data out as spectra.

netCDF and xarray name the dimensions. In other files only the lengths tell.
"""

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from trionspec.model.axes import AXES, DENSITY, POLARIZATION, VOLTAGES
from trionspec.model.gates import DISPLACEMENT
from trionspec.model.units import Array
from trionspec.readers.measured.arrays.container import Container
from trionspec.readers.measured.axes.headings import axis_in, is_monotonic, only_counts
from trionspec.readers.measured.axes.values import names_helicities
from trionspec.readers.measured.grids import from_own_grids, from_points
from trionspec.readers.measured.spectra import (
    CARRIER,
    IN_COLUMNS,
    IN_ROWS,
    Coordinate,
    MeasuredKeys,
    RawSpectra,
    Role,
    is_a_setting,
)

type Dimensions = tuple[int, ...]  # of the data, counted without those of length 1


class Cube:
    """The array of the data, in any number of dimensions. `stated` has the config's array for each axis."""

    def __init__(
        self, container: Container, names: Mapping[str, str], stated: Mapping[str, str], keys: MeasuredKeys, role: Role
    ) -> None:
        self.container, self.names, self.keys = container, names, keys
        self.data, self.values = container.arrays[names["data"]], container.numbers(names["data"])
        self.spectral, self.shape = container.numbers(names["energy"]), self.values.shape
        self.usual = [] if keys.axis or keys.names_axes else [name for name in AXES if name in container.arrays]
        is_long = self.spectral.shape == self.shape
        # One spectrum serves as the reference for a whole map.
        self.stated = {
            key: name
            for key, name in stated.items()
            if role == "data" or len(self.shape) > 1 or container.arrays[name].lengths == self.shape
        }
        steps = [*self.stated.values(), *self.usual]
        if is_long and self.data.dims and np.unique(self.spectral).size < self.spectral.size:
            steps += self.data.coordinates
        self.is_long = is_long and any(
            container.arrays[name].lengths == self.shape and name != names["energy"] for name in steps
        )
        self.along = None if self.is_long else self._dimension_of_energy()

    def spectra(self, but: Collection[str | None]) -> RawSpectra:
        """Gives the spectra, with each array that has one value for each of them as a coordinate, `but` for some."""
        dimensions, warnings = self._assigned(self.along) or {}, []
        if len(dimensions) < len(set(self.stated.values())):
            raise self._mismatch()
        for name in (*self.data.dims, *self.data.coordinates, *self.usual, *self.container.arrays):
            is_new = name in self.container.arrays and name not in but and name not in dimensions
            if is_new and (ways := self._ways(name, self.along, dimensions.values())):
                dimensions[name] = ways[0]
        coordinates = self._coordinates(dimensions)
        errors = self._errors() if "error" in self.names else None
        if self.along is None:
            errors = None if errors is None else errors.ravel()
            return from_points(coordinates, self.spectral.ravel(), self.values.ravel(), "", errors)
        axes = [str(one.known_as[0]) for one in coordinates if one.is_axis]
        if guessed := [name for name in axes if len(self._ways(name, self.along, ())) > 1]:
            warnings.append(
                f"has dimensions of equal length, so {' and '.join(guessed)} are taken to run along them in this "
                "order. Check the order of measured.axes."
            )
        covered = {i for name in axes for i in dimensions[name]}
        if covered and (bare := [size for i, size in enumerate(self.shape) if i not in (*covered, self.along)]):
            raise ValueError(
                f"its data have a dimension of {bare[0]} that no axis runs along. Name its array in measured.axes, "
                f"from {self.container.listed()}."
            )
        found = self._on_one_grid(self.values)
        errors = None if errors is None else self._on_one_grid(errors).values
        return replace(found, coordinates=tuple(coordinates), errors=errors, warnings=tuple(warnings))

    def _on_one_grid(self, values: Array) -> RawSpectra:
        if self.spectral.ndim == 1:
            return RawSpectra(self.spectral, self._in_rows(values), "")
        return from_own_grids(self._in_rows(self.spectral), self._in_rows(values), "")

    def _in_rows(self, values: Array) -> Array:
        """Turns an array of the data's shape to (spectrum, energy)."""
        along = self.along or 0
        return np.moveaxis(values, along, -1).reshape(-1, self.shape[along])

    def _dimension_of_energy(self) -> int:
        """Finds the dimension along which the energies run. Each spectrum may have its own."""
        last, spectral = len(self.shape) - 1, self.spectral
        if spectral.shape == self.shape and last:
            fits = [i for i in (0, last) if is_monotonic(np.moveaxis(spectral, i, -1).reshape(-1, self.shape[i])[0])]
        else:
            fits = [own[0] for own in self._ways(self.names["energy"], None, ()) if len(own) == 1]
        if last and self.keys.layout:
            fits = [i for i in fits if i == {IN_ROWS: last, IN_COLUMNS: 0}.get(self.keys.layout)]
        fits = [i for i in fits if self._assigned(i) is not None]
        if len(fits) > 1:
            raise ValueError(
                f'could have its spectra either way round. Set measured.layout to "{IN_ROWS}" for data[spectrum, '
                f'energy], or to "{IN_COLUMNS}".'
            )
        if not fits:
            raise self._mismatch()
        return fits[0]

    def _mismatch(self) -> ValueError:
        arrays = (self.names["energy"], *self.stated.values())
        shapes = " and ".join(f"{name!r} of shape {self.container.arrays[name].lengths}" for name in arrays)
        return ValueError(
            f"its data of shape {self.shape} do not match {shapes}. Check measured.arrays, measured.axes and "
            "measured.layout."
        )

    def _assigned(self, along: int | None) -> dict[str, Dimensions] | None:
        """Gives each stated axis its dimensions, if the energies run `along` this one. None if one does not fit."""
        dimensions: dict[str, Dimensions] = {}
        for name in self.stated.values():
            if not (ways := self._ways(name, along, dimensions.values())):
                return None
            dimensions[name] = ways[0]
        return dimensions

    def _ways(self, name: str, along: int | None, taken: Collection[Dimensions]) -> list[Dimensions]:
        """Lists the dimensions that an array may run along, beside that of the energies. Those `taken` come last."""
        array, free = self.container.arrays[name], tuple(i for i in range(len(self.shape)) if i != along)
        if array.dims and self.data.dims:
            if not set(array.long_dims) <= {self.data.long_dims[i] for i in free}:
                return []
            return [tuple(map(self.data.long_dims.index, array.long_dims))]
        is_named = name in (*self.stated.values(), *self.usual, *self.data.coordinates, *self.names.values())
        if not is_named and array.lengths in ((), () if along is None else (self.shape[along],)):
            return []  # it could as well be a setting, or another spectrum
        ways = dict.fromkeys([(), *((i,) for i in free), free])
        fitting = [way for way in ways if tuple(self.shape[i] for i in way) == array.lengths]
        return sorted(fitting, key=lambda way: way in taken)

    def _spread(self, values: Array, dimensions: Dimensions) -> Array:
        """Repeats an array that runs along these dimensions until it has the data's shape."""
        ordered = values.transpose(np.argsort(dimensions)) if dimensions else values
        shape = [size if i in dimensions else 1 for i, size in enumerate(self.shape)]
        return np.broadcast_to(ordered.reshape(shape), self.shape)

    def _errors(self) -> Array:
        name = self.names["error"]
        errors = self.container.numbers(name)
        if name in self.data.coordinates and (ways := self._ways(name, None, ())):
            return self._spread(errors, ways[0])
        if errors.shape != self.shape:
            raise ValueError(
                f"its errors have the shape {errors.shape}, and its data {self.shape}. Give one error for each value."
            )
        return errors

    def _coordinates(self, dimensions: dict[str, Dimensions]) -> list[Coordinate]:
        """Reads the arrays that run along the spectra, or of a long table along its points."""
        found, stated = {}, self.stated.values()
        for name, own in dimensions.items():
            if own and name in self._implied():
                continue
            with suppress(*(() if name in stated else (ValueError,))):
                spread = self._spread(self.container.numbers(name, or_words=True), own)
                values = spread.ravel() if self.along is None else spread.take(0, self.along).ravel()
                is_own = name in (*self.data.dims, *self.data.coordinates, *self.usual)
                short, heading = name.rpartition("/")[2], self.container.heading(name)
                is_own &= bool(own or is_a_setting(short) or axis_in(heading))
                known_as = (name, f"/{name}", name.replace("/", "."))
                found[name] = Coordinate(values, heading, known_as, short * is_own, False)
        order = sorted(found, key=lambda name: (dimensions[name], not axis_in(found[name].heading)))
        return [replace(found[name], is_axis=self._is_axis(name, found, dimensions)) for name in order]

    def _implied(self) -> set[str]:
        """The coordinates of our own results that follow from a dimension, as the density does from a gate."""
        if set(VOLTAGES) & set(self.data.long_dims):
            return {DENSITY.name, CARRIER, DISPLACEMENT} - set(self.data.dims)
        return set(VOLTAGES) if DENSITY.name in self.data.long_dims else set()

    def _is_axis(self, name: str, found: dict[str, Coordinate], dimensions: dict[str, Dimensions]) -> bool:
        """A file's own coordinates are axes along those dimensions for which the config names none."""
        one, own = found[name], dimensions[name]
        if name in self.stated.values():
            return True
        if not own:
            return name in self.usual and not self.data.dims and len(self.shape) == 1 and not self.is_long
        if names_helicities(one):
            return True
        if not one.name or any(dimensions[other] == own for key, other in self.stated.items() if key != POLARIZATION):
            return False
        if name == POLARIZATION or axis_in(one.heading):
            return True
        if one.holds_words or (one.heading.isalpha() and only_counts(np.unique(one.values))):  # it labels or counts
            is_alone = not any(dimensions[other] == own and found[other].name for other in found if other != name)
            return is_alone and name != "spectrum"
        return True
