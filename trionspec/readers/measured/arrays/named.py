"""Measured arrays, by their names."""

from dataclasses import replace
from typing import NoReturn

import numpy as np

from trionspec.model.observables import MEASURABLE
from trionspec.readers.measured.arrays.container import Container
from trionspec.readers.measured.arrays.cube import Cube
from trionspec.readers.measured.quantities import is_per_cent, quantity_in, require_same_unit
from trionspec.readers.measured.spectra import BESIDE, FINISHED, MeasuredKeys, RawSpectra, Role, listed

ENERGY, WAVELENGTH, ERROR, WEIGHTS = "energy_eV", "wavelength_nm", "error", "pixel_weights"


def read_named_arrays(container: Container, keys: MeasuredKeys, role: Role) -> RawSpectra:
    """Reads the arrays that measured.arrays and measured.axes name, or those with the usual names."""
    if not (container.arrays or container.closed):
        raise ValueError("holds no arrays. Check that it is the right file, or save the table as CSV.")
    names = _names(container, keys, role)
    container = container.ungathered(names["data"])
    stated = {
        key: name for key, source in keys.sources.items() if (name := _source(container, source, key, keys, role))
    }
    stated = {key: names[key] for key in ("axis",) if key in names} | stated
    beside = {container.find(name) for key, name in keys.arrays.items() if key in BESIDE}
    cube = Cube(container, names, stated, keys, role)
    found = cube.spectra(but={*names.values(), *beside} - {*stated.values()})
    data = container.arrays[names["data"]]
    if ERROR in names:
        require_same_unit([container.heading(names["data"])], [container.heading(names[ERROR])])
    if WEIGHTS in data.coordinates:
        weights = container.numbers(WEIGHTS)
        if weights.shape != found.spectral.shape or not np.all(weights > 0):
            raise ValueError(f"needs one positive number in {WEIGHTS} for each energy. Interpolate them too.")
        found = replace(found, pixel_weights=weights, origin=FINISHED)
    axes = [one.known_as[0] for one in found.coordinates if one.is_axis]
    parts = {key: name for key, name in names.items() if key != "axis"} | stated
    parts |= {"axis" if len(axes) == 1 else name: name for name in map(str, axes) if name not in parts.values()}
    fixed = [one.known_as[0] for one in found.coordinates if one.name and not one.varies]
    used = {*parts.values(), *beside, *fixed, *({WEIGHTS, ENERGY, WAVELENGTH} & {*data.coordinates})}
    left = [repr(name) for name in (*container.arrays, *container.closed) if name not in used]
    # A unit is a statement of the file. A name is only a hint, and one letter not even that.
    name = names["data"].rpartition("/")[2]
    said = (data.unit, name) if len(name) > 1 or is_per_cent([name]) else (data.unit,)
    is_ours = name in MEASURABLE and "data" not in keys.arrays
    return replace(
        found,
        form=", ".join(f"{key} in {name!r}" for key, name in parts.items()) + found.form,
        spectral_name=container.heading(names["energy"]),
        values_names=said[::-1] if is_ours and data.coordinates else said,  # "counts" does not tell as much
        named_by_user=not (is_ours or quantity_in([data.unit])[0]),
        unused=(f"the array{'s' * (len(left) > 1)} {listed(left)}",) if left else (),
    )


def _names(container: Container, keys: MeasuredKeys, role: Role) -> dict[str, str]:
    """The names of the arrays "energy", "data" and perhaps "axis" and "error"."""
    quantities = [name for name in MEASURABLE if name in container.arrays]
    usual = {
        "energy": (ENERGY, WAVELENGTH),
        "data": ("data", keys.quantity, *(quantities if len(quantities) == 1 else ())),
        "axis": (keys.axis,) if keys.axis and keys.axis not in keys.axes else (),
        ERROR: (),
    }
    names = {key: name for key, options in usual.items() for name in options[::-1] if name in container.arrays}
    given = {**keys.arrays, **({"data": keys.arrays[role]} if role in keys.arrays else {})}
    if role != "data" and role in keys.arrays:
        given.pop(ERROR, None)  # which is that of the data
    for key in usual.keys() & given.keys():
        if name := container.find(given[key]):
            names[key] = name
        elif (
            role == "data"
            or (key == "data" and role in keys.arrays)
            or (key in ("energy", "data") and key not in names)
        ):
            _refuse(f"has no array {given[key]!r}", container, role)
    if not {"energy", "data"} <= names.keys():
        _refuse("does not say which arrays hold the energies and the data", container, role)
    if ERROR in container.arrays[names["data"]].coordinates:
        names.setdefault(ERROR, ERROR)
    return {key: names[key] for key in usual if key in names}


def _source(container: Container, source: int | str, axis: str, keys: MeasuredKeys, role: Role) -> str | None:
    """Finds the array of an axis. A reference or a dark may lack it."""
    if not (name := container.find(str(source))) and role == "data":
        raise ValueError(f"has no array {source!r}. Set {keys.key_of(axis)} to one of {container.listed()}.")
    return name


def _refuse(problem: str, container: Container, role: Role) -> NoReturn:
    raise ValueError(
        f'{problem}. Name them as in measured.arrays = {{ energy = "wl", {role} = "R", axis = "Vg" }}, from '
        f"{container.listed()}."
    )
