"""A fit: data, model and residual side by side with a few cuts, and what it found for each spectrum of a map."""

from collections.abc import Mapping

import h5py
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D

from trionspec.figures.colours import map_colours, residual_colours
from trionspec.figures.measured import (
    DATA,
    MISFIT,
    MODEL,
    SPIKE,
    draw_cut,
    draw_cuts,
    draw_residual,
    label_rows,
    map_axis,
    map_rows,
    model_label,
    name_lines,
    paint,
    quantity_label,
    residual_text,
)
from trionspec.figures.style import COLOURS, ENERGY, WIDTH, Figures, material, power_of_ten, state_name, stored_keys
from trionspec.files.results import values as read
from trionspec.model.observables import CHI_IMAG
from trionspec.model.sheets import line_in_sheet, sheet_of_line
from trionspec.model.units import Array


def figures(file: h5py.File) -> Figures:
    """Draws the figures of a fit.h5. A joint fit gets an overview, and each data set its own under its name."""
    title = stored_keys(file).get("fit", {}).get("title", material(file))
    state = "" if file.attrs["converged"] else ", NOT CONVERGED"
    if "datasets" not in file:
        yield from _of_dataset(file, title, state, "")
        return
    parts = {name: file["datasets"][name] for name in read(file["dataset"])}
    figure = _overview(parts)
    figure.suptitle(f"{title}: joint fit{state}")
    yield "fit", figure
    for name, part in parts.items():
        yield from _of_dataset(part, f"{title}, {name}", state, f"-{name}")


def draw(panel: Axes, part: h5py.Group, row: int | None = None) -> None:
    """Draws one spectrum with its model on a user's axes. Of a map it draws a few, unless `row` picks one."""
    if row is None and len(part["data"]) > 1:
        draw_cuts(panel, part)
        return
    draw_cut(panel, part, row or 0, labelled=True)
    if "model_line" in part:
        names = (line_in_sheet(sheet, state_name(line)) for sheet, line in map(sheet_of_line, read(part["model_line"])))
        name_lines(panel, part, dict(zip(names, part["model_line_energy_eV"][()], strict=True)))
    panel.set(xlabel=ENERGY, ylabel=quantity_label(part))


def draw_terms(panel: Axes, energy: Array, terms: Mapping[str, Array]) -> None:
    """Draws Im χ of each term. One that only refracts, as a real background does, is left out."""
    for name, curve in terms.items():
        if curve.any():
            panel.plot(energy, curve, label=name, linewidth=0.9)
    panel.set(xlabel=ENERGY, ylabel=CHI_IMAG.label)
    panel.margins(x=0)
    panel.legend()


def _of_dataset(part: h5py.Group, title: str, state: str, suffix: str) -> Figures:
    """Draws the figures of one data set. Files of format 2 hold neither densities nor heights."""
    is_map = len(part["data"]) > 1
    figure = _map(part) if is_map else _spectrum(part)
    _add_legend(figure, [part], shows_misfit=not is_map)
    figure.suptitle(f"{title}: {residual_text(part)}{state}")
    yield f"fit{suffix}", figure
    if is_map and "line_height" in part:
        figure = _heights(part)
        figure.suptitle(f"{title}: fitted light of each line{state}")
        yield f"fit_heights{suffix}", figure
    elif is_map and "spectrum_density_cm2" in part and np.any(part["spectrum_density_error_cm2"][()] != 0):
        figure = _densities(part)
        figure.suptitle(f"{title}: fitted density{state}")
        yield f"fit_density{suffix}", figure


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


