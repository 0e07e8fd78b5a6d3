"""A sweep as a colour map over photon energy and the scanned axis."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import h5py
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import CenteredNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from trionspec.figures.lines import centres
from trionspec.figures.style import (
    ENERGY,
    GAP_LINE,
    HELICITY_NAMES,
    PLATE,
    WIDTH,
    cell_edges,
    chosen_observable,
    curve_name,
    power_of_ten,
)
from trionspec.figures.sweeps.cut import Cut
from trionspec.figures.sweeps.swing import one_swing_map
from trionspec.model.axes import DENSITY, GATE
from trionspec.model.states import GAP
from trionspec.model.units import Array

_BOTH_CARRIERS = "← holes      electrons →"
_SEVENTHS = {
    "3s": 4,
    GAP: 2,
}  # how far along a line its name stands, if not at five: these lie close to their neighbours


def sweep_map(cut: Cut) -> Figure:
    """Draws a map of each view. Over density, holes lie below zero and electrons above, as a gate sweeps them."""
    return _maps(cut, cut.views, [None])


def helicity_maps(cut: Cut) -> Figure:
    """Draws σ+ beside σ− on one scale, for the first two views."""
    return _maps(cut, cut.views[:2], list(HELICITY_NAMES))


def one_map(panel: Axes, file: h5py.File, quantity: str | None, at: Mapping[str, Any]) -> None:
    """Draws the whole window on a user's axes, under the first condition, which the title states."""
    if quantity == "contrast_swing":
        return one_swing_map(panel, file, at)
    cut = Cut(file, at, observable=chosen_observable(file, quantity))
    condition = next(iter(cut.conditions))
    carriers, caption = cut.carriers_at(condition), condition
    if cut.scan not in (DENSITY.name, GATE.name) or cut.values.size == 1:  # no axis leads from one carrier to the other
        carriers, caption = carriers[:1], cut.caption(carriers[0], condition)
    maps = {carrier: cut.read(cut.observable.name, carrier, condition) for carrier in carriers}
    title = ", ".join(filter(None, (cut.title, caption)))
    if cut.values.size == 1:
        panel.plot(cut.energy, maps[carriers[0]][0])
        panel.set(xlabel=ENERGY, ylabel=cut.observable.label, title=f"{title}, {cut.label} = {cut.values[0]:.3g}")
        return
    colours = _colour_scale(maps.values(), cut.observable.signed)
    for carrier, data in maps.items():
        edges = cell_edges(cut.energy), cell_edges(_heights(cut, carrier))
        panel.pcolormesh(*edges, data, **colours, rasterized=True)
        _name_lines(panel, cut, carrier, condition, slice(None), None)
    panel.figure.colorbar(ScalarMappable(**colours), ax=panel, label=cut.observable.label)
    direction = f"\n{_BOTH_CARRIERS}" if cut.scan == DENSITY.name and carriers != ["electron"] else ""
    panel.set(xlabel=ENERGY, ylabel=cut.label + direction, title=title)


def _maps(cut: Cut, views: Sequence[slice], helicities: Sequence[str | None]) -> Figure:
    """Draws a row for each condition. Carriers share a row if the scanned axis leads from one kind to the other."""
    joined = cut.scan in (DENSITY.name, GATE.name)
    rows = [(cut.carriers_at(at), at) for at in cut.conditions] if joined else [([c], at) for c, at in cut.scans]
    columns = len(views) * len(helicities)
    figure = Figure((WIDTH * max(1, columns / 3), 0.7 + 3.3 * len(rows)))
    grid = figure.subplots(len(rows), columns, squeeze=False, sharex="col", sharey=True)
    for row, (carriers, condition) in zip(grid, rows, strict=True):
        for panels, view in zip(row.reshape(len(views), -1), views, strict=True):
            maps = {
                (helicity, carrier): cut.read(curve_name(cut.observable, helicity), carrier, condition, view)
                for helicity in helicities
                for carrier in carriers
            }
            colours = _colour_scale(maps.values(), cut.observable.signed)
            for (helicity, carrier), data in maps.items():
                panel, heights = panels[helicities.index(helicity)], _heights(cut, carrier)
                edges = cell_edges(cut.energy[view]), cell_edges(heights)
                panel.pcolormesh(*edges, data, **colours, rasterized=True)
                _name_lines(panel, cut, carrier, condition, view, helicity)
            for panel, helicity in zip(panels, helicities, strict=True):
                panel.locator_params(axis="x", nbins=5 if columns < 3 else 4)
                panel.locator_params(axis="y", nbins=6, steps=[1, 2, 5, 10])
                if helicity:
                    panel.text(
                        0.04, 0.97, HELICITY_NAMES[helicity], transform=panel.transAxes, va="top", size=11, bbox=PLATE
                    )
            bar = figure.colorbar(
                ScalarMappable(**colours), ax=panels, label=cut.observable.label, location="top", pad=0.01, aspect=30
            )
            bar.ax.locator_params(nbins=4)
        if cut.scan == GATE.name:
            _density_axis(row[-1], cut)
        caption = condition if joined else cut.caption(carriers[0], condition)
        direction = _BOTH_CARRIERS if cut.scan == DENSITY.name and carriers != ["electron"] else ""
        row[0].set_ylabel("\n".join(filter(None, (caption, cut.label, direction))))
    for panel in grid[-1]:
        panel.set_xlabel(ENERGY)
    figure.suptitle(cut.title)
    return figure


