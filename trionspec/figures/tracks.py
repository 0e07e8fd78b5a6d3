"""The tracks of a map's lines: on the data, each number over the axis beside the theory, and the residual."""

from collections.abc import Iterator
from typing import Any

import h5py
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from trionspec.figures import measured
from trionspec.figures.labels import add_name
from trionspec.figures.look import PLAIN, Look
from trionspec.figures.maps import add_colour_bar, draw_map, draw_plane, set_log_scales
from trionspec.figures.scans import Scan
from trionspec.figures.style import PLATE, WIDTH, Figures, line_style, stored_keys
from trionspec.files.results import values as read
from trionspec.model.units import Array

_NUMBERS = {  # each with its error and its label
    "energy_eV": ("energy_error_eV", "energy (eV)"),
    "half_width_meV": ("half_width_error_meV", "half width\n(meV)"),
    "radiative_width_meV": ("radiative_width_error_meV", "radiative width\nΓ (meV)"),
    "area": ("area_error", "area\n(counts × eV)"),
    "gaussian_fwhm_meV": ("gaussian_fwhm_error_meV", "Gaussian full\nwidth (meV)"),
    "tail_meV": ("tail_error_meV", "tail (meV)"),
    "edge_eV": ("edge_error_eV", "edge (eV)"),
}
_THEORIES = {"theory": ("-", "theory, tracked alike"), "other_sea": ("--", "the same with the other sea")}
_MOST_ON_PLANES = 4  # lines


def figures(file: h5py.File, look: Look = PLAIN) -> Figures:
    """Draws the figures of a tracks.h5."""
    title = stored_keys(file).get("fit", {}).get("title", "fitted oscillators")
    cuts = measured.scans_of(file, look)
    figure = _map(file, cuts, look) if len(file["data"]) > 1 else _spectrum(file, look)
    figure.suptitle(f"{title}: {measured.residual_text(file)}")
    yield "tracks", figure
    if len(file["data"]) > 1:
        figure = Figure((WIDTH, 4.2))
        measured.draw_cuts(figure.subplots(), file, look)
        figure.suptitle(f"{title}: some spectra with their oscillators")
        yield "tracks_spectra", figure
    if measured.planes_of(file, look) and np.isfinite(file["line_energy_eV"][()]).any():
        yield "tracks_plane", _planes(file, look)