def _overview(parts: Mapping[str, h5py.Group]) -> Figure:
    """Draws data and model of each data set in a panel of its own."""
    columns = min(len(parts), 2)
    rows = -(-len(parts) // columns)
    figure = Figure((WIDTH, 0.6 + 3.0 * rows))
    for number, (name, part) in enumerate(parts.items(), 1):
        panel = figure.add_subplot(rows, columns, number)
        draw(panel, part)
        panel.set_title(f"{name}: {residual_text(part)}")
        panel.locator_params(axis="x", nbins=5)
    _add_legend(figure, list(parts.values()), shows_misfit=False)
    return figure


def _spectrum(part: h5py.Group) -> Figure:
    """Draws the spectrum, under it the residual with the misfit, and last the terms of χ if there are several."""
    energy = part["energy_eV"][()]
    terms = dict(zip(read(part["term"]), part["term_chi_imag_nm"][:, 0], strict=True)) if "term" in part else {}
    heights = (3, 1, 1.5) if sum(curve.any() for curve in terms.values()) > 1 else (3, 1)
    figure = Figure((WIDTH, 1.1 * sum(heights)))
    top, middle, *below = panels = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    draw(top, part)
    draw_residual(middle, part)
    for panel in below:
        draw_terms(panel, energy, terms)
        highest = max(curve.max() for curve in terms.values())
        panel.set(yscale="log", ylim=(3e-4 * highest, 2 * highest))  # 2s is a hundred times lower than 1s
        panel.yaxis.set_major_formatter("{x:g}")
        panel.legend(ncols=4, loc="upper right", fontsize="small")
    for panel in panels:
        panel.label_outer()
    return figure


def _map(part: h5py.Group) -> Figure:
    figure = Figure((WIDTH, 6.2))
    upper, lower = figure.subfigures(2, squeeze=False, height_ratios=(1, 1.05))[:, 0]
    _draw_maps(upper, part)
    draw_cuts(lower.subplots(), part)
    return figure


def _draw_maps(figure: SubFigure, part: h5py.Group) -> None:
    """Draws data, model and residual in colour, and the misfit if the fit allowed for one."""
    energy, residual, (rows, heights) = part["energy_eV"][()], part["residual"][()], map_rows(part)
    maps = {"data": part["data"][()], model_label(part): part["model"][()], "data − model": residual}
    if "misfit" in part:
        maps["of that, misfit"] = part["misfit"][()]
    scales = map_colours(part.attrs["quantity"], maps["data"]), residual_colours(residual)
    panels = figure.subplots(1, len(maps), sharex=True, sharey=True)
    for number, (panel, (title, shown)) in enumerate(zip(panels, maps.items(), strict=True)):
        paint(panel, part, shown, scales[number // 2])
        panel.set_title(title)
        panel.locator_params(axis="x", nbins=7 - len(maps))
    spike_rows, spike_columns = np.nonzero(part["spike"][()][rows])
    panels[2].plot(energy[spike_columns], heights[spike_rows], "x", color=SPIKE, markersize=3, markeredgewidth=0.6)
    label_rows(panels[0], part)
    for scale, own, label in zip(scales, (panels[:2], panels[2:]), (quantity_label(part), "residual"), strict=True):
        figure.colorbar(scale, ax=own, location="bottom", label=label, aspect=20 * len(own), shrink=0.8)


def _densities(part: h5py.Group) -> Figure:
    """Draws each spectrum's density, and under it the error, which is often too small to show as a bar."""
    figure, axis = Figure((0.7 * WIDTH, 4.0)), map_axis(part)
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(5, 2))
    density, error = part["spectrum_density_cm2"][()], part["spectrum_density_error_cm2"][()]
    carrier, known = read(part["spectrum_carrier"]), np.isfinite(error)
    (scale, unit), (error_scale, error_unit) = power_of_ten(density), power_of_ten(np.where(known, error, 0.0))
    kinds = {f"{kind}s": (colour, (carrier == kind) & (density > 0)) for kind, colour in COLOURS.items()}
    for label, (colour, chosen) in (kinds | {"no carriers": (DATA, density == 0)}).items():
        if (rows := chosen & known).any():
            style = {"color": colour, "marker": "o", "markersize": 3, "linestyle": ""}
            top.errorbar(axis.values[rows], density[rows] / scale, error[rows] / scale, label=label, **style)
            bottom.plot(axis.values[rows], error[rows] / error_scale, **style)
    if not known.all():
        top.plot(axis.values[~known], density[~known] / scale, "x", color=DATA, markersize=4, label="undetermined")
    top.set_ylabel(f"density ({unit})")
    top.legend()
    bottom.set(xlabel=axis.label, ylabel=f"its error\n({error_unit})")
    bottom.set_ylim(bottom=0)
    return figure


def _heights(part: h5py.Group) -> Figure:
    figure, axis = Figure((0.7 * WIDTH, 3.2)), map_axis(part)
    panel = figure.subplots()
    for label, heights in zip(read(part["line"]), part["line_height"][()].T, strict=True):
        if heights.any():
            panel.plot(axis.values, heights, "o-", markersize=2.5, linewidth=0.6, label=state_name(label))
    panel.set(xlabel=axis.label, ylabel="area in the window (counts × eV)")
    if panel.lines:
        panel.legend()
    return figure
