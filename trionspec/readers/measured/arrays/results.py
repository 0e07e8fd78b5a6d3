"""Our own result files as measurements: spectrum.h5, sweep.h5, fit.h5, tracks.h5 and chi.h5."""

import json
import re
from collections.abc import Mapping
from dataclasses import replace
from math import prod
from typing import Any

import numpy as np

from trionspec.model.axes import POLARIZATION
from trionspec.model.observables import CHI_IMAG, EMISSION
from trionspec.model.units import Array
from trionspec.readers.measured.arrays.container import Container
from trionspec.readers.measured.axes.selection import picked
from trionspec.readers.measured.spectra import (
    DATASET,
    FINISHED,
    MODEL,
    Coordinate,
    MeasuredKeys,
    RawSpectra,
    require_size,
    shown,
)
from trionspec.version import FORMAT_VERSION

_SUFFIXES = {"sigma+": "_sigma_plus", "sigma-": "_sigma_minus"}  # of the curves of each helicity


def is_ours(file: Any) -> bool:
    """Whether trionspec wrote an open HDF5 file. A lab's own may have a `kind` and a `format_version` too."""
    kind = file.attrs.get("kind")
    of_fit = {"quantity", "axis"} <= file.attrs.keys()
    return isinstance(kind, str) and ("trionspec_version" in file.attrs or (kind == "fit" and of_fit))


def read_result(file: Any, container: Container, keys: MeasuredKeys) -> RawSpectra:
    """Reads the data that a result stores, the χ of an inversion, or the curves of a computed spectrum or sweep."""
    try:
        if file.attrs.get("format_version", 0) > FORMAT_VERSION:
            raise ValueError(f"has format version {file.attrs['format_version']}. Upgrade trionspec to read it.")
        return (_of_data if file.attrs["kind"] in ("fit", "track", "invert") else _of_model)(file, container, keys)
    except KeyError, IndexError, OSError, RuntimeError, TypeError:
        raise ValueError("is a damaged result. Write it again.") from None


def _of_data(file: Any, container: Container, keys: MeasuredKeys) -> RawSpectra:
    home = _group_of_dataset(file, keys)
    part = file[home or "/"]
    is_chi = file.attrs["kind"] == "invert" and keys.quantity == CHI_IMAG.name
    if (quantity := part.attrs["quantity"]) != keys.quantity and not is_chi:
        other = f', or to "{CHI_IMAG.name}" for its χ' * (file.attrs["kind"] == "invert")
        raise ValueError(f'holds {quantity}. Set measured.quantity = "{quantity}"{other}.')
    data, error = (CHI_IMAG.name, "chi_imag_error_nm") if is_chi else ("data", "data_error")
    energy = container.numbers(f"{home}energy_eV")
    values = container.numbers(home + data).reshape(-1, energy.size)
    errors = container.numbers(home + error).reshape(values.shape) if error in part else None
    weights = None
    if not is_chi and part.attrs.get("counts", quantity == EMISSION.name):
        weights = container.numbers(f"{home}pixel_weights") if "pixel_weights" in part else np.ones(energy.size)
    names = str(part.attrs.get("axes", part.attrs.get("axis", ""))).split()
    axes = {name: container.numbers(home + name, or_words=True) for name in names}
    coordinates = _coordinates(axes, json.loads(part.attrs.get("fixed", "{}")), len(values))
    form = "the χ of an inversion" if is_chi else "the data of a fit, as they were fitted"
    return RawSpectra(energy, values, form, "eV", (), coordinates, errors, FINISHED, pixel_weights=weights)


def _coordinates(axes: Mapping[str, Array], fixed: Mapping[str, Any], count: int) -> tuple[Coordinate, ...]:
    columns = {name: np.full(count, value) for name, value in fixed.items()} | dict(axes)
    return tuple(Coordinate(own, name, (name,), name, name in axes, is_given=True) for name, own in columns.items())


def _group_of_dataset(file: Any, keys: MeasuredKeys) -> str:
    """Finds where a joint fit holds the data set that measured.at names. Any other fit has its one at the root."""
    if "datasets" not in file:
        return ""
    if (name := keys.at.get(DATASET)) not in (names := list(file["datasets"])):
        raise ValueError(
            f'is a joint fit of {", ".join(names)}. Pick one, as in measured.at = {{ {DATASET} = "{names[0]}" }}.'
        )
    return f"datasets/{name}/"


def _of_model(file: Any, container: Container, keys: MeasuredKeys) -> RawSpectra:
    """Reads only the part that measured.at picks, since a whole sweep may be far larger than a measurement."""
    if keys.quantity not in file:
        raise ValueError(
            f"is a result of `{file.attrs['kind']}` without {keys.quantity}. Name a spectrum.h5 or a sweep.h5, and "
            "set measured.quantity to what it holds; only a [stack] gives a contrast."
        )
    dataset, fixed = _curves(file, keys)
    names = [dimension[0].name.lstrip("/") for dimension in list(dataset.dims)[:-1]]
    steps = {name: container.numbers(name, or_words=True) for name in names}
    if unknown := [name for name in keys.at if name not in (*steps, POLARIZATION)]:
        raise ValueError(f"has no axis {unknown[0]}. Set measured.at from {', '.join(steps) or 'a sweep'}.")
    cut = {name: 0 for name, own in steps.items() if own.size == 1 and name != keys.axis}
    cut |= {name: int(picked(name, own, keys.at[name]).argmax()) for name, own in steps.items() if name in keys.at}
    fixed |= {name: steps[name][index].item() for name, index in cut.items()}
    left = {name: own for name, own in steps.items() if name not in cut}
    energy, count = container.numbers("energy_eV"), prod(own.size for own in left.values())
    require_size(energy.size * count)
    values = dataset[tuple(cut.get(name, slice(None)) for name in steps)].reshape(count, energy.size)
    axes = dict(zip(left, map(np.ravel, np.meshgrid(*left.values(), indexing="ij")), strict=True))
    form = f"a computed {file.attrs['kind']}" + "".join(f", {own} = {shown(value)}" for own, value in fixed.items())
    found = RawSpectra(energy, values, form, "eV", origin=MODEL)
    return replace(found, coordinates=_coordinates(axes, fixed, count))


def _curves(file: Any, keys: MeasuredKeys) -> tuple[Any, dict[str, float | str]]:
    """Gives the curves of the helicity that measured.at asks for, and their polarization where it matters."""
    wanted = keys.at.get(POLARIZATION)
    if wanted in _SUFFIXES and (name := keys.quantity + _SUFFIXES[wanted]) in file:
        return file[name], {POLARIZATION: wanted}
    config = str(file.attrs.get("config", ""))
    stored = re.search(r'^polarization = "(.*)"', config, re.M)
    in_field = re.search(r"^magnetic_T = (?!0(\.0)?$)|^\[sweep\.magnetic_T", config, re.M)
    is_stated = stored and (in_field or stored[1] == "sigma-")
    return file[keys.quantity], {POLARIZATION: stored[1]} if stored and is_stated else {}
