"""A fit: data, model and residual side by side with a few cuts."""

from collections.abc import Mapping
from dataclasses import replace

import h5py
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from trionspec.figures import fit_numbers
from trionspec.figures.look import PLAIN, Look
from trionspec.figures.measured import (
    DATA,
    MISFIT,
    MODEL,
    SPIKE,
    draw_cut,
    draw_cuts,
    draw_maps,
    draw_residual,
    model_label,
    name_lines,
    residual_text,
    scans_of,
)
from trionspec.figures.style import ENERGY, WIDTH, Figures, material, state_name, stored_keys
from trionspec.files.results import stored_axes
from trionspec.files.results import values as read
from trionspec.model.observables import CHI_IMAG
from trionspec.model.sheets import line_in_sheet, sheet_of_line
from trionspec.model.units import Array


def figures(file: h5py.File, look: Look) -> Figures:
    """Draws the figures of a fit.h5. A joint fit gets an overview, and each data set its own under its name."""
    title = stored_keys(file).get("fit", {}).get("title", material(file))
    state = "" if file.attrs["converged"] else ", NOT CONVERGED"
    if "datasets" not in file:
        yield from _of_dataset(file, title, state, "", look)
        return
    parts = {name: file["datasets"][name] for name in read(file["dataset"])}
    figure = _overview(parts, look)
    figure.suptitle(f"{title}: joint fit{state}")
    yield "fit", figure
    for name, part in parts.items():
        yield from _of_dataset(part, f"{title}, {name}", state, f"-{name}", _for_part(part, look))


def draw(panel: Axes, part: h5py.Group, row: int | None = None, look: Look = PLAIN) -> None:
    """Draws one spectrum with its model on a user's axes. Of a map it draws a few, unless `row` picks one."""
    if row is None and len(part["data"]) > 1:
        draw_cuts(panel, part, look)
        return
    draw_cut(panel, part, row or 0, labelled=True, look=look)
    if "model_line" in part:
        names = (line_in_sheet(sheet, state_name(line)) for sheet, line in map(sheet_of_line, read(part["model_line"])))
        name_lines(panel, part, dict(zip(names, part["model_line_energy_eV"][()], strict=True)))


def draw_terms(panel: Axes, energy: Array, terms: Mapping[str, Array]) -> None:
    """Draws Im χ of each term. One that only refracts, as a real background does, is left out."""
    for name, curve in terms.items():
        if curve.any():
            panel.plot(energy, curve, label=name, linewidth=0.9)
    panel.set(xlabel=ENERGY, ylabel=CHI_IMAG.label)
    panel.margins(x=0)
    panel.legend()


def _of_dataset(part: h5py.Group, title: str, state: str, suffix: str, look: Look) -> Figures:
    """Draws the figures of one data set."""
    is_map = len(part["data"]) > 1
    figure = _map(part, look) if is_map else _spectrum(part, look)
    _add_legend(figure, [part], shows_misfit=not is_map)
    figure.suptitle(f"{title}: {residual_text(part)}{state}")
    yield f"fit{suffix}", figure
    for name, subject, figure in fit_numbers.figures(part, look) if is_map else ():
        figure.suptitle(f"{title}: {subject}{state}")
        yield name + suffix, figure


def _for_part(part: h5py.Group, look: Look) -> Look:
    """Leaves out of `--at` the axes that only other data sets of a joint fit have."""
    others = {name for other in part.parent.values() for name in stored_axes(other)} - set(stored_axes(part))
    return replace(look, at={name: value for name, value in look.at.items() if name not in others})


def _add_legend(figure: Figure, parts: list[h5py.Group], shows_misfit: bool) -> None:
    handles = [
        Line2D([], [], color=DATA, marker=".", linestyle="", label="data"),
        Line2D([], [], color=MODEL, label=model_label(parts[0])),
    ]
    if shows_misfit and "misfit" in parts[0]:
        handles.append(Line2D([], [], color=MISFIT, label="misfit that the fit allowed for"))
    if any(part["spike"][()].any() for part in parts):
        handles.append(Line2D([], [], color=SPIKE, marker="x", markersize=4, linestyle="", label="spike, left out"))
    figure.legend(handles=handles, loc="outside lower center", ncols=4)


def _overview(parts: Mapping[str, h5py.Group], look: Look) -> Figure:
    """Draws data and model of each data set in a panel of its own."""
    columns = min(len(parts), 2)
    rows = -(-len(parts) // columns)
    figure = Figure((WIDTH, 0.6 + 3.0 * rows))
    for number, (name, part) in enumerate(parts.items(), 1):
        panel = figure.add_subplot(rows, columns, number)
        draw(panel, part, look=_for_part(part, look))
        cut = panel.get_title("left")
        panel.set_title("", loc="left")
        panel.set_title(f"{name}: {residual_text(part)}\n{cut}".strip())
        panel.locator_params(axis="x", nbins=5)
    _add_legend(figure, list(parts.values()), shows_misfit=False)
    return figure


def _spectrum(part: h5py.Group, look: Look) -> Figure:
    """Draws the spectrum, under it the residual with the misfit, and last the terms of χ if there are several."""
    energy = part["energy_eV"][()]
    terms = dict(zip(read(part["term"]), part["term_chi_imag_nm"][:, 0], strict=True)) if "term" in part else {}
    heights = (3, 1, 1.5) if sum(curve.any() for curve in terms.values()) > 1 else (3, 1)
    figure = Figure((WIDTH, 1.1 * sum(heights)))
    top, middle, *below = panels = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    draw(top, part, look=look)
    draw_residual(middle, part, look)
    for panel in below:
        draw_terms(panel, energy, terms)
        highest = max(curve.max() for curve in terms.values())
        panel.set(yscale="log", ylim=(3e-4 * highest, 2 * highest))  # 2s is a hundred times lower than 1s
        panel.yaxis.set_major_formatter("{x:g}")
        panel.legend(ncols=4, loc="upper right", fontsize="small")
    for panel in panels:
        panel.label_outer()
    return figure


def _map(part: h5py.Group, look: Look) -> Figure:
    """Draws data, model, residual and any misfit in colour for a few cuts, and under them some spectra of one."""
    cuts, titles = scans_of(part, look), {"data": "data", "model": model_label(part), "residual": "data − model"}
    if "misfit" in part:
        titles["misfit"] = "of that, misfit"
    heights = 1.3 + 1.7 * len(cuts), 3.2
    figure = Figure((WIDTH, sum(heights)))
    upper, lower = figure.subfigures(2, squeeze=False, height_ratios=heights)[:, 0]
    grid = upper.subplots(len(cuts), len(titles), squeeze=False, sharex=True, sharey="row")
    draw_maps(grid, part, titles, cuts, look)
    energy, spikes = part["energy_eV"][()], part["spike"][()]
    for panel, cut in zip(grid[:, 2], cuts, strict=True):
        rows, columns = np.nonzero(spikes[cut.rows])
        panel.plot(energy[columns], cut.heights[rows], "x", color=SPIKE, markersize=3, markeredgewidth=0.6)
    draw_cuts(lower.subplots(), part, look)
    return figure
