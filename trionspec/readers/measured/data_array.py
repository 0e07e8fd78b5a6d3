"""A measurement as an xarray.DataArray, and the way back. xarray is imported only on use, since it takes a second.

What a fit needs beside the values is kept in coordinates, which follow every selection:

| coordinate | over | holds |
|---|---|---|
| `error` | every dimension | one standard deviation of each value |
| `pixel_weights` | `energy_eV` | of counts alone: what each pixel was multiplied by. It marks them as converted. |
| an axis | its own dimension, or `spectrum` | its value for each spectrum |
| an axis, `carrier`, a dotted key | none | a value that holds for all spectra |
"""

from dataclasses import replace
from itertools import zip_longest
from typing import TYPE_CHECKING, Any

import numpy as np

from trionspec.caveats import Caveat, Rank, rank_of
from trionspec.model.axes import axis_named
from trionspec.model.observables import MEASURABLE, OBSERVABLES
from trionspec.model.units import EV_NM, Array
from trionspec.readers.measured.arrays.container import Container, StoredArray
from trionspec.readers.measured.arrays.named import ENERGY, ERROR, WAVELENGTH, WEIGHTS, read_named_arrays
from trionspec.readers.measured.axes.headings import is_spectral_heading
from trionspec.readers.measured.files import checked
from trionspec.readers.measured.measurement import Measurement, measurement_of
from trionspec.readers.measured.quantities import COUNTS, quantity_in
from trionspec.readers.measured.spectra import MeasuredKeys, RawSpectra, labels_of
from trionspec.readers.text.decoding import naming
from trionspec.readers.text.units import names_the_spectrum

if TYPE_CHECKING:
    from xarray import DataArray

_VALUES = "the values"  # as a name that no coordinate has
_EXAMPLE = 'xarray.DataArray(values, coords={"gate_V": volts, "energy_eV": energies})'


def to_data_array(measurement: Measurement) -> DataArray:
    """Gives the values over their axes and energy_eV, named by their quantity.

    Each axis is a dimension if there is only one, or if they span a full grid. Otherwise they run along `spectrum`.
    """
    import xarray

    observable, axes = OBSERVABLES[measurement.quantity], measurement.axes
    unit = COUNTS if measurement.counts else observable.unit
    rows = _on_a_grid(list(axes.values()))
    dims = tuple(axes) if rows.ndim == len(axes) else ("spectrum",)
    coords: dict[str, Any] = {
        ENERGY: (ENERGY, measurement.energy_eV, {"units": "eV", "long_name": "photon energy"}),
        WAVELENGTH: (ENERGY, EV_NM / measurement.energy_eV, {"units": "nm", "long_name": "wavelength"}),
    }
    coords |= {own: ((), value, _described(own)) for own, value in measurement.fixed.items()}
    for name, values in axes.items():
        dim = name if name in dims else dims[0]
        coords[name] = (dim, values[rows[tuple(slice(None) if own == dim else 0 for own in dims)]], _described(name))
    if measurement.counts:
        coords[WEIGHTS] = (ENERGY, measurement.pixel_weights, {"units": "1"})
    if measurement.errors is not None:
        coords[ERROR] = ((*dims, ENERGY), measurement.errors[rows], {"units": unit})
    attrs = {"units": unit, "notes": "\n".join(measurement.notes), "warnings": "\n".join(measurement.warnings)}
    attrs["warning_ranks"] = "\n".join(rank_of(line).word for line in measurement.warnings)
    return xarray.DataArray(measurement.values[rows], coords, (*dims, ENERGY), observable.name, attrs)


def _on_a_grid(axes: list[Array]) -> Array:
    """Arranges the spectra's numbers with a dimension for each axis, rising. They stay in a row if that leaves gaps."""
    if len(axes) < 2:
        return np.arange(axes[0].size) if axes else np.array(0)
    labels, shape = labels_of(axes), [np.unique(values).size for values in axes]
    is_full = labels.max() + 1 == labels.size == np.prod(shape)
    return np.argsort(labels).reshape(shape) if is_full else np.arange(labels.size)


def _described(name: str) -> dict[str, str]:
    axis = axis_named(name)
    return {"units": axis.unit, "long_name": axis.label} if axis.unit and "." not in name else {}


