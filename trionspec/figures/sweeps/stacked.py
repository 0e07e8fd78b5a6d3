"""A few spectra of a sweep above each other, as in the paper's Fig. 4."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from trionspec.figures.lines import by_name, middle, name_peaks
from trionspec.figures.style import ENERGY, GAP_LINE, WIDTH
from trionspec.figures.sweeps.cut import Cut, spread
from trionspec.model.axes import GATE

_MOST_CURVES = 6


def stacked(cut: Cut) -> Figure:
    """Draws a row for each condition, and in it a panel for each carrier and view."""
    groups = max(len(cut.carriers_at(condition)) for condition in cut.conditions)
    width = WIDTH * (0.4 + 0.45 * groups * max(1, len(cut.views) / 2.2))
    figure = Figure((width, 1 + 2.5 * len(cut.conditions)))
    grid = figure.subplots(len(cut.conditions), groups * len(cut.views), squeeze=False, sharex="col")
    for row, condition in zip(grid, cut.conditions, strict=True):
        for panels, carrier in zip(row.reshape(groups, -1), cut.carriers_at(condition), strict=True):
            for panel, view in zip(panels, cut.views, strict=True):
                _stack(panel, cut, carrier, condition, view)
            panels[0].set_title(cut.caption(carrier, condition), loc="left")
    figure.supxlabel(ENERGY, fontsize="medium")
    figure.supylabel(f"{cut.observable.label}, offset", fontsize="medium")

    heading = cut.label.replace(" (", "\n(")
    legends: dict[Any, str] = {"outside right center": heading}
    if cut.scan == GATE.name and groups > 1:  # each carrier has voltages of its own
        places = "outside right upper", "outside right lower"
        legends = {place: f"{carrier}s,\n{heading}" for place, carrier in zip(places, cut.carriers, strict=True)}
    for (place, title), panel in zip(legends.items(), grid[0, :: len(cut.views)], strict=False):
        handles, labels = panel.get_legend_handles_labels()
        figure.legend(handles[::-1], labels[::-1], title=title, loc=place)
    figure.suptitle(cut.title)
    return figure


def _stack(panel: Axes, cut: Cut, carrier: str, condition: str, view: slice) -> None:
    rows = np.flatnonzero(cut.rows(carrier, condition))
    if cut.scan == GATE.name and carrier == "hole":  # so that the density rises upwards
        rows = rows[::-1]
    shown = rows[spread(rows.size, _MOST_CURVES)]
    curves = cut.read(cut.observable.name, carrier, condition, view)[shown]
    step = 0.25 * np.fmax.reduce(np.ptp(curves, axis=1), initial=0)
    curves += step * np.arange(shown.size)[:, None]
    colours = colormaps["viridis"](np.linspace(0, 0.85, shown.size))
    for curve, colour, value in zip(curves, colours, cut.values[shown], strict=True):
        panel.plot(cut.energy[view], curve, color=colour, linewidth=0.9, label=f"{value:.3g}".replace("-", "−"))
    marks = {}
    for line, energies in by_name(cut.lines, cut.read("peak_energy_eV", carrier, condition)[shown]).items():
        track = middle(energies)
        seen = np.flatnonzero((track > cut.energy[view][0]) & (track < cut.energy[view][-1]))
        if seen.size and line.kind == "gap":  # it is followed from curve to curve
            heights = curves[seen, np.searchsorted(cut.energy[view], track[seen])]
            panel.plot(track[seen], heights, marker="|", **GAP_LINE)
            panel.annotate(line.name, (track[seen[0]], heights[0]), (3, -10), textcoords="offset points", color="0.4")
        elif seen.size:  # any other is named above all the curves, where it was last seen
            marks[line] = energies[seen[-1]]
    name_peaks(panel, marks, carrier, cut.energy[view], np.fmax.reduce(curves))
    panel.margins(x=0, y=0.09)
    panel.locator_params(nbins=4, steps=[1, 2, 4, 5, 10])
