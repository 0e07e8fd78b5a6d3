"""A result file as an xarray Dataset, with its names, its axes and its units."""

from math import prod
from typing import Any

import h5py
import xarray

from trionspec.files.results import axis_names, stored_axes, values
from trionspec.model.axes import AXES
from trionspec.model.observables import OBSERVABLES

# xarray labels a plot with the long name, and adds the unit by itself.
_LONG_NAMES = {"energy_eV": "photon energy", "wavelength_nm": "wavelength"}
_LONG_NAMES |= {name: axis.label for name, axis in AXES.items()}
_LONG_NAMES |= {name: observable.label.removesuffix(" (nm)") for name, observable in OBSERVABLES.items()}


def to_dataset(group: h5py.Group) -> xarray.Dataset:
    """Reads the arrays of a result file, or of one of its groups, into memory.

    Measured spectra are stored by their number, since a voltage may come twice. Here they lie over the axis that they
    were measured along, and one spectrum without an axis lies over the energy alone. Several axes that fill a grid
    become its dimensions, and otherwise stay coordinates along `spectrum`.
    """
    arrays = {name: _variable(name, item) for name, item in group.items() if isinstance(item, h5py.Dataset)}
    attributes = {name: _plain(value) for name, value in {**group.file.attrs, **group.attrs}.items()}
    dataset = xarray.Dataset(arrays, attrs=attributes)
    named = {name for array in arrays for name in group[array].attrs.get("coordinates", "").split()}
    axes = list(stored_axes(group))
    dataset = dataset.set_coords([name for name in arrays if name in {*named, *axes, *AXES, "wavelength_nm"}])
    if len(axes) == 1:
        return dataset.swap_dims(spectrum=axes[0])
    if axes:
        index = (indexed := dataset.set_index(spectrum=axes)).indexes["spectrum"]
        if index.is_unique and index.size == prod(index.levshape):
            return indexed.unstack("spectrum").transpose(*axes, ...)
    return dataset.squeeze("spectrum", drop=True) if dataset.sizes.get("spectrum") == 1 else dataset


def _variable(name: str, dataset: h5py.Dataset) -> xarray.Variable:
    dims = [name] if dataset.is_scale else axis_names(dataset)
    attributes = {"units": dataset.attrs["units"]} if "units" in dataset.attrs else {}
    if name in _LONG_NAMES and (name != "energy_eV" or dataset.is_scale):  # a level's energy is no axis
        attributes["long_name"] = _LONG_NAMES[name]
    return xarray.Variable(dims, values(dataset), attributes)


def _plain(value: Any) -> Any:
    return value.item() if getattr(value, "shape", None) == () else value
