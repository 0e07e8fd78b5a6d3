"""A few spectra of a sweep above each other, as in the paper's Fig. 4."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from trionspec.figures.lines import by_name, middle, name_peaks
from trionspec.figures.scans import short, spread
from trionspec.figures.style import ENERGY, GAP_LINE, PLATE, WIDTH
from trionspec.figures.sweeps.cut import Cut

_MOST_CURVES = 6


def stacked(cut: Cut) -> Figure:
    """Draws a row for each condition, and in it a panel for each carrier and view."""
    groups = max(len(cut.carriers_at(condition)) for condition in cut.conditions)
    width = WIDTH * (0.4 + 0.45 * groups * max(1, len(cut.views) / 2.2))
    figure = Figure((width, 1 + 2.5 * len(cut.conditions)))
    grid = figure.subplots(len(cut.conditions), groups * len(cut.views), squeeze=False, sharex="col")
    for row, condition in zip(grid, cut.conditions, strict=True):
        carriers = cut.carriers_at(condition)
        for panels, carrier in zip(row.reshape(groups, -1), carriers, strict=False):
            for panel, view in zip(panels, cut.views, strict=True):
                _stack(panel, cut, carrier, condition, view)
            panels[0].set_title(cut.caption(carrier, condition), loc="left", in_layout=False)
            panels[0].set_title(" ")  # keeps the room for a title that may be wider than its panel
            if cut.scans_gate or carrier == carriers[-1]:  # under a gate, each carrier has voltages of its own
                heading = cut.label.replace(" ", "\n")
                panels[-1].legend(
                    title=heading, reverse=True, handlelength=1, loc="center left", bbox_to_anchor=(1, 0.5)
                )
        for panel in row[len(carriers) * len(cut.views) :]:
            panel.set_axis_off()
    figure.supxlabel(ENERGY, fontsize="medium")
    figure.supylabel(cut.look.stacked_label(cut.observable.label), fontsize="medium")
    figure.suptitle(cut.title)
    return figure


def _stack(panel: Axes, cut: Cut, carrier: str, condition: str, view: slice) -> None:
    rows, energy = cut.by_density(carrier, condition), cut.energy[view]
    shown = rows[spread(rows.size, _MOST_CURVES)]
    curves = cut.look.for_stacking(
        cut.observable.name, cut.spectra(cut.observable.name, carrier, condition, view)[shown]
    )
    step = 0.25 * np.fmax.reduce(np.ptp(curves, axis=1), initial=0)
    curves += step * np.arange(shown.size)[:, None]
    colours = colormaps["viridis"](np.linspace(0, 0.85, shown.size))
    for curve, colour, value in zip(curves, colours, cut.values[shown], strict=True):
        panel.plot(energy, curve, color=colour, linewidth=0.9, label=short(value))
    for line, energies in by_name(cut.lines, cut.visible_peaks(carrier, condition, view)[shown]).items():
        track = middle(energies)
        if not (seen := np.flatnonzero(np.isfinite(track))).size:
            continue
        if line.kind == "gap":  # it is followed from curve to curve
            heights = curves[seen, np.searchsorted(energy, track[seen])]
            panel.plot(track[seen], heights, marker="|", **GAP_LINE)
            panel.annotate(line.name, (track[seen[0]], heights[0]), (3, -10), textcoords="offset points", color="0.4")
        else:  # any other is named on the last curve that shows it, in that curve's colour
            last = seen[-1]
            name_peaks(
                panel, {line: energies[last]}, carrier, energy, curves[last], color=0.75 * colours[last, :3], bbox=PLATE
            )
    panel.margins(x=0, y=0.09)
    panel.locator_params(nbins=4, steps=[1, 2, 4, 5, 10])
