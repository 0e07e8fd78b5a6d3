"""Our own result files as measurements: spectrum.h5, sweep.h5 and fit.h5."""

from typing import Any

import numpy as np

from trionspec.model.axes import AXES
from trionspec.model.observables import EMISSION
from trionspec.readers.measured.arrays.container import Container
from trionspec.readers.measured.spectra import DATASET, FINISHED, MODEL, MeasuredKeys, RawSpectra, require_size
from trionspec.version import FORMAT_VERSION


def is_ours(file: Any) -> bool:
    """Whether trionspec wrote an open HDF5 file. A lab's own may have a `kind` and a `format_version` too."""
    kind = file.attrs.get("kind")
    of_fit = {"quantity", "axis"} <= file.attrs.keys()
    return isinstance(kind, str) and ("trionspec_version" in file.attrs or (kind == "fit" and of_fit))


def read_result(file: Any, container: Container, keys: MeasuredKeys) -> RawSpectra:
    """Reads the data of a fit, or the curves of a computed spectrum or sweep."""
    try:
        if file.attrs.get("format_version", 0) > FORMAT_VERSION:
            raise ValueError(f"has format version {file.attrs['format_version']}. Upgrade trionspec to read it.")
        return (_of_fit if file.attrs["kind"] in ("fit", "track") else _of_model)(file, container, keys)
    except KeyError, IndexError, OSError, RuntimeError, TypeError:
        raise ValueError("is a damaged result. Write it again.") from None


def _of_fit(file: Any, container: Container, keys: MeasuredKeys) -> RawSpectra:
    home = _group_of_dataset(file, keys)
    part = file[home or "/"]
    if (quantity := part.attrs["quantity"]) != keys.quantity:
        raise ValueError(f'holds {quantity}. Set measured.quantity = "{quantity}".')
    energy, name = container.numbers(f"{home}energy_eV"), str(part.attrs.get("axis", ""))
    axis = container.numbers(home + name) if name in AXES else None
    values = container.numbers(f"{home}data").reshape(-1, energy.size)
    errors = container.numbers(f"{home}data_error").reshape(values.shape) if "data_error" in part else None
    weights = None
    if part.attrs.get("counts", quantity == EMISSION.name):
        weights = container.numbers(f"{home}pixel_weights") if "pixel_weights" in part else np.ones(energy.size)
    form = "the data of a fit, as they were fitted"
    return RawSpectra(energy, values, form, "eV", (), axis, name, errors, FINISHED, pixel_weights=weights)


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
    if keys.quantity not in file:
        raise ValueError(
            f"is a result of `{file.attrs['kind']}` without {keys.quantity}. Name a spectrum.h5 or a sweep.h5, and "
            "set measured.quantity to what it holds; only a [stack] gives a contrast."
        )
    dataset = file[keys.quantity]
    axes = {dimension[0].name.lstrip("/"): _values(dimension[0]) for dimension in list(dataset.dims)[:-1]}
    places = _picked(axes, keys)
    name = next((name for name in axes if name not in places), "")
    energy, axis = container.numbers("energy_eV"), axes.get(name)
    require_size(energy.size * (1 if axis is None else axis.size))
    values = np.atleast_2d(dataset[tuple(places.get(own, slice(None)) for own in axes)])
    fixed = {own: _plain(axes[own][place]) for own, place in places.items()}
    form = f"a computed {file.attrs['kind']}" + "".join(f", {own} = {_shown(value)}" for own, value in fixed.items())
    return RawSpectra(energy, values, form, "eV", (), axis, name, origin=MODEL, fixed=fixed)


def _picked(axes: dict[str, Any], keys: MeasuredKeys) -> dict[str, int]:
    """The place on each axis that measured.at fixes or that has one value. At most one axis may be left."""
    if unknown := [name for name in keys.at if name not in axes]:
        raise ValueError(f"has no axis {unknown[0]}. Set measured.at from {', '.join(axes) or 'a sweep'}.")
    places = {name: _place(name, axes[name], value) for name, value in keys.at.items()}
    places |= {name: 0 for name, own in axes.items() if own.size == 1 and name != keys.axis}
    left = [name for name in axes if name not in places]
    if len(left) > 1 or (left and left[0] not in AXES):
        kept = keys.axis or next((name for name in reversed(left) if name in AXES), None)
        choice = ", ".join(f'"{name}" = {_shown(axes[name][0])}' for name in left if name != kept)
        raise ValueError(f"steps {' and '.join(left)}. Pick one map, as in measured.at = {{ {choice} }}.")
    return places


def _plain(value: Any) -> float | str:
    return value if isinstance(value, str) else float(value)


def _values(scale: Any) -> Any:
    return (scale.asstr() if scale.dtype.kind == "O" else scale)[()]


def _shown(value: Any) -> str:
    return f'"{value}"' if isinstance(value, str) else f"{value:g}"


def _place(name: str, axis: Any, value: float | str) -> int:
    for place, own in enumerate(axis):
        if own == value if isinstance(own, str) or isinstance(value, str) else np.isclose(own, value, 1e-5, 0):
            return place
    raise ValueError(f"has no {name} = {_shown(value)}. Set measured.at from {', '.join(map(_shown, axis[:12]))}.")
