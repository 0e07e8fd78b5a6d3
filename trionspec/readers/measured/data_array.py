"""A measurement as an xarray.DataArray, and the way back. xarray is imported only on use, since it takes a second.

What a fit needs beside the values is kept in coordinates, which follow every selection:

| coordinate | over | holds |
|---|---|---|
| `error` | every dimension | one standard deviation of each value |
| `pixel_weights` | `energy_eV` | of counts alone: what each pixel was multiplied by. It marks them as converted. |
| an axis, `carrier`, a dotted key | none | a value that holds for all spectra |
"""

from dataclasses import replace
from typing import TYPE_CHECKING, Any
from unicodedata import normalize

import numpy as np

from trionspec.model.axes import AXES
from trionspec.model.observables import MEASURABLE, OBSERVABLES
from trionspec.model.units import EV_NM, Array
from trionspec.readers.measured.arrays.container import finite
from trionspec.readers.measured.axes import axis_in, in_our_unit, is_spectral_heading
from trionspec.readers.measured.files import checked
from trionspec.readers.measured.measurement import Measurement, measurement_of
from trionspec.readers.measured.quantities import COUNTS, quantity_in, require_same_unit
from trionspec.readers.measured.spectra import FINISHED, MeasuredKeys, RawSpectra, require_size
from trionspec.readers.text.decoding import naming

if TYPE_CHECKING:
    from xarray import DataArray

_ENERGY, _WAVELENGTH, _ERROR, _WEIGHTS = "energy_eV", "wavelength_nm", "error", "pixel_weights"
_EXAMPLE = 'xarray.DataArray(values, coords={"gate_V": volts, "energy_eV": energies})'


def to_data_array(measurement: Measurement) -> DataArray:
    """Gives the values over (axis, energy_eV), or over energy_eV for one spectrum, named by their quantity."""
    import xarray

    observable, name = OBSERVABLES[measurement.quantity], measurement.axis_name
    unit = COUNTS if measurement.counts else observable.unit
    dims, rows = ((name, _ENERGY), slice(None)) if name else ((_ENERGY,), 0)
    coords: dict[str, Any] = {
        _ENERGY: (_ENERGY, measurement.energy_eV, {"units": "eV", "long_name": "photon energy"}),
        _WAVELENGTH: (_ENERGY, EV_NM / measurement.energy_eV, {"units": "nm", "long_name": "wavelength"}),
    }
    coords |= {own: ((), value, _described(own)) for own, value in measurement.fixed.items()}
    if name:
        coords[name] = (name, measurement.axis, _described(name))
    if measurement.counts:
        coords[_WEIGHTS] = (_ENERGY, measurement.pixel_weights, {"units": "1"})
    if measurement.errors is not None:
        coords[_ERROR] = (dims, measurement.errors[rows], {"units": unit})
    attrs = {"units": unit, "notes": "\n".join(measurement.notes), "warnings": "\n".join(measurement.warnings)}
    return xarray.DataArray(measurement.values[rows], coords, dims, observable.name, attrs)


def _described(name: str) -> dict[str, str]:
    return {"units": AXES[name].unit, "long_name": AXES[name].label} if name in AXES else {}


def from_data_array(data: Any, keys: MeasuredKeys, where: str = "data") -> Measurement:
    """Checks a DataArray as a file is checked, and converts it. Errors and warnings begin with `where`.

    If the keys name a file, those that say how to read it are that file's, and the array takes its place.
    """
    import xarray

    with naming(where):
        if not isinstance(data, xarray.DataArray):
            pick = " Pick one of its variables." if isinstance(data, xarray.Dataset) else ""
            raise ValueError(f"is a {type(data).__name__}, and no DataArray such as {_EXAMPLE}.{pick}")
        found = _spectra_of(data, keys.axis)
        form = f"{where}: {found.form}" + (f", in place of {keys.file}" if keys.file else "")
        keys = _keys_for(found, keys)
        found = checked(replace(found, form=form), keys)
    read = measurement_of(found, keys, where)
    earlier = str(data.attrs.get("warnings", "")).splitlines()  # what `read` said of the file still holds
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


