"""A sweep as stacked spectra (the paper's Fig. 4), as peaks against density (Fig. 5), and as a gate map."""

from collections.abc import Mapping
from typing import Any

import h5py
import numpy as np
from matplotlib import colormaps
from matplotlib.colors import CenteredNorm, Normalize
from matplotlib.figure import Figure

from trionspec.errors import InputError
from trionspec.figures.spectrum import label_lines, line_names
from trionspec.figures.style import (
    COLOURS,
    ENERGY,
    LINE_POSITIONS,
    NAMES,
    WIDTH,
    Figures,
    material,
    power_of_ten,
    windows,
)
from trionspec.files.results import axis_names, values
from trionspec.model.units import Array

_MOST_SCANNED = 400  # a figure shows no more, however large the sweep
_MOST_STACKED = 6
_MOST_TEMPERATURES = 3


def _spread(count: int, most: int) -> Array:
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int))


class Cut:
    """The part of a sweep that is drawn: one scanned axis, the carriers, and a few temperatures.

    The scanned axis is the density, or the longest one where there is only one density. Any other axis stays at
    its first value, unless `at` says otherwise.
    """

    def __init__(self, file: h5py.File, at: Mapping[str, Any]) -> None:
        self.file = file
        self._axes = {name: values(file[name]) for name in axis_names(file["failed"])}
        chosen = {name: np.arange(axis.size) for name, axis in self._axes.items()}
        chosen.update({name.strip(): self._nearest(name.strip(), value) for name, value in at.items()})
        numeric = [name for name in reversed(self._axes) if name != "carrier"]
        self.scan = numeric[0] if chosen[numeric[0]].size > 1 else max(numeric, key=lambda name: chosen[name].size)
        rising = chosen[self.scan][np.argsort(self._axes[self.scan][chosen[self.scan]])]
        self._scanned = rising[_spread(rising.size, _MOST_SCANNED)]
        self.scale, unit = power_of_ten(self._axes["density_cm2"]) if self.scan == "density_cm2" else (1.0, "")
        self.label = f"density ({unit})" if unit else self.scan.replace("temperature_K", "temperature (K)")
        self.values = self._axes[self.scan][self._scanned] / self.scale
        self.carriers = {str(self._axes["carrier"][i]): i for i in chosen["carrier"]}
        warm = chosen["temperature_K"][_spread(chosen["temperature_K"].size, _MOST_TEMPERATURES)]
        self.temperatures = {f"{self._axes['temperature_K'][i]:g} K": i for i in warm}
        if self.scan == "temperature_K":
            self.temperatures = {"": 0}
        self._fixed = {name: chosen[name][0] for name in numeric if name not in (self.scan, "temperature_K")}
        self.title = ", ".join([material(file), *(f"{n} = {self._axes[n][i]:g}" for n, i in self._fixed.items())])
        self.energy = file["energy_eV"][()]
        self.quantity = "reflectance_contrast" if "reflectance_contrast" in file else "absorption"
        everywhere = [
            np.array([self.read(name, c, t) for c in self.carriers for t in self.temperatures])
            for name in LINE_POSITIONS
        ]
        self.views = windows(self.energy, *everywhere)

    def _nearest(self, name: str, value: Any) -> Array:
        if name not in self._axes:
            raise InputError(f"--at {name}: this sweep has no such axis. Use one of {', '.join(self._axes)}.")
        axis = self._axes[name]
        if name == "carrier" and value in list(axis):
            return np.flatnonzero(axis == value)
        if name == "carrier" or isinstance(value, bool) or not isinstance(value, int | float):
            raise InputError(f"--at {name}={value}: is not on that axis. Use a value such as {axis[0]}.")
        return np.abs(axis - value).argmin(keepdims=True)

    def read(self, name: str, carrier: str, temperature: str, *view: slice) -> Array:
        """One quantity with the scanned axis first."""
        position = self._fixed | {
            "carrier": self.carriers[carrier],
            "temperature_K": self.temperatures[temperature],
        }
        ordered = np.sort(self._scanned)  # HDF5 reads only rising indices
        index = [ordered if axis == self.scan else position[axis] for axis in self._axes]
        return self.file[name][(*index, *view)][np.searchsorted(ordered, self._scanned)]


def figures(file: h5py.File, at: Mapping[str, Any]) -> Figures:
    cut = Cut(file, at)
    yield "sweep_spectra", _stacked(cut)
    yield "sweep_peaks", _peaks(cut)
    if cut.values.size > 1 and cut.energy.size > 1:
        yield "sweep_map", _map(cut)


