"""The χ of an inversion: the data with their model, and Im χ with its band, its twin and the theory."""

import h5py
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from trionspec.figures import measured
from trionspec.figures.look import PLAIN, Look
from trionspec.figures.maps import add_colour_bar, draw_map
from trionspec.figures.scans import spread
from trionspec.figures.style import ENERGY, WIDTH, Figures, stored_keys
from trionspec.model.observables import CHI_IMAG

_CUTS = 5
_MOST_HEIGHT = 2.5  # times the peak: a twin that is higher leaves the panel
_FOUND = "#0072B2"
_CURVES = {  # each with its label, its colour and its line
    CHI_IMAG.name: ("from the data, ± one error", _FOUND, "-"),
    "twin_chi_imag_nm": ("its twin, which fits as well", "#CC79A7", "--"),
    "theory_chi_imag_nm": ("theory", "0.15", ":"),
}


def figures(file: h5py.File, look: Look = PLAIN) -> Figures:
    """Draws the figure of a chi.h5."""
    figure = Figure((WIDTH, 6.2))
    if len(file["data"]) == 1:
        top, middle, bottom = figure.subplots(3, sharex=True, height_ratios=(2.4, 1, 3))
        measured.draw_cut(top, file, 0, labelled=True, look=look)
        top.legend()
        measured.draw_residual(middle, file, look)
        draw(bottom, file, look)
        top.label_outer()
        middle.label_outer()
    else:
        (left, right), (cuts, chis) = figure.subplots(2, 2, sharex=True, height_ratios=(1, 1.6))
        scan, energy = measured.scans_of(file, look, most=1)[0], file["energy_eV"][()]
        for panel, name, values, label, scale in (
            (left, "residual", measured.shown(file, "residual", look), "data − model", PLAIN),
            (right, CHI_IMAG.name, look.spectra(energy, file[CHI_IMAG.name][()]), look.label(CHI_IMAG.label), look),
        ):
            colours = scale.colours(name, values[scan.rows], measured=name == "residual")
            draw_map(panel, energy, values, scan, colours)
            add_colour_bar(panel, colours, label, location="top")
            panel.set_xlabel("")
        measured.draw_cuts(cuts, file, look, scan)
        draw(chis, file, look)
    title = stored_keys(file).get("fit", {}).get("title", "χ with no line shape")
    figure.suptitle(f"{title}: {measured.residual_text(file)}")
    yield "chi", figure


def draw(panel: Axes, file: h5py.File, look: Look = PLAIN) -> None:
    """Draws Im χ of one spectrum, or of a few spectra of a map above each other."""
    energy, rows, names = file["energy_eV"][()], np.zeros(1, int), []
    if is_map := len(file["data"]) > 1:
        scan = measured.scans_of(file, look, most=1)[0]
        picked = np.argsort(scan.steps.values, kind="stable")[spread(scan.rows.size, _CUTS)]
        rows, names = scan.rows[picked], [scan.steps.text(number) for number in picked]
    stored = {name: file[name][()][rows] for name in _CURVES if name in file}
    stored = {name: curves for name, curves in stored.items() if name == CHI_IMAG.name or np.isfinite(curves).any()}
    found, error = stored[CHI_IMAG.name], file["chi_imag_error_nm"][()][rows] * (not look.derivative)
    # The band's edges come last. All are normalised alike, so that they stay comparable.
    shown = look.spectra(energy, np.array([*stored.values(), np.maximum(found - error, 0), found + error]), like=found)
    if is_map:
        shown = look.for_stacking(CHI_IMAG.name, shown)
        shown += 0.6 * np.nanmedian(np.ptp(shown[0], axis=1)) * np.arange(rows.size)[:, None]
        panel.set_ylim(np.nanmax(shown) * np.array([-0.03, 1.08 + 0.08 * len(stored)]))  # with room for the legend
    else:
        look.set_scale(panel, CHI_IMAG.name, shown[:-2])
    for low, high in zip(*shown[-2:], strict=True):
        panel.fill_between(energy, low, high, color=_FOUND, alpha=0.25, linewidth=0)
    for name, curves in zip(stored, shown, strict=False):
        label, colour, style = _CURVES[name]
        panel.plot(energy, curves.T, color=colour, linestyle=style, linewidth=1)[0].set_label(label)
    for name, curve in zip(names, shown[0], strict=False):
        panel.annotate(name, (energy[-1], curve[-1]), (3, 0), textcoords="offset points", va="center")
    panel.set(xlabel=ENERGY, ylabel=(look.stacked_label if is_map else look.label)(CHI_IMAG.label))
    panel.margins(x=0)
    if not is_map and look.scale == "linear" and panel.get_ylim()[1] > (top := _MOST_HEIGHT * shown[0].max()):
        panel.set_ylim(max(panel.get_ylim()[0], 1.5 * shown[0].min() - 0.03 * top), top)
    panel.legend(loc="upper left" if is_map else "best")
