"""The two branches of the 1s line over density: the exciton or repulsive polaron, and the trion or attractive one."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from trionspec.figures.cut import Cut
from trionspec.figures.spectrum import line_names
from trionspec.figures.style import WIDTH, power_of_ten

_ROWS = {
    "peak_energy_eV": "energy (eV)",
    "peak_fwhm_meV": "full width (meV)",
    "peak_oscillator_strength": "strength (of undoped 1s)",
}
_BRANCHES = (("repulsive", "black"), ("attractive", "#009E73"), ("attractive", "#CC79A7"))


def branches(cut: Cut) -> Figure:
    figure = Figure((WIDTH * (0.2 + 0.4 * len(cut.carriers)), 6.6))
    grid = figure.subplots(len(_ROWS), len(cut.carriers), squeeze=False, sharex="col", sharey="row")
    scale, unit = power_of_ten(cut.coordinate("density_cm2"))
    densities = cut.coordinate("density_cm2") / scale
    for panels, carrier in zip(grid.T, cut.carriers, strict=True):
        names = line_names(cut.file, carrier)
        family = [i for i, name in enumerate(names) if name.startswith("1s")]
        for temperature, style in zip(cut.temperatures, ("-", "--", ":"), strict=False):
            for panel, quantity in zip(panels, _ROWS, strict=True):
                table = cut.read(quantity, carrier, temperature)
                for i, (branch, colour) in zip(family, _BRANCHES, strict=False):
                    label = f"{names[i]}, {branch}" + f", {temperature}" * (len(cut.temperatures) > 1)
                    marker = "o" if densities.size < 12 else None
                    panel.plot(densities, table[:, i], style, color=colour, marker=marker, markersize=3, label=label)
        panels[1].legend(fontsize=7)
        panels[-1].set_xlabel(f"{carrier} density ({unit})")
        panels[-1].set_xlim(0, None)
        _fermi_axis(panels[0], cut, carrier, scale)
    for row, label in zip(grid, _ROWS.values(), strict=True):
        row[0].set_ylabel(label)
    for row in grid[1:]:
        row[0].set_ylim(0, None)
    figure.suptitle(", ".join([cut.title, *list(cut.temperatures) * (len(cut.temperatures) == 1)]))
    return figure


def _fermi_axis(panel: Axes, cut: Cut, carrier: str, scale: float) -> None:
    if "fermi_energy_meV" not in cut.file:  # format 1 has none
        return
    energies = cut.read("fermi_energy_meV", carrier, next(iter(cut.temperatures)))
    if (doped := energies > 0).any():
        slope = np.median(energies[doped] / cut.coordinate("density_cm2")[doped]) * scale
        top = panel.secondary_xaxis("top", functions=(partial(np.multiply, slope), partial(np.multiply, 1 / slope)))
        top.set_xlabel("Fermi energy (meV)")
