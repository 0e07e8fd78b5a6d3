"""The named arrays of a file, of which each is read only if it is used."""

import re
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from math import prod
from typing import Any

import numpy as np

from trionspec.errors import InputError
from trionspec.model.units import Array
from trionspec.readers.measured.spectra import require_size

_CODING = "_FillValue", "missing_value", "scale_factor", "add_offset"
_UNWRITTEN = 9.969209968386869e36  # what netCDF puts where nothing was written


@dataclass(frozen=True)
class StoredArray:
    """An array that has not been read yet."""

    shape: tuple[int, ...]
    load: Callable[[], Any]
    unit: str = ""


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

    def numbers(self, name: str) -> Array:
        """Reads an array without its axes of length 1, and with NaN for what is not finite."""
        require_size(prod(self.arrays[name].shape))
        with reporting_damage():
            array = np.asarray(self.arrays[name].load())
        if array.dtype.kind not in "iuf" or not array.size:
            raise ValueError(f"its array {name!r} does not hold real numbers. Name another in measured.arrays.")
        return finite(np.atleast_1d(array.squeeze()))

    def _open(self, group: str) -> None:
        if group in self.closed:
            with reporting_damage():
                self.arrays.update(self.closed.pop(group)())


def with_attributes(array: StoredArray, attributes: Mapping[str, Any]) -> StoredArray:
    """Adds the unit that an array's attributes state, and lets xarray apply netCDF's fill values and scale factors."""
    unit = np.ravel(attributes.get("units", attributes.get("unit", "")))
    text = " ".join(own.decode("utf-8", "replace") if isinstance(own, bytes) else str(own) for own in unit[:4])

    def load() -> Any:
        values = np.asarray(array.load())
        if coding := {name: np.squeeze(attributes[name])[()] for name in _CODING if name in attributes}:
            import xarray

            variable = xarray.Variable([f"axis {i}" for i in range(values.ndim)], values, coding)
            values = xarray.decode_cf(xarray.Dataset({"values": variable}))["values"].values
        return (
            np.where(values == values.dtype.type(_UNWRITTEN), np.nan, values) if values.dtype.char in "fd" else values
        )

    return StoredArray(array.shape, load, text)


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
