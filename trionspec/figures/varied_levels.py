"""The levels of `wannier` or `trion` over the keys of `sweep.vary`."""

import h5py
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from trionspec.errors import InputError
from trionspec.figures.look import PLAIN, Look
from trionspec.figures.maps import draw_plane, set_log_scales
from trionspec.figures.scans import planes, scans
from trionspec.figures.style import WIDTH, line_style, material, state_name
from trionspec.files.results import axis_names, values
from trionspec.model.units import Array

_PANELS = {
    "binding_meV": "binding (meV)",
    "energy_eV": "energy (eV)",
    "radius_nm": "radius (nm)",
    "radiative_lifetime_ps": "radiative lifetime (ps)",
}
_MOST_PLANES = 3


def figure_of(file: h5py.File, kind: str, look: Look) -> Figure:
    """Draws some numbers of each level over one key. Under them, two keys also get the first bindings as maps."""
    names = [name for name in _PANELS if np.isfinite(file.get(f"sweep_{name}", np.nan)).any()]
    axes, count = _points(file)
    over_two = planes(axes, count, look.at, most=1)
    figure = Figure((WIDTH * 1.15, 3.3 + 2.4 * len(over_two)))
    upper, *lower = figure.subfigures(1 + len(over_two), squeeze=False)[:, 0]
    panels = upper.subplots(1, len(names), squeeze=False)[0]
    for panel, name in zip(panels, names, strict=True):
        _draw_curves(panel, file, name, look)
    panels[0].set_title(scans(axes, count, look.at, most=1)[0].title, loc="left")
    handles = panels[0].get_legend_handles_labels()
    upper.legend(*handles, loc="outside right center", ncols=1 + len(handles[0]) // 14)
    for part, plane in zip(lower, over_two, strict=True):
        bindings = list(_levels(file, "binding_meV").items())[:_MOST_PLANES]
        for panel, (label, binding) in zip(part.subplots(1, len(bindings), squeeze=False)[0], bindings, strict=True):
            draw_plane(panel, plane, binding, f"binding of {label} (meV)")
            panel.label_outer()
        part.suptitle(plane.title)
    figure.suptitle(f"{kind} of {material(file)}")
    return figure


def draw(panel: Axes, file: h5py.File, name: str, look: Look = PLAIN) -> None:
    """Draws one number of each level on a user's axes."""
    held = [key.removeprefix("sweep_") for key in file if key.startswith("sweep_") and key != "sweep_label"]
    if name not in held:
        remedy = f"Use one of {', '.join(held)}." if held else "Give the config a key in sweep.vary."
        raise InputError(f"quantity: {name!r} cannot be drawn over a varied key. {remedy}")
    _draw_curves(panel, file, name, look)
    panel.set_title(scans(*_points(file), look.at, most=1)[0].title)
    panel.legend()


def _draw_curves(panel: Axes, file: h5py.File, name: str, look: Look) -> None:
    scan = scans(*_points(file), look.at, most=1)[0]
    for number, (label, numbers) in enumerate(_levels(file, name).items()):
        panel.plot(scan.steps.values, numbers[scan.rows], label=label, markersize=3, **line_style(number))
    set_log_scales(panel, scan.steps.is_log, look.scale == "log" and name != "energy_eV")
    panel.set(xlabel=scan.steps.label, ylabel=_PANELS.get(name, name))


def _points(file: h5py.File) -> tuple[dict[str, Array], int]:
    """Gives each key's value at every point of the grid, and the number of points."""
    keys = axis_names(file["sweep_binding_meV"])[:-1]
    grids = np.meshgrid(*(file[key][()] for key in keys), indexing="ij")
    return {key: grid.ravel() for key, grid in zip(keys, grids, strict=True)}, grids[0].size


def _levels(file: h5py.File, name: str) -> dict[str, Array]:
    """Reads one number of each level at every point."""
    labels = [state_name(label, file.attrs["kind"] == "wannier") for label in values(file["sweep_label"])]
    return dict(zip(labels, file[f"sweep_{name}"][()].reshape(-1, len(labels)).T, strict=True))