def from_data_array(data: Any, keys: MeasuredKeys, where: str = "data") -> Measurement:
    """Checks a DataArray as a file is checked, and converts it. Errors and warnings begin with `where`.

    If the keys name a file, those that say how to read it are that file's, and the array takes its place.
    """
    import xarray

    with naming(where):
        if not isinstance(data, xarray.DataArray):
            pick = " Pick one of its variables." if isinstance(data, xarray.Dataset) else ""
            raise ValueError(f"is a {type(data).__name__}, and no DataArray such as {_EXAMPLE}.{pick}")
        is_read = bool(keys.file) or WEIGHTS in data.coords
        found = _spectra_of(data, MeasuredKeys() if is_read else keys)
        form = f"{where}: {found.form}" + (f", in place of {keys.file}" if keys.file else "")
        keys = _keys_for(found, keys)
        found = checked(replace(found, form=form), keys)
    read = measurement_of(found, keys, where)
    # What `read` said of the file still holds.
    lines, words = (str(data.attrs.get(name, "")).splitlines() for name in ("warnings", "warning_ranks"))
    ranks = {rank.word: rank for rank in Rank}
    earlier = [Caveat(line, ranks.get(word, Rank.DOUBT)) for line, word in zip_longest(lines, words) if line]
    return replace(read, warnings=(*earlier, *read.warnings))


def _keys_for(found: RawSpectra, keys: MeasuredKeys) -> MeasuredKeys:
    """The keys that hold for an array, with the quantity that it names."""
    named, heading = quantity_in(found.values_names)
    if named in MEASURABLE and named != keys.quantity and (found.origin or keys.file or not keys.takes_counts):
        if keys.quantity_stated:
            raise ValueError(f'is named {heading[:40]!r}, but measured.quantity = "{keys.quantity}". Mend one of them.')
        keys = replace(keys, quantity=named)
    if not (keys.file or found.origin):
        return replace(keys, columns={}, arrays={})
    kept = ("quantity", "quantity_stated", "has_gain", "window_eV", "exclude_eV", "axis_window", "at")
    percent = False if keys.percent is False and "1" in found.values_names else None  # it vouches for large values
    return MeasuredKeys(**{name: getattr(keys, name) for name in kept}, percent=percent)


def _spectra_of(data: DataArray, keys: MeasuredKeys) -> RawSpectra:
    """Reads an array and its coordinates as the arrays of a file."""
    if not data.size:
        raise ValueError("is empty. Check the selection: a slice must run the same way as its coordinate.")
    stacked = [name for name in data.dims if name in data.indexes and data.indexes[name].nlevels > 1]
    container = Container({str(name): _stored(own) for name, own in data.coords.items() if name not in stacked})
    spectral = _spectral_coordinate(container, data)
    for own in (data, data[spectral]):
        if own.dtype.kind not in "iuf":
            raise ValueError(f"its {own.name or 'values'} are of the type {own.dtype}. Give real numbers.")
    container.arrays[_VALUES] = replace(_stored(data), coordinates=tuple(container.arrays))
    keys = replace(keys, arrays={"energy": spectral, "data": _VALUES}, columns={}, layout=None)
    found = read_named_arrays(container, keys, "data")
    over = [*(one.source for one in found.coordinates if one.varies or one.is_axis), spectral]
    # One of our own names comes first, since "counts" does not tell as much.
    said = [str(text) for text in (data.attrs.get("units"), data.name, data.attrs.get("long_name")) if text]
    return replace(
        found,
        form=f"an array over {' and '.join(map(str, over))}",
        values_names=tuple(sorted(said, key=lambda text: not text.startswith(MEASURABLE))),
        named_by_user=False,
        unused=tuple(part.replace("the array", "the coordinate") for part in found.unused),
    )


def _stored(array: DataArray) -> StoredArray:
    return StoredArray(array.shape, array.to_numpy, str(array.attrs.get("units", "")), tuple(map(str, array.dims)))


def _spectral_coordinate(coordinates: Container, data: DataArray) -> str:
    """The coordinate of the energies or wavelengths. That of a dimension comes before any other."""
    names = [name for name, own in coordinates.arrays.items() if len(own.dims) == 1 and "." not in name]  # no swept key
    names = [name for name in names if is_spectral_heading(coordinates.heading(name))]
    names = [name for name in names if names_the_spectrum(name)] or names  # and not a position in µm
    if len({data[name].dims for name in names}) != 1:
        raise ValueError(
            f"is over {', '.join(map(str, data.dims)) or 'nothing'}, and needs one dimension with the coordinate "
            f"{ENERGY} or {WAVELENGTH}, as in {_EXAMPLE}."
        )
    return min(names, key=lambda name: name not in data.dims)
