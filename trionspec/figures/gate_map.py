"""A sweep as a map over photon energy and gate voltage or density."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from trionspec.figures.cut import Cut
from trionspec.figures.spectrum import line_names
from trionspec.figures.style import (
    ENERGY,
    NAMES,
    WIDTH,
    power_of_ten,
)


def gate_map(cut: Cut) -> Figure:
    """Against density, holes lie below zero and electrons above, as a gate voltage sweeps them."""
    gated = cut.scan == "density_cm2"
    joined = gated or "gate_V" in cut.file
    together = [list(cut.carriers)] if joined else [[carrier] for carrier in cut.carriers]
    rows = [(carriers, temperature) for temperature in cut.temperatures for carriers in together]
    figure = Figure((WIDTH, 0.7 + 3.3 * len(rows)))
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
                        beside = "triplet" in name  # right of its line, since the singlet is on the left
                        falling = cut.scan == "gate_V" and carrier == "hole"
                        i = seen[seen.size // 3 if falling else 2 * seen.size // 3]
                        panel.annotate(
                            name.replace(" ", "\n"),
                            (column[i], sign * cut.values[i]),
                            (7 if beside else -7, 0),
                            textcoords="offset points",
                            ha="left" if beside else "right",
                            va="center",
                        )
            figure.colorbar(mesh, ax=panel, label=NAMES[cut.quantity], location="top", pad=0.01, aspect=30)
            panel.locator_params(axis="x", nbins=5)
        if cut.scan == "gate_V":
            _density_axis(row[-1], cut)
        held = ", ".join(filter(None, (temperature, f"{carriers[0]}s" * (not joined))))
        row[0].set_ylabel("\n".join(filter(None, (held, cut.label, "← holes      electrons →" * gated))))
    for panel in grid[-1]:
        panel.set_xlabel(ENERGY)
    figure.suptitle(cut.title)
    return figure


def _density_axis(panel: Axes, cut: Cut) -> None:
    """Round densities at their voltages, on the right. Both onsets are marked 0."""
    densities = cut.coordinate("density_cm2")
    scale, unit = power_of_ten(densities)
    ticks: dict[Any, str] = {}
    for carrier in cut.carriers:
        doped = cut.rows(carrier) & (densities > 0)
        if doped.sum() > 1:
            line = np.polyfit(densities[doped] / scale, cut.values[doped], 1)
            marks = MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(0, densities.max() / scale)
            ticks |= {np.polyval(line, mark): f"{mark:g}" for mark in marks}
    inside = {voltage: text for voltage, text in ticks.items() if cut.values[0] <= voltage <= cut.values[-1]}
    right = panel.secondary_yaxis("right")
    right.set_yticks(list(inside), list(inside.values()))
    right.set_ylabel(f"density ({unit})\n← holes      electrons →")
