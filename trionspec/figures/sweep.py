"""The figures of a sweep. Its stacked spectra are the paper's Fig. 4, and its peaks against density Fig. 5."""

from collections.abc import Mapping
from typing import Any

import h5py
import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from trionspec.figures.branches import branches
from trionspec.figures.cut import Cut, spread
from trionspec.figures.gate_map import gate_map
from trionspec.figures.spectrum import label_lines, line_names
from trionspec.figures.style import (
    COLOURS,
    ENERGY,
    NAMES,
    WIDTH,
    Figures,
)
from trionspec.files.results import values

_MOST_STACKED = 6


def figures(file: h5py.File, at: Mapping[str, Any]) -> Figures:
    cut = Cut(file, at)
    yield "sweep_spectra", _stacked(cut)
    yield "sweep_peaks", _peaks(cut)
    if cut.values.size > 1 and cut.energy.size > 1:
        yield "sweep_map", gate_map(cut)
    if cut.scan in ("density_cm2", "gate_V") and np.ptp(cut.coordinate("density_cm2")):
        yield "sweep_branches", branches(cut)


def _stacked(cut: Cut) -> Figure:
    figure = Figure((WIDTH * (0.4 + 0.45 * len(cut.carriers)), 1 + 2.5 * len(cut.temperatures)))
    grid = figure.subplots(len(cut.temperatures), len(cut.carriers) * len(cut.views), squeeze=False, sharex="col")
    gated = "gate_V" in cut.file
    for row, temperature in zip(grid, cut.temperatures, strict=True):
        for panels, carrier in zip(row.reshape(len(cut.carriers), -1), cut.carriers, strict=True):
            own = np.flatnonzero(cut.rows(carrier))[:: -1 if gated and carrier == "hole" else 1]
            shown = own[spread(own.size, _MOST_STACKED)]
            colours = colormaps["viridis"](np.linspace(0, 0.85, shown.size))
            centres = cut.read("peak_energy_eV", carrier, temperature)[shown]
            for panel, view in zip(panels, cut.views, strict=True):
                curves = cut.read(cut.quantity, carrier, temperature, view)[shown]
                step = 0.25 * np.fmax.reduce(np.ptp(curves, axis=1), initial=0)
                stacked = curves + step * np.arange(shown.size)[:, None]
                for curve, colour, value in zip(stacked, colours, cut.values[shown], strict=True):
                    panel.plot(cut.energy[view], curve, color=colour, linewidth=0.9, label=f"{value:.3g}")
                # Each line is named where it was last seen, above all the curves.
                last = [
                    column[np.isfinite(column)][-1] if np.isfinite(column).any() else np.nan for column in centres.T
                ]
                label_lines(
                    panel,
                    line_names(cut.file, carrier),
                    np.array(last),
                    cut.energy[view],
                    np.fmax.reduce(stacked),
                )
                panel.margins(x=0, y=0.09)
                panel.locator_params(axis="x", nbins=4, steps=[1, 2, 4, 5, 10])
            panels[0].set_title(f"{carrier}s  {temperature}", loc="left")
    figure.supxlabel(ENERGY, fontsize="medium")
    figure.supylabel(f"{NAMES[cut.quantity]}, offset", fontsize="medium")
    # Under a gate each carrier has voltages of its own.
    sides = ("upper", "lower") if gated and len(cut.carriers) > 1 else ("center",)
    places: list[Any] = [f"outside right {side}" for side in sides]
    for place, carrier, panel in zip(places, cut.carriers, grid[0, :: len(cut.views)], strict=False):
        handles, labels = panel.get_legend_handles_labels()
        title = f"{carrier}s,\n" * gated + cut.label.replace(" (", "\n(")
        figure.legend(handles[::-1], labels[::-1], title=title, loc=place)
    figure.suptitle(cut.title)
    return figure


def _peaks(cut: Cut) -> Figure:
    lines = values(cut.file["exciton"])
    energies = [cut.read("peak_energy_eV", carrier, warmth) for carrier in cut.carriers for warmth in cut.temperatures]
    shown = len(lines) if np.isfinite(energies)[..., 2 : 2 * len(lines)].any() else 1
    figure = Figure((WIDTH, 5.0))
    grid = figure.subplots(2, shown, squeeze=False, sharex=True)
    markers = dict(zip(cut.temperatures, "os^", strict=False))
    for temperature, marker in markers.items():
        for carrier in cut.carriers:
            for row, name in zip(grid, ("peak_oscillator_strength", "peak_energy_eV"), strict=True):
                for i, column in enumerate(cut.read(name, carrier, temperature).T):
                    line, kind = divmod(i, 2) if i < 2 * len(lines) else (0, 2)
                    if line >= shown or (kind == 2 and carrier == "hole"):
                        continue
                    row[line].plot(
                        cut.values,
                        column,
                        ("-", "--", ":")[kind],
                        color=COLOURS[carrier],
                        alpha=1 if marker == "o" else 0.55,
                        marker=marker,
                        markersize=3,
                        markevery=max(1, column.size // 20),
                        markerfacecolor="white" if kind else COLOURS[carrier],
                        label=f"{('exciton', 'trion', 'triplet trion')[kind]}, {carrier}s  {temperature}",
                    )
    for top, bottom, line in zip(*grid, lines[:shown], strict=True):
        top.set(title=f"{line} exciton and trion", ylim=(0, None))
        bottom.set_xlabel(cut.label)
    grid[0, 0].set_ylabel("oscillator strength\n(of undoped 1s)")
    grid[1, 0].set_ylabel("energy (eV)")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4, fontsize=7)
    figure.suptitle(cut.title)
    return figure
