"""The tracks of a map's lines: on the data, each number over the axis beside the theory, and the residual."""

import h5py
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from trionspec.figures import measured
from trionspec.figures.colours import map_colours, residual_colours
from trionspec.figures.style import ENERGY, PLATE, WIDTH, Figures, stored_keys
from trionspec.files.results import values as read

_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_NUMBERS = {  # each with its error and its label
    "energy_eV": ("energy_error_eV", "energy (eV)"),
    "half_width_meV": ("half_width_error_meV", "half width\nγ (meV)"),
    "radiative_width_meV": ("radiative_width_error_meV", "radiative width\nΓ (meV)"),
    "area": ("area_error", "area (counts × eV)"),
    "gaussian_fwhm_meV": ("gaussian_fwhm_error_meV", "Gaussian full\nwidth (meV)"),
}


def figures(file: h5py.File) -> Figures:
    """Draws the figures of a tracks.h5."""
    is_map, title = len(file["data"]) > 1, stored_keys(file).get("fit", {}).get("title", "fitted oscillators")
    figure = _map(file) if is_map else _spectrum(file)
    figure.suptitle(f"{title}: {measured.residual_text(file)}")
    yield "tracks", figure
    if is_map:
        figure = Figure((WIDTH, 4.2))
        measured.draw_cuts(figure.subplots(), file)
        figure.suptitle(f"{title}: some spectra with their oscillators")
        yield "tracks_spectra", figure


def draw(panel: Axes, file: h5py.File) -> None:
    """Draws the data with their lines: a map with the tracks on it, or one spectrum."""
    if len(file["data"]) == 1:
        measured.draw_cut(panel, file, 0, labelled=True)
        found = zip(read(file["line"]), file["line_energy_eV"][0], strict=True)
        measured.name_lines(panel, file, {name: energy for name, energy in found if np.isfinite(energy)})
        panel.set(xlabel=ENERGY, ylabel=measured.quantity_label(file))
        return
    _paint(panel, file, "data", map_colours(file.attrs["quantity"], file["data"][()]), measured.quantity_label(file))
    rows, heights = measured.map_rows(file)
    for i, (name, colour) in enumerate(_lines(file)):
        energies = file["line_energy_eV"][()][rows, i]
        panel.plot(energies, heights, "o", markersize=2.2, color=colour, markeredgecolor="white", markeredgewidth=0.3)
        if (shown := np.flatnonzero(np.isfinite(energies))).size:
            row = shown[(6 - i % 5) * shown.size // 7]  # neighbours are named at different heights
            at = energies[row], heights[row]
            panel.annotate(name, at, (7, 0), textcoords="offset points", va="center", color=colour, bbox=PLATE)


def draw_number(panel: Axes, file: h5py.File, name: str) -> None:
    """Draws one number of each line over the axis with its errors, and the theory's as a curve."""
    axis, (error, label) = measured.map_axis(file), _NUMBERS[name]
    order, numbers = np.argsort(axis.values, kind="stable"), file[f"line_{name}"][()]
    for i, (line, colour) in enumerate(_lines(file)):
        errors = file[f"line_{error}"][:, i]
        panel.errorbar(axis.values, numbers[:, i], errors, fmt="o", color=colour, ms=2, elinewidth=0.6, label=line)
        if f"theory_{name}" in file:
            panel.plot(axis.values[order], file[f"theory_{name}"][()][order, i], color=colour, linewidth=0.9)
    panel.set(xlabel=axis.label, ylabel=label)
    if name != "energy_eV" and np.isfinite(numbers).any():  # the error of a faint line must not set the scale
        every = [numbers, *([file[f"theory_{name}"][()]] if f"theory_{name}" in file else [])]
        panel.set_ylim(0, 1.15 * np.nanmax(every))


def _lines(file: h5py.File) -> list[tuple[str, str]]:
    return [(name, _COLOURS[i % len(_COLOURS)]) for i, name in enumerate(read(file["line"]))]


def _paint(panel: Axes, file: h5py.File, name: str, colours: ScalarMappable, label: str) -> None:
    measured.paint(panel, file, file[name][()], colours)
    measured.label_rows(panel, file)
    panel.figure.colorbar(colours, ax=panel, label=label, pad=0.02)


def _map(file: h5py.File) -> Figure:
    figure, numbers = Figure((WIDTH, 6.2)), [name for name in _NUMBERS if f"line_{name}" in file]
    left, right = figure.subfigures(1, 2, squeeze=False, width_ratios=(1.15, 1))[0]
    top, bottom = left.subplots(2, sharex=True, sharey=True)
    draw(top, file)
    _paint(bottom, file, "residual", residual_colours(file["residual"][()]), "data − oscillators")
    top.set_xlabel("")
    for panel, name in zip(right.subplots(len(numbers), sharex=True), numbers, strict=True):
        draw_number(panel, file, name)
        panel.label_outer()
    handles = [Line2D([], [], color=c, marker="o", markersize=3, linestyle="", label=name) for name, c in _lines(file)]
    handles += [Line2D([], [], color="0.3", label="theory, tracked alike")] * ("theory_energy_eV" in file)
    if handles:
        figure.legend(handles=handles, loc="outside lower center", ncols=min(len(handles), 6))
    return figure


def _spectrum(file: h5py.File) -> Figure:
    figure = Figure((WIDTH, 4.4))
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    draw(top, file)
    for energy in file["theory_energy_eV"][0] if "theory_energy_eV" in file else ():
        top.plot(energy, 0.03, "^", color="0.3", transform=top.get_xaxis_transform(), label="in the theory")
    top.legend(handles=list({line.get_label(): line for line in top.lines if line.get_label()[0] != "_"}.values()))
    measured.draw_residual(bottom, file)
    top.label_outer()
    return figure
