"""The named arrays of a file, of which each is read only if it is used."""

import re
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from math import prod
from typing import Any

import numpy as np

from trionspec.errors import InputError
from trionspec.model.units import Array
from trionspec.readers.measured.spectra import require_size
from trionspec.readers.text.cells import normalised

_CODING = "_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned"
# What netCDF puts where nothing was written, by the type. Bytes have no such value.
_UNWRITTEN = {"i2": -32767, "u2": 65535, "i4": -2147483647, "u4": 2**32 - 1, "i8": 2 - 2**63, "u8": 2**64 - 2}
_UNWRITTEN_FLOAT = 9.969209968386869e36


@dataclass(frozen=True)
class StoredArray:
    """An array that has not been read yet."""

    shape: tuple[int, ...]
    load: Callable[[], Any]
    unit: str = ""
    dims: tuple[str, ...] = ()  # the names of its dimensions, if the file has them
    coordinates: tuple[str, ...] = ()  # the further arrays that the file says describe its points
    gathers: tuple[str, ...] = ()  # of an index into a grid, the coordinates that span that grid

    @property
    def lengths(self) -> tuple[int, ...]:
        """Its shape, without the dimensions of length 1."""
        return tuple(size for size in self.shape if size != 1)

    @property
    def long_dims(self) -> tuple[str, ...]:
        """The names that go with `lengths`."""
        return tuple(name for name, size in zip(self.dims, self.shape, strict=False) if size != 1)


@dataclass(frozen=True)
class Container:
    """Arrays by their names, with a slash after the name of a group."""

    arrays: dict[str, StoredArray]
    # Groups that must be read whole to tell what they hold. Each is read when a name leads into it.
    closed: dict[str, Callable[[], dict[str, StoredArray]]] = field(default_factory=dict)
    small: bool = True  # whether all of them may be read just to list their arrays

    def find(self, name: str) -> str | None:
        """The container's own spelling of a name. A group may also be written as MATLAB writes a struct's field."""
        for own in (name, name.strip("/"), name.replace(".", "/")):
            self._open(own.partition("/")[0])
            if own in self.arrays:
                return own
        return None

    def listed(self) -> str:
        """The first names with their shapes, for a message."""
        for name in list(self.closed) if self.small else []:
            self._open(name)
        shown = [f"{name} ({' × '.join(map(str, array.shape)) or 1})" for name, array in self.arrays.items()]
        shown += [f"the fields of {name}" for name in self.closed]
        return ", ".join(shown if len(shown) <= 20 else [*shown[:20], "…"])

    def heading(self, name: str) -> str:
        """Writes an array's name and unit as a table's heading."""
        unit = normalised(self.arrays[name].unit)
        return name.rpartition("/")[2] + f" ({unit})" * bool(unit)

    def numbers(self, name: str, or_words: bool = False) -> Array:
        """Reads an array without its dimensions of length 1, and with NaN for what is not finite."""
        require_size(prod(self.arrays[name].shape))
        with reporting_damage():
            array = np.asarray(self.arrays[name].load())
        if or_words and array.dtype.kind in "SUOMb":
            return np.atleast_1d(np.vectorize(_text, [object])(array).astype(str).squeeze())
        if array.dtype.kind not in "iuf" or not array.size:
            raise ValueError(f"its array {name!r} does not hold real numbers. Name another in measured.arrays.")
        return finite(np.atleast_1d(array.squeeze()))

    def ungathered(self, name: str) -> Container:
        """Gives each coordinate a value for each point, if an array runs over an index into their grid.

        That is netCDF's "compression by gathering", in which QCoDeS saves what was not measured on a full grid.
        """
        arrays, data = dict(self.arrays), self.arrays[name]
        for dim in (dim for dim in data.dims if dim in self.arrays and self.arrays[dim].gathers):
            index = arrays.pop(dim)
            for position, own in enumerate(index.gathers):
                load = partial(self._at_index, dim, position)
                arrays[own] = StoredArray(index.shape, load, self.arrays.get(own, index).unit, (dim,))
            arrays[name] = replace(data, coordinates=(*data.coordinates, *index.gathers))
        return replace(self, arrays=arrays)

    def _at_index(self, dim: str, position: int) -> Array:
        index = self.arrays[dim]
        grid = [self.arrays[name] for name in index.gathers]
        return grid[position].load()[np.unravel_index(index.load(), [own.shape[0] for own in grid])[position]]

    def _open(self, group: str) -> None:
        if group in self.closed:
            with reporting_damage():
                self.arrays.update(self.closed.pop(group)())