def _spectra_of(data: DataArray, stated_axis: str | None) -> RawSpectra:
    """Takes an array apart into its energies, its axis, its values and what its other coordinates say."""
    require_size(data.size)
    if not data.size:
        raise ValueError("is empty. Check the selection: a slice must run the same way as its coordinate.")
    spectral = _spectral_coordinate(data)
    (along,) = data[spectral].dims
    data = data.squeeze([dim for dim in data.dims if dim != along and data.sizes[dim] == 1]).transpose(..., along)
    if data.ndim > 2:
        first, *_ = data.dims
        raise ValueError(
            f"is over {', '.join(map(str, data.dims))}, but a map has one axis beside the energies. Pick one, as in "
            f"data.isel({first}=0)."
        )
    axis = _axis_coordinate(data, stated_axis) if data.ndim == 2 else None
    said = (data.attrs.get("units"), data.name, data.attrs.get("long_name"))
    found = RawSpectra(
        _numbers(data[spectral]),
        np.atleast_2d(_numbers(data)),
        f"an array over {' and '.join(filter(None, (axis, spectral)))}",
        spectral_name=_heading(data[spectral]),
        values_names=_names(said),
        axis=_numbers(data[axis]) if axis else None,
        axis_name=_heading(data[axis]) if axis else "",
    )
    fixed, unused = {}, []
    for name in map(str, data.coords):
        own = data[name]
        if name == _ERROR:
            require_same_unit(found.values_names, [str(own.attrs.get("units", ""))])
            found = replace(found, errors=np.atleast_2d(_numbers(own.broadcast_like(data).transpose(*data.dims))))
        elif name == _WEIGHTS:
            if own.dims != (along,) or not np.all(_numbers(own) > 0):
                raise ValueError(f"needs one positive number in {name} for each energy. Interpolate them too.")
            found = replace(found, pixel_weights=_numbers(own), origin=FINISHED)
        elif not own.ndim and (name == "carrier" or "." in name):
            fixed[name] = own.item()
        elif not own.ndim and axis_in(_heading(own)):
            our_name, value = in_our_unit(_numbers(own).reshape(1), _heading(own), None, None)
            fixed[our_name] = float(value[0])
        elif name not in (spectral, axis, _ENERGY, _WAVELENGTH):
            unused.append(f"the coordinate {name}")
    return replace(found, fixed=fixed, unused=tuple(unused))


def _names(said: tuple[Any, ...]) -> tuple[str, ...]:
    """The unit and the names of the values. One of our own names comes first, since "counts" does not tell as much."""
    return tuple(sorted((str(text) for text in said if text), key=lambda text: text not in MEASURABLE))


def _spectral_coordinate(data: DataArray) -> str:
    """The coordinate of the energies or wavelengths. That of a dimension comes before any other."""
    names = [str(name) for name, own in data.coords.items() if own.ndim == 1 and is_spectral_heading(_heading(own))]
    names = [name for name in names if "." not in name]  # a swept key, such as material.exciton_energy_eV
    if len({data[name].dims for name in names}) != 1:
        raise ValueError(
            f"is over {', '.join(map(str, data.dims)) or 'nothing'}, and needs one dimension with the coordinate "
            f"{_ENERGY} or {_WAVELENGTH}, as in {_EXAMPLE}."
        )
    return min(names, key=lambda name: name not in data.dims)


def _axis_coordinate(data: DataArray, stated: str | None) -> str | None:
    """The coordinate along the first dimension that names an axis, or else the dimension's own."""
    dim = str(data.dims[0])
    names = [str(name) for name, own in data.coords.items() if own.dims == (dim,)]
    named = [name for name in names if axis_in(_heading(data[name]))]
    named = [name for name in named if axis_in(_heading(data[name])) == stated] or named
    if dim in named or not named:
        return dim if dim in names else None
    if len(named) > 1:
        raise ValueError(f"steps {' and '.join(named)} together. Drop all but one of these coordinates.")
    return named[0]


def _heading(coordinate: DataArray) -> str:
    """Writes a coordinate's name and unit as a table's heading."""
    name, unit = str(coordinate.name), normalize("NFKC", str(coordinate.attrs.get("units", ""))).replace("−", "-")
    return f"{name} ({unit})" if unit else name


def _numbers(array: DataArray) -> Array:
    if array.dtype.kind not in "iuf":
        raise ValueError(f"its {array.name or 'values'} are of the type {array.dtype}. Give real numbers.")
    return finite(np.asarray(array))
