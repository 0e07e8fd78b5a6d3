"""Measured spectra with a model, as the figures of `fit` and `track` both draw them.

A `part` is the group of a result file that holds one data set. Unless a fit has [datasets], it is the file itself.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import h5py
import numpy as np
from matplotlib.axes import Axes

from trionspec.figures import scans
from trionspec.figures.labels import add_name
from trionspec.figures.look import PLAIN, Look
from trionspec.figures.maps import add_colour_bar, draw_map
from trionspec.figures.scans import Plane, Scan, spread
from trionspec.figures.style import ENERGY
from trionspec.files.results import stored_axes
from trionspec.model.observables import OBSERVABLES
from trionspec.model.units import Array

DATA, MODEL, SPIKE, MISFIT = "#808080", "#D55E00", "#0072B2", "#009E73"
_CUTS = 5
_MOST_DOTS = 20_000  # of one spectrum: more would only blacken the same pixels


def residual_text(part: h5py.Group) -> str:
    return f"residual {100 * part.attrs['relative_residual']:.2g} % of the range"


def quantity_label(part: h5py.Group) -> str:
    observable = OBSERVABLES[part.attrs["quantity"]]
    return f"{observable.label} (counts)" if observable.in_counts or part.attrs.get("counts") else observable.label


def model_label(part: h5py.Group) -> str:
    return "fitted model" if "parameter" in part.file else "model"


def scans_of(part: h5py.Group, look: Look = PLAIN, most: int = 3) -> list[Scan]:
    """Cuts the spectra into a few scans along one axis. A map over one axis is one scan."""
    return scans.scans(stored_axes(part), len(part["data"]), _at(part, look), most)


def planes_of(part: h5py.Group, look: Look = PLAIN, most: int = 2) -> list[Plane]:
    """Cuts the spectra into a few planes of two axes. A map over one axis has none."""
    return scans.planes(stored_axes(part), len(part["data"]), _at(part, look), most)


def _at(part: h5py.Group, look: Look) -> dict[str, Any]:
    """Picks what `at` says of this data set. The others of a joint fit may have other axes."""
    return {name: value for name, value in look.at.items() if name in part or part == part.file}


def shown(part: h5py.Group, name: str, look: Look, rows: Array | slice = slice(None)) -> Array:
    """Reads a map such as "data" as the user wants it shown. All are normalised by the model, which has no spikes."""
    values, model = part[name][()][rows], part["model"][()][rows] if look.normalise else None
    if look.derivative:
        values = np.where(part["spike"][()][rows] & (name != "model"), np.nan, values)
    return look.spectra(part["energy_eV"][()], values, like=model)


def draw_maps(grid: Array, part: h5py.Group, titles: Mapping[str, str], cuts: Sequence[Scan], look: Look) -> None:
    """Draws maps on a (scan, map) grid of panels, with colour bars below. `titles` has each map's dataset and title.

    "data" and "model" share one scale. Any others, such as "residual", share a linear one that is white at zero.
    """
    energy, rows = part["energy_eV"][()], np.concatenate([scan.rows for scan in cuts])
    maps = {name: shown(part, name, look) for name in titles}
    own = [name for name in titles if name in ("data", "model")]
    for names, quantity, label, scale in (
        (own, part.attrs["quantity"], look.label(quantity_label(part)), look),
        ([name for name in titles if name not in own], "residual", "residual", PLAIN),
    ):
        if not names:
            continue
        colours = scale.colours(quantity, maps[names[0]][rows], measured=True)
        panels = grid[:, [list(titles).index(name) for name in names]]
        for name, column in zip(names, panels.T, strict=True):
            column[0].set_title(titles[name])
            for panel, scan in zip(column, cuts, strict=True):
                draw_map(panel, energy, maps[name], scan, colours)
                panel.locator_params(axis="x", nbins=7 - len(titles))
                panel.label_outer()
        add_colour_bar(panels, colours, label, location="bottom", aspect=20 * len(names), shrink=0.8)


def draw_cut(panel: Axes, part: h5py.Group, row: int, labelled: bool = False, look: Look = PLAIN) -> None:
    """Draws one spectrum and its model."""
    data, model = (shown(part, name, look, np.array([row]))[0] for name in ("data", "model"))
    _draw_pair(panel, part, row, data, model, labelled)
    panel.set(xlabel=ENERGY, ylabel=look.label(quantity_label(part)))
    look.set_scale(panel, part.attrs["quantity"], np.append(data[part["spike"][row] == 0], model))


def _draw_pair(panel: Axes, part: h5py.Group, row: int, data: Array, model: Array, labelled: bool) -> None:
    """Draws data as dots and the model as a curve. A spike is marked on the model, so that it cannot set the scale."""
    energy, spike = part["energy_eV"][()], part["spike"][row] > 0
    dots = np.flatnonzero(~spike)[:: 1 + energy.size // _MOST_DOTS]
    names = ("data", model_label(part)) if labelled else (None, None)
    panel.plot(energy[dots], data[dots], ".", color=DATA, markersize=2, rasterized=True, label=names[0])
    panel.plot(energy, model, color=MODEL, linewidth=0.9, label=names[1])
    if spike.any():
        panel.plot(energy[spike], model[spike], "x", color=SPIKE, markersize=4)
    panel.margins(x=0)


def draw_cuts(panel: Axes, part: h5py.Group, look: Look = PLAIN, scan: Scan | None = None) -> None:
    """Draws a few spectra of a scan above each other. Without one, it takes the scan through the middle of the map."""
    scan = scan or scans_of(part, look, most=1)[0]
    picked = np.argsort(scan.steps.values, kind="stable")[spread(scan.rows.size, _CUTS)]
    rows, last = scan.rows[picked], part["energy_eV"][-1]
    both = np.array([shown(part, name, look, rows) for name in ("data", "model")])
    data, model = look.for_stacking(part.attrs["quantity"], both)
    heights, ends = np.ptp(model, axis=1), np.nan_to_num(model[:, -1])
    step = max(0.8 * np.median(heights), 0.12 * heights.max()) or np.nanmax(np.abs(data - model))
    for number, row in enumerate(rows):
        offset = number * step + ends[0] - ends[number]  # the right ends, which bear the labels, lie evenly apart
        _draw_pair(panel, part, row, data[number] + offset, model[number] + offset, labelled=number == 0)
        end = last, model[number, -1] + offset
        panel.annotate(scan.steps.text(picked[number]), end, (3, 0), textcoords="offset points", va="center")
    panel.set(xlabel=ENERGY, ylabel=look.stacked_label(quantity_label(part)))
    panel.set_title(scan.title, loc="left")


def name_lines(panel: Axes, part: h5py.Group, lines: Mapping[str, float]) -> None:
    """Marks and names the lines at some energies in eV, whether or not anything is to be seen there."""
    low, high = part["energy_eV"][()][[0, -1]]
    for name, energy in lines.items():
        if low <= energy <= high:
            panel.axvline(energy, color="0.75", linestyle=":", linewidth=0.7, zorder=0)
            add_name(panel, name, (energy, 1), (2, -11), xycoords=panel.get_xaxis_transform())
    panel.margins(y=0.16)


def draw_residual(panel: Axes, part: h5py.Group, look: Look = PLAIN) -> None:
    """Draws the residual of one spectrum, with the misfit if the fit allowed for one."""
    panel.axhline(0, color=MODEL, linewidth=0.6)
    panel.plot(part["energy_eV"][()], shown(part, "residual", look)[0], color=DATA, linewidth=0.7)
    if "misfit" in part:
        panel.plot(part["energy_eV"][()], shown(part, "misfit", look)[0], color=MISFIT, linewidth=0.9)
    panel.set(xlabel=ENERGY, ylabel="data − model")
