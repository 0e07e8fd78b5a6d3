"""Measured arrays, by their names."""

from dataclasses import replace
from typing import NoReturn

from trionspec.model.axes import AXES
from trionspec.model.units import Array
from trionspec.readers.measured.arrays.container import Container
from trionspec.readers.measured.axes import is_monotonic
from trionspec.readers.measured.grids import from_own_grids, from_points
from trionspec.readers.measured.quantities import is_per_cent, quantity_in, require_same_unit
from trionspec.readers.measured.spectra import BESIDE, IN_COLUMNS, IN_ROWS, MeasuredKeys, RawSpectra, Role, listed


def read_named_arrays(container: Container, keys: MeasuredKeys, role: Role) -> RawSpectra:
    """Reads the arrays that measured.arrays names, or those with the usual names."""
    if not (container.arrays or container.closed):
        raise ValueError("holds no arrays. Check that it is the right file, or save the table as CSV.")
    names = _names(container, keys, role)
    arrays = {key: container.numbers(name) for key, name in names.items()}
    labels = {key: f"{name.rpartition('/')[2]} {container.arrays[name].unit}".strip() for key, name in names.items()}
    form = ", ".join(f"{key} in {name!r}" for key, name in names.items())
    spectral, values, axis = arrays["energy"], arrays["data"], arrays.get("axis")

    def arranged(values: Array) -> RawSpectra:
        if axis is not None and axis.shape == spectral.shape == values.shape and values.ndim <= 2:  # long, or meshed
            return from_points(axis.ravel(), spectral.ravel(), values.ravel(), form)
        steps = None if values.ndim == 1 and role != "data" else axis
        own, values = _by_spectrum(spectral, values, steps, keys.layout)
        found = from_own_grids(own, values, form) if own.ndim == 2 else RawSpectra(own, values, form)
        return replace(found, axis=steps)

    found = arranged(values)
    if "error" in arrays:
        if arrays["error"].shape != values.shape:
            raise ValueError(
                f"its errors have the shape {arrays['error'].shape}, and its data {values.shape}. Give one error for "
                "each value."
            )
        require_same_unit([labels["data"]], [labels["error"]])
        found = replace(found, errors=arranged(arrays["error"]).values)
    used = {*names.values(), *(container.find(name) for key, name in keys.arrays.items() if key in BESIDE)}
    left = [repr(name) for name in (*container.arrays, *container.closed) if name not in used]
    # A unit is a statement of the file. A name is only a hint, and one letter not even that.
    name, unit = names["data"].rpartition("/")[2], container.arrays[names["data"]].unit
    said = (unit, name) if len(name) > 1 or is_per_cent([name]) else (unit,)
    return replace(
        found,
        spectral_name=labels["energy"],
        values_names=said,
        axis_name=labels.get("axis", ""),
        named_by_user=not quantity_in([unit])[0],
        unused=(f"the array{'s' * (len(left) > 1)} {listed(left)}",) if left else (),
    )


def _names(container: Container, keys: MeasuredKeys, role: Role) -> dict[str, str]:
    """The names of the arrays "energy", "data" and perhaps "axis" and "error"."""
    usual = {
        "energy": ("energy_eV", "wavelength_nm"),
        "data": ("data", keys.quantity),
        "axis": (keys.axis,) if keys.axis else tuple(AXES),
        "error": (),
    }
    names = {key: name for key, options in usual.items() for name in options[::-1] if name in container.arrays}
    given = {**keys.arrays, **({"data": keys.arrays[role]} if role in keys.arrays else {})}
    if role != "data" and role in keys.arrays:
        given.pop("error", None)  # which is that of the data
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
    if "axis" not in given and sum(name in container.arrays for name in usual["axis"]) > 1:
        _refuse("has more than one array that could be the axis", container, role)
    return {key: names[key] for key in usual if key in names}


def _refuse(problem: str, container: Container, role: Role) -> NoReturn:
    raise ValueError(
        f'{problem}. Name them as in measured.arrays = {{ energy = "wl", {role} = "R", axis = "Vg" }}, from '
        f"{container.listed()}."
    )


def _by_spectrum(spectral: Array, values: Array, axis: Array | None, layout: str | None) -> tuple[Array, Array]:
    """Turns the values to (spectrum, energy), and with them the energies if each spectrum has its own."""
    ways: dict[str | None, tuple[Array, Array]] = {layout: (spectral, values[None])}
    if values.ndim == 2:
        ways = {IN_ROWS: (spectral, values), IN_COLUMNS: (spectral.T, values.T)}
    fits = [
        (own, way)
        for name, (own, way) in ways.items()
        if layout in (None, name)
        and way.ndim == 2
        and (own.shape == way.shape[1:] or (own.shape == way.shape and is_monotonic(own[0])))
        and (axis is None or axis.shape == way.shape[:1])
    ]
    if len(fits) > 1:
        raise ValueError(
            f'could have its spectra either way round. Set measured.layout to "{IN_ROWS}" for data[spectrum, '
            f'energy], or to "{IN_COLUMNS}".'
        )
    if not fits:
        of_axis = "" if axis is None else f" and an axis of shape {axis.shape}"
        raise ValueError(
            f"its data of shape {values.shape} do not match energies of shape {spectral.shape}{of_axis}. Check "
            "measured.arrays and measured.layout."
        )
    return fits[0]