def _heights(cut: Cut, carrier: str) -> Array:
    """Where each scanned value stands on the vertical axis."""
    return -cut.values if cut.scan == DENSITY.name and carrier == "hole" else cut.values


def _colour_scale(maps: Iterable[Array], signed: bool) -> dict[str, Any]:
    """Makes one scale for some maps. It holds zero, and a signed one has that in its middle."""
    every = np.array(list(maps))
    low, high = np.fmin.reduce(every, axis=None, initial=0), np.fmax.reduce(every, axis=None, initial=1e-12)
    if signed:
        return {"norm": CenteredNorm(0, max(-low, high)), "cmap": "RdBu_r"}
    return {"norm": Normalize(low, high), "cmap": "magma_r"}


def _name_lines(panel: Axes, cut: Cut, carrier: str, condition: str, view: slice, helicity: str | None) -> None:
    """Writes each line's name beside it, towards the end of the scan. The gap is drawn as a dotted line."""
    energy, heights = cut.energy[view], _heights(cut, carrier)
    lines = [line for line in cut.lines if helicity in (None, line.helicity)]
    for line, track in centres(lines, cut.read("peak_energy_eV", carrier, condition)).items():
        seen = np.flatnonzero((track > energy[0]) & (track < energy[-1]))
        if not seen.size:
            continue
        if cut.scan == GATE.name and carrier == "hole":  # their density rises downwards
            seen = seen[::-1]
        if line.kind == "gap":
            panel.plot(track[seen], heights[seen], scalex=False, scaley=False, **GAP_LINE)
        row = seen[_SEVENTHS.get(line.name, 5) * (seen.size - 1) // 7]
        at_edge = track[row] - energy[0] < 0.1 * np.ptp(energy)
        shift, align = (5, "left") if at_edge or line.kind == "triplet trion" else (-7, "right")
        text, point = line.label(carrier).replace(" ", "\n"), (track[row], heights[row])
        panel.annotate(text, point, (shift, 0), textcoords="offset points", ha=align, va="center", bbox=PLATE)


def _density_axis(panel: Axes, cut: Cut) -> None:
    """Marks round densities at their voltages, on the right. Both onsets are marked 0."""
    densities = cut.coordinate(DENSITY.name)
    scale, unit = power_of_ten(densities)
    ticks: dict[Any, str] = {}
    for carrier in cut.carriers:
        doped = cut.rows(carrier) & (densities > 0)
        if np.unique(densities[doped]).size > 1:
            voltage_at = np.polyfit(densities[doped] / scale, cut.values[doped], 1)
            marks = MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(0, densities.max() / scale)
            ticks |= {np.polyval(voltage_at, mark): f"{mark:g}" for mark in marks}
    inside = {voltage: text for voltage, text in ticks.items() if cut.values[0] <= voltage <= cut.values[-1]}
    right = panel.secondary_yaxis("right")
    right.set_yticks(list(inside), list(inside.values()))
    right.set_ylabel(f"{DENSITY.label} ({unit})\n{_BOTH_CARRIERS}")
