"""The emission beside the absorption, and on a logarithmic scale, where a trion's recoil tail is a straight line."""

from collections.abc import Callable
from dataclasses import replace

import h5py
import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from trionspec.figures.labels import add_name
from trionspec.figures.lines import GROUND, helicities_of, lines_of, name_peaks
from trionspec.figures.look import PLAIN, Look
from trionspec.figures.scans import spread
from trionspec.figures.spectrum import doping, title
from trionspec.figures.style import (
    COLOURS,
    ENERGY,
    HELICITY_COLOURS,
    HELICITY_NAMES,
    WIDTH,
    Figures,
    curve_name,
    light,
    stored_keys,
)
from trionspec.figures.sweeps.cut import Cut
from trionspec.figures.sweeps.maps import MapColumn, maps
from trionspec.files.results import values
from trionspec.model.observables import ABSORPTION, EMISSION
from trionspec.model.sheets import MAIN, key_in_sheet
from trionspec.model.units import MEV_PER_EV, Array

_LABEL = "emission (1/eV)"
_MOST_CURVES = 6
_BELOW, _ABOVE = 0.04, 0.025  # eV: the least that a view reaches under the trions and over the exciton
_FAINT = 0.05  # of the highest emission: a view holds all that is brighter
_AROUND = np.array([-0.002, 0.002])  # eV: a name clears the peaks this near, which recoil or a field has moved
_LEVELS = {"exciton": "undoped_exciton_eV", "trion": "bare_trion_eV", "triplet trion": "bare_triplet_eV"}


def spectrum_figures(file: h5py.File, look: Look = PLAIN) -> Figures:
    """Draws the emission of spectrum.h5, if it has any."""
    if EMISSION.name in file and file["energy_eV"].size > 1:
        yield "emission", _spectrum(file, look)


def sweep_figures(file: h5py.File, look: Look = PLAIN) -> Figures:
    """Draws the emission of sweep.h5, if it has any."""
    if EMISSION.name not in file or file["energy_eV"].size < 2:
        return
    cut = Cut(file, look.at, look=look)
    view = _view(file, lambda name: np.array([cut.read(name, *scan) for scan in cut.scans]))
    columns = [MapColumn(one, view, look) for one in (ABSORPTION, EMISSION)]
    columns.append(MapColumn(EMISSION, view, replace(look, scale="log")))
    figures = {"sweep_emission": _curves(cut, columns)}
    figures |= {"sweep_emission_map": maps(cut, columns)} if cut.values.size > 1 else {}
    for stem, figure in figures.items():
        figure.suptitle(", ".join([cut.title, *_carrier_temperature(file)]))
        yield stem, figure


def _view(file: h5py.File, read: Callable[[str], Array]) -> slice:
    """Picks the energies around 1s and its trions, with room for the tail. `read` gives any number of spectra.

    With [emission.lines], which may be faint and far, it begins where the window does.
    """
    energy = file["energy_eV"][()]
    emission = read(EMISSION.name).reshape(-1, energy.size)
    bright = energy[(emission > _FAINT * np.fmax.reduce(emission, axis=1, keepdims=True)).any(axis=0)]
    lines = np.append(read("undoped_exciton_eV")[..., 0], read("bare_trion_eV")[..., 0])
    first = energy[:1] if stored_keys(file).get("emission", {}).get("lines") else []
    ends = np.concatenate([bright, lines - _BELOW, lines + _ABOVE, first])
    start, stop = np.searchsorted(energy, [np.fmin.reduce(ends), np.fmax.reduce(ends)])
    return slice(start, stop + 1) if stop - start > 3 else slice(None)


def _spectrum(file: h5py.File, look: Look) -> Figure:
    """Draws both curves with their peaks at 1, on a linear and on a logarithmic scale."""
    view, carrier = _view(file, lambda name: file[name][()]), doping(file)[0]
    energy, helicities, peak_one = file["energy_eV"][view], helicities_of(lines_of(file)), replace(look, normalise=True)
    absorption = file[ABSORPTION.name][view]
    absorption, label = peak_one.spectra(energy, absorption), f"absorption, at most {absorption.max():.2g}"
    emissions = look.spectra(energy, np.array([file[curve_name(EMISSION, helicity)][view] for helicity in helicities]))
    emissions /= np.fmax.reduce(np.abs(emissions), axis=None, initial=1e-12)
    figure = Figure((WIDTH, 3.3))
    linear, logarithmic = figure.subplots(1, 2, sharex=True)
    for panel in (linear, logarithmic):
        panel.fill_between(energy, absorption, color="0.87", linewidth=0, label=label)
        for helicity, emission in zip(helicities, emissions, strict=True):
            colour = HELICITY_COLOURS[helicity] if helicity else COLOURS[carrier]
            name = f"emission, {HELICITY_NAMES[helicity]}" if helicity else "emission"
            panel.plot(energy, emission, color=colour, label=name)
        panel.set(xlabel=ENERGY, xlim=energy[[0, -1]])
        panel.locator_params(axis="x", nbins=5)
    linear.set(ylabel=look.label("share of the highest peak"), ylim=(-1.2 * look.derivative, 1.2))
    replace(look, scale="log").set_scale(logarithmic, EMISSION.name, [absorption, *emissions])
    tops = np.fmax.reduce([absorption, *emissions])
    _name_lines(linear, file, energy, tops)
    if "emission_line" in file:  # those of [emission.lines], which are mostly faint
        logarithmic.set_ylim(top=20)
        for name, at in zip(values(file["emission_line"]), file["emission_line_eV"], strict=True):
            add_name(logarithmic, name, (at, np.interp(at, energy, tops)), (0, 4), ha="center", rotation=90, size=7)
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


def _curves(cut: Cut, columns: list[MapColumn]) -> Figure:
    """Draws a row for each carrier and condition, with a few of the scanned values."""
    figure = Figure((WIDTH * 1.25, 0.9 + 2.1 * len(cut.scans)))
    grid = figure.subplots(len(cut.scans), len(columns), squeeze=False, sharex=True)
    for row, (carrier, condition) in zip(grid, cut.scans, strict=True):
        own = cut.by_density(carrier, condition)
        shown = own[spread(own.size, _MOST_CURVES)]
        colours = colormaps["viridis"](np.linspace(0, 0.85, shown.size))
        for panel, column, label in zip(row, columns, (ABSORPTION.label, _LABEL, ""), strict=True):
            name, energy = column.observable.name, cut.energy[column.view]
            curves = cut.spectra(name, carrier, condition, column.view)[shown]
            for curve, colour, value in zip(curves, colours, cut.values[shown], strict=True):
                panel.plot(energy, curve, color=colour, linewidth=0.9, label=f"{value:.3g}")
            panel.set(ylabel=label and column.look.label(label), xlim=energy[[0, -1]])
            panel.locator_params(axis="x", nbins=4)
            column.look.set_scale(panel, name, curves)
        row[0].set_title(cut.caption(carrier, condition), loc="left")
        row[2].legend(title=cut.label.replace(" (", "\n("), loc="center left", bbox_to_anchor=(1, 0.5))
    for panel in grid[-1]:
        panel.set_xlabel(ENERGY)
    return figure
