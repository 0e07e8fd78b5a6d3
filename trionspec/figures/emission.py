"""The emission beside the absorption, and on a logarithmic scale, where a trion's recoil tail is a straight line."""

from collections.abc import Callable, Mapping
from typing import Any

import h5py
import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from trionspec.figures.lines import GROUND, helicities_of, lines_of, name_peaks
from trionspec.figures.spectrum import doping, title
from trionspec.figures.style import (
    COLOURS,
    ENERGY,
    HELICITY_COLOURS,
    HELICITY_NAMES,
    WIDTH,
    Figures,
    cell_edges,
    curve_name,
    light,
    stored_keys,
)
from trionspec.figures.sweeps.cut import Cut, spread
from trionspec.model.axes import DENSITY, GATE
from trionspec.model.observables import ABSORPTION, EMISSION
from trionspec.model.sheets import MAIN, key_in_sheet
from trionspec.model.units import MEV_PER_EV, Array

_LABEL = "emission (1/eV)"
_DECADES = 3.5  # of a logarithmic view
_MOST_CURVES = 6
_BELOW, _ABOVE = 0.04, 0.025  # eV: the least that a view reaches under the trions and over the exciton
_FAINT = 0.05  # of the highest emission: a view holds all that is brighter
_AROUND = np.array([-0.002, 0.002])  # eV: a name clears the peaks this near, which recoil or a field has moved
_LEVELS = {"exciton": "undoped_exciton_eV", "trion": "bare_trion_eV", "triplet trion": "bare_triplet_eV"}


def spectrum_figures(file: h5py.File) -> Figures:
    """Draws the emission of spectrum.h5, if it has any."""
    if EMISSION.name in file and file["energy_eV"].size > 1:
        yield "emission", _spectrum(file)


def sweep_figures(file: h5py.File, at: Mapping[str, Any]) -> Figures:
    """Draws the emission of sweep.h5, if it has any. `at` fixes some axes, as in `Cut`."""
    if EMISSION.name not in file or file["energy_eV"].size < 2:
        return
    cut = Cut(file, at)
    view = _view(cut.energy, lambda name: np.array([cut.read(name, *scan) for scan in cut.scans]))
    yield "sweep_emission", _curves(cut, view)
    if cut.values.size > 1:
        yield "sweep_emission_map", _maps(cut, view)


def _view(energy: Array, read: Callable[[str], Array]) -> slice:
    """Picks the energies around 1s and its trions, with room for the tail. `read` gives any number of spectra."""
    emission = read(EMISSION.name).reshape(-1, energy.size)
    bright = energy[(emission > _FAINT * np.fmax.reduce(emission, axis=1, keepdims=True)).any(axis=0)]
    lines = np.append(read("undoped_exciton_eV")[..., 0], read("bare_trion_eV")[..., 0])
    ends = np.concatenate([bright, lines - _BELOW, lines + _ABOVE])
    start, stop = np.searchsorted(energy, [np.fmin.reduce(ends), np.fmax.reduce(ends)])
    return slice(start, stop + 1) if stop - start > 3 else slice(None)


def _highest(curves: Any) -> float:
    """Finds the top of a scale. Failed points of a sweep are NaN, and are passed over."""
    return float(np.fmax.reduce(curves, axis=None, initial=1e-12))


def _logarithmic(panel: Axes, highest: float) -> None:
    panel.set_ylim(highest * 10**-_DECADES, 2 * highest)
    panel.set_yscale("log")
    panel.yaxis.set_major_formatter("{x:g}")


