"""A sweep as a colour map over photon energy and the scanned axis."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import h5py
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from trionspec.figures.labels import add_name
from trionspec.figures.lines import centres
from trionspec.figures.look import Look
from trionspec.figures.maps import add_colour_bar, paint
from trionspec.figures.scans import Steps
from trionspec.figures.style import (
    ENERGY,
    GAP_LINE,
    HELICITY_NAMES,
    PLATE,
    WIDTH,
    chosen_observable,
    curve_name,
    power_of_ten,
)
from trionspec.figures.sweeps.cut import Cut
from trionspec.figures.sweeps.swing import one_swing_map
from trionspec.model.axes import DENSITY
from trionspec.model.observables import EMISSION, Observable
from trionspec.model.units import Array

_BOTH_CARRIERS = "← holes      electrons →"


@dataclass(frozen=True)
class MapColumn:
    """What one column of maps shows. Several helicities stand side by side in it, on one scale."""

    observable: Observable
    view: slice
    look: Look
    helicities: Sequence[str | None] = (None,)


def sweep_map(cut: Cut) -> Figure:
    """Draws a map of each view. Over density, holes lie below zero and electrons above, as a gate sweeps them."""
    return maps(cut, [MapColumn(cut.observable, view, cut.look) for view in cut.views])


def helicity_maps(cut: Cut) -> Figure:
    """Draws σ+ beside σ− on one scale, for the first two views."""
    return maps(cut, [MapColumn(cut.observable, view, cut.look, list(HELICITY_NAMES)) for view in cut.views[:2]])


def one_map(panel: Axes, file: h5py.File, quantity: str | None, look: Look) -> None:
    """Draws the whole window on a user's axes, under the first condition, which the title states."""
    if quantity == "contrast_swing":
        return one_swing_map(panel, file, look.at)
    cut = Cut(file, look.at, observable=chosen_observable(file, quantity), look=look)
    (carriers, condition, caption), label = _rows(cut)[0], look.label(cut.observable.label)
    if cut.values.size == 1:
        curve = cut.spectra(cut.observable.name, carriers[0], condition, slice(None))[0]
        title = ", ".join(filter(None, (cut.title, cut.caption(carriers[0], condition))))
        panel.plot(cut.energy, curve)
        panel.set(xlabel=ENERGY, ylabel=label, title=f"{title}, {cut.label} = {cut.values[0]:.3g}")
        return look.set_scale(panel, cut.observable.name, curve)
    add_colour_bar(panel, _draw([panel], cut, MapColumn(cut.observable, slice(None), look), carriers, condition), label)
    panel.set(xlabel=ENERGY, ylabel=_label(cut, carriers), title=", ".join(filter(None, (cut.title, caption))))


def maps(cut: Cut, columns: Sequence[MapColumn]) -> Figure:
    """Draws a row of maps for each condition."""
    rows, count = _rows(cut), sum(len(column.helicities) for column in columns)
    figure = Figure((WIDTH * max(1, count / 3), 0.7 + 3.3 * len(rows)))
    grid = figure.subplots(len(rows), count, squeeze=False, sharex="col", sharey=True)
    for row, (carriers, condition, caption) in zip(grid, rows, strict=True):
        for panels, column in zip(row.reshape(len(columns), -1), columns, strict=True):
            colours = _draw(panels, cut, column, carriers, condition)
            label = column.look.label(column.observable.label + " (1/eV)" * (column.observable is EMISSION))
            add_colour_bar(panels, colours, label, location="top", pad=0.01, aspect=30)
        if cut.scans_gate:
            _density_axis(row[-1], cut, condition)
        row[0].set_ylabel("\n".join(filter(None, (caption, _label(cut, carriers)))))
    for panel in grid.flat:
        panel.locator_params(axis="x", nbins=5 if count < 3 else 4)
    for panel in grid[-1]:
        panel.set_xlabel(ENERGY)
    figure.suptitle(cut.title)
    return figure


def _rows(cut: Cut) -> list[tuple[list[str], str, str]]:
    """Lists the carriers, the condition and the caption of each map. A scan of the doping holds both carriers."""
    if cut.scans_doping:
        return [(cut.carriers_at(condition), condition, condition) for condition in cut.conditions]
    return [([carrier], condition, cut.caption(carrier, condition)) for carrier, condition in cut.scans]