def with_attributes(array: StoredArray, attributes: Mapping[str, Any], group: str = "") -> StoredArray:
    """Adds what an array's attributes state in the manner of netCDF. `group` is where the arrays that they name lie."""

    def text(name: str) -> str:
        return " ".join(map(_text, np.ravel(attributes.get(name, ""))[:4]))

    def load() -> Any:
        return _decoded(np.asarray(array.load()), attributes, is_netcdf=bool(array.dims))

    coordinates, gathers = (tuple(group + own for own in text(name).split()) for name in ("coordinates", "compress"))
    return replace(array, load=load, unit=text("units") or text("unit"), coordinates=coordinates, gathers=gathers)


def _text(value: Any) -> str:
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)


def _decoded(stored: Array, attributes: Mapping[str, Any], is_netcdf: bool) -> Array:
    """Lets xarray apply fill values, signs and scale factors. It knows neither the default fill nor a valid range."""
    if stored.dtype.kind not in "iuf":
        return stored
    values = stored = stored.astype(stored.dtype.newbyteorder("="), copy=False)
    coding = {name: np.asarray(attributes[name]).squeeze()[()] for name in _CODING if name in attributes}
    if "_Unsigned" in coding:
        coding["_Unsigned"] = _text(coding["_Unsigned"]).lower()
    if coding:
        import xarray

        variable = xarray.Variable([f"axis {i}" for i in range(stored.ndim)], stored, coding)
        values = xarray.decode_cf(xarray.Dataset({"values": variable}))["values"].values
    invalid, kind = np.zeros(stored.shape, bool), stored.dtype.str[1:]
    if stored.dtype.char in "fd":
        invalid = stored == stored.dtype.type(_UNWRITTEN_FLOAT)
    elif is_netcdf and kind in _UNWRITTEN and "_FillValue" not in coding and (coding or kind != "u2"):
        invalid = stored == _UNWRITTEN[kind]  # plain counts of 65535 are found later, as saturated
    as_meant = kind.replace("i", "u") if coding.get("_Unsigned") == "true" else kind
    low, high = np.ravel(attributes.get("valid_range", [None, None]))
    for limit, is_past in (attributes.get("valid_min", low), np.less), (attributes.get("valid_max", high), np.greater):
        if limit is not None:  # of the stored numbers, unless it is of another kind than they are
            is_packed = np.asarray(limit).dtype.kind != "f" or kind[0] == "f"
            past = (
                is_past(stored.view(as_meant), np.asarray(limit).astype(as_meant))
                if is_packed
                else is_past(values, limit)
            )
            invalid |= past.reshape(stored.shape)
    return np.where(invalid, np.nan, values) if invalid.any() else values


def finite(array: Array) -> Array:
    """Converts to floats, with NaN for what is not finite."""
    with np.errstate(invalid="ignore", over="ignore"):
        array = array.astype(float)
    return np.where(np.isfinite(array), array, np.nan)


@contextmanager
def reporting_damage(remedy: str = "Save it again, with plain arrays of numbers.") -> Iterator[None]:
    """Turns whatever a library raises for a file that it cannot read into a message."""
    try:
        yield
    except InputError:
        raise
    except MemoryError:
        raise ValueError("does not fit into the memory. Save the spectra in a file of their own.") from None
    except Exception as error:  # each library has its own
        text = str(error).lower()
        if re.search("pickle|python objects", text):
            reason = "holds Python objects"
        elif isinstance(error, EOFError | zipfile.BadZipFile | zlib.error) or re.search(
            "truncated|corrupt|could not read bytes", text
        ):
            reason = "is damaged or cut short"
        else:
            reason = "is a variant of its format that trionspec cannot read, or is not whole"
        raise ValueError(f"{reason}. {remedy}") from None