def _spectrum(file: h5py.File) -> Figure:
    """Draws both curves with their peaks at 1, on a linear and on a logarithmic scale."""
    view, carrier = _view(file["energy_eV"][()], lambda name: file[name][()]), doping(file)[0]
    energy, absorption = file["energy_eV"][view], file[ABSORPTION.name][view]
    emissions = {helicity: file[curve_name(EMISSION, helicity)][view] for helicity in helicities_of(lines_of(file))}
    highest, strongest = _highest(list(emissions.values())), _highest(absorption)
    figure = Figure((WIDTH, 3.3))
    linear, logarithmic = figure.subplots(1, 2, sharex=True)
    for panel in (linear, logarithmic):
        label = f"absorption, at most {strongest:.2g}"
        panel.fill_between(energy, absorption / strongest, color="0.87", linewidth=0, label=label)
        for helicity, emission in emissions.items():
            colour = HELICITY_COLOURS[helicity] if helicity else COLOURS[carrier]
            label = f"emission, {HELICITY_NAMES[helicity]}" if helicity else "emission"
            panel.plot(energy, emission / highest, color=colour, label=label)
        panel.set(xlabel=ENERGY, xlim=energy[[0, -1]])
        panel.locator_params(axis="x", nbins=5)
    linear.set(ylabel="share of the highest peak", ylim=(0, 1.2))
    _logarithmic(logarithmic, 1.0)
    tops = np.fmax.reduce([absorption / strongest, *(emission / highest for emission in emissions.values())])
    _name_lines(linear, file, energy, tops)
    figure.legend(*linear.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    figure.suptitle(", ".join([title(file), *_carrier_temperature(file), *light(file)]))
    return figure


def _name_lines(panel: Axes, file: h5py.File, energy: Array, tops: Array) -> None:
    """Names 1s and its trions where they emit: at their undoped energies, moved by the rigid shift."""
    carrier, density = doping(file)
    shift = stored_keys(file)["material"].get(f"{carrier}_shift_meV", 0) * density / 1e12 / MEV_PER_EV
    marks = {}
    for line in {(line.sheet, line.kind): line for line in lines_of(file) if line.family == GROUND}.values():
        level = np.ravel(file[key_in_sheet(line.sheet, _LEVELS[line.kind])][()])[0]
        marks[line] = level + (shift if line.sheet == MAIN else 0) + _AROUND
    name_peaks(panel, marks, carrier, energy, tops)


def _carrier_temperature(file: h5py.File) -> list[str]:
    """States for a title the carriers' temperature, if the config gives them one for all spectra."""
    temperature = stored_keys(file).get("emission", {}).get("temperature_K")
    return [] if temperature is None or "emission.temperature_K" in file else [f"carriers at {temperature:g} K"]


def _curves(cut: Cut, view: slice) -> Figure:
    """Draws a row for each carrier and condition, with a few of the scanned values."""
    figure = Figure((WIDTH * 1.25, 0.9 + 2.1 * len(cut.scans)))
    grid = figure.subplots(len(cut.scans), 3, squeeze=False, sharex=True)
    for row, (carrier, condition) in zip(grid, cut.scans, strict=True):
        own = np.flatnonzero(cut.rows(carrier, condition))
        if cut.scan == GATE.name and carrier == "hole":  # their density rises downwards
            own = own[::-1]
        shown = own[spread(own.size, _MOST_CURVES)]
        colours = colormaps["viridis"](np.linspace(0, 0.85, shown.size))
        absorption, emission = (cut.read(one.name, carrier, condition, view)[shown] for one in (ABSORPTION, EMISSION))
        for panel, curves, label in zip(
            row, (absorption, emission, emission), (ABSORPTION.label, _LABEL, ""), strict=True
        ):
            for curve, colour, value in zip(curves, colours, cut.values[shown], strict=True):
                panel.plot(cut.energy[view], curve, color=colour, linewidth=0.9, label=f"{value:.3g}")
            panel.set(ylabel=label, xlim=cut.energy[view][[0, -1]])
            panel.locator_params(axis="x", nbins=4)
        _logarithmic(row[2], _highest(emission))
        row[0].set_title(cut.caption(carrier, condition), loc="left")
        row[2].legend(title=cut.label.replace(" (", "\n("), loc="center left", bbox_to_anchor=(1, 0.5))
    for panel in grid[-1]:
        panel.set_xlabel(ENERGY)
    figure.suptitle(", ".join([cut.title, *_carrier_temperature(cut.file)]))
    return figure


def _maps(cut: Cut, view: slice) -> Figure:
    """Draws a row of maps for each condition. Over density, holes lie below zero and electrons above."""
    joined = cut.scan in (DENSITY.name, GATE.name)
    rows = [(cut.carriers_at(at), at) for at in cut.conditions] if joined else [([c], at) for c, at in cut.scans]
    figure = Figure((WIDTH * 1.25, 0.7 + 3.3 * len(rows)))
    grid = figure.subplots(len(rows), 3, squeeze=False, sharex=True, sharey=True)
    columns = (ABSORPTION, ABSORPTION.label), (EMISSION, _LABEL), (EMISSION, f"{_LABEL}, logarithmic")
    for row, (carriers, condition) in zip(grid, rows, strict=True):
        for panel, (observable, label) in zip(row, columns, strict=True):
            maps = {carrier: cut.read(observable.name, carrier, condition, view) for carrier in carriers}
            highest = _highest(list(maps.values()))
            norm = LogNorm(highest * 10**-_DECADES, highest) if panel is row[-1] else Normalize(0, highest)
            for carrier, data in maps.items():
                heights = -cut.values if cut.scan == DENSITY.name and carrier == "hole" else cut.values
                edges = cell_edges(cut.energy[view]), cell_edges(heights)
                mesh = panel.pcolormesh(*edges, data, norm=norm, cmap="magma_r", rasterized=True)
            figure.colorbar(mesh, ax=panel, label=label, location="top", pad=0.01, aspect=25, format="{x:g}")
            panel.locator_params(axis="x", nbins=4)
        caption = condition if joined else cut.caption(carriers[0], condition)
        direction = "← holes      electrons →" if cut.scan == DENSITY.name else ""
        row[0].set_ylabel("\n".join(filter(None, (caption, cut.label, direction))))
    for panel in grid[-1]:
        panel.set_xlabel(ENERGY)
    figure.suptitle(", ".join([cut.title, *_carrier_temperature(cut.file)]))
    return figure