def _label(cut: Cut, carriers: list[str]) -> str:
    return cut.label + (f"\n{_BOTH_CARRIERS}" if cut.scan == DENSITY.name and "hole" in carriers else "")


def _heights(cut: Cut, carrier: str) -> Array:
    """Where each scanned value stands on the vertical axis."""
    return -cut.values if cut.scan == DENSITY.name and carrier == "hole" else cut.values


def _draw(panels: Sequence[Axes], cut: Cut, column: MapColumn, carriers: list[str], condition: str) -> ScalarMappable:
    """Draws the map of each helicity, in which the spectra of the carriers follow each other. Returns its colours."""
    energy, own = cut.energy[column.view], {carrier: cut.rows(carrier, condition) for carrier in sorted(carriers)[::-1]}
    heights = np.concatenate([_heights(cut, carrier)[rows] for carrier, rows in own.items()])
    order, shown = np.argsort(heights, kind="stable"), []
    for helicity in column.helicities:
        name = curve_name(column.observable, helicity)
        spectra = np.vstack([cut.read(name, carrier, condition, column.view)[rows] for carrier, rows in own.items()])
        shown.append(column.look.spectra(energy, spectra[order]))
    colours = column.look.colours(column.observable.name, shown)
    for panel, helicity, values in zip(panels, column.helicities, shown, strict=True):
        paint(panel, energy, heights[order], values, colours, (False, Steps.of(cut.scan, heights).is_log))
        if helicity:
            panel.text(0.04, 0.97, HELICITY_NAMES[helicity], transform=panel.transAxes, va="top", size=11, bbox=PLATE)
        for carrier in carriers if column.observable is not EMISSION else ():  # the peaks are those of the absorption
            _name_lines(panel, cut, carrier, condition, column.view, helicity)
    return colours


def _name_lines(panel: Axes, cut: Cut, carrier: str, condition: str, view: slice, helicity: str | None) -> None:
    """Writes each line's name beside it, towards the end of where it shows. The gap is drawn as a dotted line."""
    rows = cut.by_density(carrier, condition)
    lines, heights = [line for line in cut.lines if helicity in (None, line.helicity)], _heights(cut, carrier)[rows]
    for line, track in centres(lines, cut.visible_peaks(carrier, condition, view)[rows]).items():
        if not (seen := np.flatnonzero(np.isfinite(track))).size:
            continue
        if line.kind == "gap":
            panel.plot(track[seen], heights[seen], scalex=False, scaley=False, **GAP_LINE)
        row = seen[round(0.7 * (seen.size - 1))]
        shift, align = (5, "left") if line.kind == "triplet trion" else (-7, "right")
        text, point = line.label(carrier).replace(" ", "\n"), (track[row], heights[row])
        if not any((other.get_text(), getattr(other, "xy", None)) == (text, point) for other in panel.texts):
            add_name(panel, text, point, (shift, 0), ha=align, va="center", bbox=PLATE)


def _density_axis(panel: Axes, cut: Cut, condition: str) -> None:
    """Marks round densities at their voltages, on the right. Both onsets are marked 0."""
    densities = cut.coordinate(DENSITY.name, condition)
    scale, unit = power_of_ten(np.array([cut.coordinate(DENSITY.name, each) for each in cut.conditions]))
    ticks: dict[Any, str] = {}
    for carrier in cut.carriers:
        doped = cut.rows(carrier, condition) & (densities > 0)
        if np.unique(densities[doped]).size > 1:
            voltage_at = np.polyfit(densities[doped] / scale, cut.values[doped], 1)
            marks = MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(0, densities.max() / scale)
            ticks |= {np.polyval(voltage_at, mark): f"{mark:g}" for mark in marks}
    inside = {voltage: text for voltage, text in ticks.items() if cut.values[0] <= voltage <= cut.values[-1]}
    right = panel.secondary_yaxis("right")
    right.set_yticks(list(inside), list(inside.values()))
    right.set_ylabel(f"{DENSITY.label} ({unit})\n{_BOTH_CARRIERS}")