def draw(panel: Axes, file: h5py.File, look: Look = PLAIN, scan: Scan | None = None) -> None:
    """Draws the data with their lines: one spectrum, or a scan of a map with the tracks on it."""
    if len(file["data"]) == 1:
        measured.draw_cut(panel, file, 0, labelled=True, look=look)
        found = zip(read(file["line"]), file["line_energy_eV"][0], strict=True)
        measured.name_lines(panel, file, {name: energy for name, energy in found if np.isfinite(energy)})
    else:
        scan = scan or measured.scans_of(file, look, most=1)[0]
        _paint(panel, file, "data", scan, look)
        for i, name, style in _lines(file):
            energies = file["line_energy_eV"][()][scan.rows, i]
            for rows, face in _by_flag(file, i, scan, style["color"]):
                panel.plot(energies[rows], scan.heights[rows], mfc=face, ms=2.5, mew=0.5, **style)
            if (shown := np.flatnonzero(np.isfinite(energies))).size:
                at = energies[row := shown[shown.size // 2]], scan.heights[row]
                add_name(panel, name, at, (6, 0), va="center", color=style["color"], bbox=PLATE)
    _mark_complexes(panel, file)


def draw_number(panel: Axes, file: h5py.File, name: str, look: Look = PLAIN, scan: Scan | None = None) -> None:
    """Draws one number of each line along a scan with its errors, and the theory's as a curve."""
    (error, label), scan = _NUMBERS[name], scan or measured.scans_of(file, look, most=1)[0]
    steps, order = scan.steps.values, np.argsort(scan.steps.values, kind="stable")
    numbers, errors = (file[f"line_{column}"][()][scan.rows] for column in (name, error))
    if "line_flag" in file:  # a background would set the scale
        numbers[file["line_flag"][()][scan.rows] == b"background"] = np.nan
    theories = {kind: file[f"{kind}_{name}"][()][scan.rows] for kind in _THEORIES if f"{kind}_{name}" in file}
    for i, line, style in _lines(file):
        for rows, face in _by_flag(file, i, scan, style["color"]):
            marks: dict[str, Any] = style | {
                "mfc": face,
                "ms": 2.5,
                "mew": 0.5,
                "label": None if face == "white" else line,
            }
            panel.errorbar(steps[rows], numbers[rows, i], errors[rows, i], elinewidth=0.5, **marks)
        for kind, curves in theories.items():
            panel.plot(steps[order], curves[order, i], _THEORIES[kind][0], color=style["color"], linewidth=0.9)
    panel.set(xlabel=scan.steps.label, ylabel=label)
    is_power_law = name == "area" and scan.steps.is_log and (numbers > 0).any()
    set_log_scales(panel, scan.steps.is_log, is_power_law)
    if np.isfinite(every := np.array([numbers, *theories.values()])).any():  # a large error must not set the scale
        low, high = np.nanmin(every), np.nanmax(every)
        if is_power_law:
            panel.set_ylim(max(low, 1e-6 * high) / 2, 2 * high)
        elif name.endswith("_eV"):
            panel.set_ylim(low - (margin := 0.07 * (high - low) + 2e-4), high + margin)
        else:
            panel.set_ylim(0, 1.15 * high or 1)


def _lines(file: h5py.File) -> Iterator[tuple[int, str, dict[str, Any]]]:
    """Yields each line with the look of its points."""
    for i, name in enumerate(read(file["line"])):
        style = line_style(i)
        yield i, name, {"color": style["color"], "marker": style["marker"] or "o", "linestyle": ""}


def _by_flag(file: h5py.File, line: int, scan: Scan, colour: str) -> list[tuple[Array, str]]:
    """Parts a line's points into plain ones and flagged ones, each with the colour that fills them."""
    flagged = np.zeros(scan.rows.size, bool)
    if "line_flag" in file:
        flagged = file["line_flag"][()][scan.rows, line].astype(bool)
    return [(~flagged, colour), (flagged, "white")]


def _mark_complexes(panel: Axes, file: h5py.File) -> None:
    """Marks the computed lines of `complexes` at the foot of a panel."""
    (low, high), foot = file["energy_eV"][()][[0, -1]], panel.get_xaxis_transform()
    lines = zip(read(file["complex"]), file["complex_energy_eV"], strict=True) if "complex" in file else ()
    for label, energy in lines:
        if low < energy < high:
            panel.plot(energy, 0.015, "|", color="0.2", transform=foot)
            add_name(panel, label, (energy, 0.04), (0, 0), xycoords=foot, rotation=90, ha="center", size=6, color="0.2")


def _paint(panel: Axes, file: h5py.File, name: str, scan: Scan, look: Look) -> None:
    values, is_data = measured.shown(file, name, look), name == "data"
    colours = (look if is_data else PLAIN).colours(file.attrs["quantity"] if is_data else name, values, measured=True)
    draw_map(panel, file["energy_eV"][()], values, scan, colours)
    add_colour_bar(panel, colours, look.label(measured.quantity_label(file)) if is_data else "data − oscillators")


def _map(file: h5py.File, cuts: list[Scan], look: Look) -> Figure:
    numbers = [name for name in _NUMBERS if f"line_{name}" in file and name != "edge_eV"]
    figure = Figure((WIDTH, 1.2 + 5 * len(cuts)))
    halves = figure.subfigures(len(cuts), 2, squeeze=False, width_ratios=(1.15, 1))
    for scan, (left, right) in zip(cuts, halves, strict=True):
        top, bottom = left.subplots(2, sharex=True, sharey=True)
        draw(top, file, look, scan)
        _paint(bottom, file, "residual", scan, look)
        top.set_xlabel("")
        for panel, name in zip(right.subplots(len(numbers), sharex=True), numbers, strict=True):
            draw_number(panel, file, name, look, scan)
            panel.label_outer()
    handles = [Line2D([], [], markersize=3, label=name, **style) for _, name, style in _lines(file)]
    if "line_flag" in file and file["line_flag"][()].astype(bool).any():
        handles.append(Line2D([], [], color="0.3", marker="o", ms=3, mfc="white", linestyle="", label="flagged"))
    for kind, (dashes, label) in _THEORIES.items():
        handles += [Line2D([], [], color="0.3", ls=dashes, label=label)] * (f"{kind}_energy_eV" in file)
    if handles:
        figure.legend(handles=handles, loc="outside lower center", ncols=min(len(handles), 6))
    return figure


def _planes(file: h5py.File, look: Look) -> Figure:
    """Draws the energy, the width and the strength of the lines that are found most often, over two axes."""
    (plane,), names = measured.planes_of(file, look)[:1], read(file["line"])
    counts = np.isfinite(file["line_energy_eV"][()]).sum(axis=0)
    lines = sorted(i for i in np.argsort(-counts, kind="stable")[:_MOST_ON_PLANES] if counts[i])
    numbers = [name for name in _NUMBERS if f"line_{name}" in file][:3]
    figure = Figure((WIDTH, 0.6 + 1.9 * len(lines)))
    for i, panels in zip(lines, figure.subplots(len(lines), 3, squeeze=False, sharex=True, sharey=True), strict=True):
        for panel, name in zip(panels, numbers, strict=True):
            draw_plane(panel, plane, file[f"line_{name}"][:, i], "")
            panel.set_title(f"{names[i]}: {_NUMBERS[name][1].replace('\n', ' ')}", size="small")
            panel.label_outer()
    figure.suptitle(plane.title)
    return figure


def _spectrum(file: h5py.File, look: Look) -> Figure:
    figure = Figure((WIDTH, 4.4))
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    draw(top, file, look)
    for energy in file["theory_energy_eV"][0] if "theory_energy_eV" in file else ():
        top.plot(energy, 0.03, "^", color="0.3", transform=top.get_xaxis_transform(), label="in the theory")
    top.legend(handles=list({line.get_label(): line for line in top.lines if line.get_label()[0] != "_"}.values()))
    measured.draw_residual(bottom, file, look)
    top.label_outer()
    return figure