def _stacked(cut: Cut) -> Figure:
    figure = Figure((WIDTH * (0.4 + 0.45 * len(cut.carriers)), 1 + 2.5 * len(cut.temperatures)))
    grid = figure.subplots(len(cut.temperatures), len(cut.carriers) * len(cut.views), squeeze=False, sharex="col")
    shown = _spread(cut.values.size, _MOST_STACKED)
    colours = colormaps["viridis"](np.linspace(0, 0.85, shown.size))
    for row, temperature in zip(grid, cut.temperatures, strict=True):
        for panels, carrier in zip(row.reshape(len(cut.carriers), -1), cut.carriers, strict=True):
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
    handles, labels = grid[0, 0].get_legend_handles_labels()
    figure.legend(handles[::-1], labels[::-1], title=cut.label.replace(" (", "\n("), loc="outside right center")
    figure.suptitle(cut.title)
    return figure


def _peaks(cut: Cut) -> Figure:
    lines = values(cut.file["exciton"])
    figure = Figure((WIDTH, 5.0))
    grid = figure.subplots(2, len(lines), squeeze=False, sharex=True)
    markers = dict(zip(cut.temperatures, "os^", strict=False))
    for temperature, marker in markers.items():
        for carrier in cut.carriers:
            for row, name in zip(grid, ("peak_oscillator_strength", "peak_energy_eV"), strict=True):
                for i, column in enumerate(cut.read(name, carrier, temperature).T):
                    row[i // 2].plot(
                        cut.values,
                        column,
                        "--" if i % 2 else "-",
                        color=COLOURS[carrier],
                        alpha=1 if marker == "o" else 0.55,
                        marker=marker,
                        markersize=3,
                        markevery=max(1, column.size // 20),
                        markerfacecolor="white" if i % 2 else COLOURS[carrier],
                        label=f"{'trion' if i % 2 else 'exciton'}, {carrier}s  {temperature}",
                    )
    for top, bottom, line in zip(*grid, lines, strict=True):
        top.set(title=f"{line} exciton and trion", ylim=(0, None))
        bottom.set_xlabel(cut.label)
    grid[0, 0].set_ylabel("oscillator strength\n(of undoped 1s)")
    grid[1, 0].set_ylabel("energy (eV)")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4, fontsize=7)
    figure.suptitle(cut.title)
    return figure


def _map(cut: Cut) -> Figure:
    """Against density, holes lie below zero and electrons above, as a gate voltage sweeps them."""
    gated = cut.scan == "density_cm2"
    together = [list(cut.carriers)] if gated else [[carrier] for carrier in cut.carriers]
    rows = [(carriers, temperature) for temperature in cut.temperatures for carriers in together]
    figure = Figure((WIDTH, 0.7 + 2.7 * len(rows)))
    grid = figure.subplots(len(rows), len(cut.views), squeeze=False, sharex="col", sharey=True)
    signed = cut.quantity == "reflectance_contrast"
    middles = (cut.values[1:] + cut.values[:-1]) / 2
    edges = np.concatenate([cut.values[:1], middles, cut.values[-1:]])
    for row, (carriers, temperature) in zip(grid, rows, strict=True):
        for panel, view in zip(row, cut.views, strict=True):
            maps = {carrier: cut.read(cut.quantity, carrier, temperature, view) for carrier in carriers}
            every = np.array(list(maps.values()))
            low, high = (
                np.fmin.reduce(every, axis=None, initial=0),
                np.fmax.reduce(every, axis=None, initial=1e-12),
            )
            norm = CenteredNorm(0, max(-low, high)) if signed else Normalize(low, high)
            energy = cut.energy[view]
            energy_edges = np.concatenate([energy[:1], (energy[1:] + energy[:-1]) / 2, energy[-1:]])
            for carrier, data in maps.items():
                sign = -1 if gated and carrier == "hole" else 1
                cmap = "RdBu_r" if signed else "magma_r"
                mesh = panel.pcolormesh(energy_edges, sign * edges, data, norm=norm, cmap=cmap, rasterized=True)
                centres = cut.read("peak_energy_eV", carrier, temperature)
                for name, column in zip(line_names(cut.file, carrier), centres.T, strict=True):
                    seen = np.flatnonzero((column > energy[0]) & (column < energy[-1]))
                    if seen.size:
                        i = seen[2 * seen.size // 3]
                        panel.annotate(
                            name,
                            (column[i], sign * cut.values[i]),
                            (-7, 0),
                            textcoords="offset points",
                            ha="right",
                            va="center",
                        )
            figure.colorbar(mesh, ax=panel, label=NAMES[cut.quantity] if panel is row[-1] else "", pad=0.02)
            panel.locator_params(axis="x", nbins=5)
        row[0].set_title(temperature if gated else f"{carriers[0]}s  {temperature}", loc="left")
        row[0].set_ylabel(f"{cut.label}\n← holes      electrons →" if gated else cut.label)
    for panel in grid[-1]:
        panel.set_xlabel(ENERGY)
    figure.suptitle(cut.title)
    return figure
