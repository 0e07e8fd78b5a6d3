"""The two branches of the 1s line over density: the exciton or repulsive polaron, and the trion or attractive one."""

from functools import partial
from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.typing import LineStyleType

from trionspec.figures.lines import GROUND, helicities_of, of_main_sheet
from trionspec.figures.style import HELICITY_NAMES, WIDTH, power_of_ten
from trionspec.figures.sweeps.cut import Cut
from trionspec.model.axes import DENSITY
from trionspec.model.states import OTHER_SEA

_ROWS = {
    "peak_energy_eV": "energy (eV)",
    "peak_fwhm_meV": "full width (meV)",
    "peak_oscillator_strength": "strength (of undoped 1s)",
}
_BRANCHES = {
    "exciton": ("repulsive", "black"),
    "trion": ("attractive", "#009E73"),
    "triplet trion": ("attractive", "#CC79A7"),
}
_STYLES: tuple[LineStyleType, ...] = "-", "--", ":", "-."  # of the conditions
_OTHER_SEA: dict[str, Any] = {"linestyle": (0, (6, 4)), "linewidth": 0.8, "alpha": 0.7}


def branches(cut: Cut) -> Figure:
    """Draws energy, width and strength of the main sheet's 1s and its trions, for each carrier and helicity.

    Those of the other sea are thin and dashed, if the sweep has them.
    """
    columns = list(product(cut.carriers, helicities_of(cut.lines)))
    figure = Figure((WIDTH * (0.3 + 0.35 * len(columns)), 6.6))
    grid = figure.subplots(len(_ROWS), len(columns), squeeze=False, sharex="col", sharey="row")
    densities = {condition: cut.coordinate(DENSITY.name, condition) for condition in cut.conditions}
    scale, unit = power_of_ten(np.array(list(densities.values())))
    styles, marker = dict(zip(cut.conditions, _STYLES, strict=False)), "o" if cut.values.size < 12 else None
    has_other_sea = OTHER_SEA + "peak_energy_eV" in cut.file
    for panels, (carrier, helicity) in zip(grid.T, columns, strict=True):
        ground = [line for line in of_main_sheet(cut.lines) if line.family == GROUND]
        own = [line for line in ground if line.helicity == helicity and line.label(carrier)]
        for (condition, style), (panel, name) in product(styles.items(), zip(panels, _ROWS, strict=True)):
            x, table = densities[condition] / scale, cut.read(name, carrier, condition)
            for line in own:
                panel.plot(x, table[:, line.column], style, color=_BRANCHES[line.kind][1], marker=marker, markersize=3)
            if has_other_sea:
                table = cut.read(OTHER_SEA + name, carrier, condition)
                for line in own:
                    panel.plot(x, table[:, line.column], color=_BRANCHES[line.kind][1], **_OTHER_SEA)
        names = [f"{line.label(carrier)}, {_BRANCHES[line.kind][0]}" for line in own]
        panels[1].legend(panels[1].lines[: len(own)], names, title=HELICITY_NAMES.get(helicity or ""), fontsize=7)
        panels[-1].set_xlabel(f"{carrier} {DENSITY.label} ({unit})")
        panels[-1].set_xlim(0, None)
        _fermi_axis(panels[0], cut, carrier, scale)
    for row, label in zip(grid, _ROWS.values(), strict=True):
        row[0].set_ylabel(label)
    for row in grid[1:]:
        row[0].set_ylim(0, None)
    handles = [Line2D([], [], color="0.3", linestyle=style, label=label) for label, style in styles.items() if label]
    if has_other_sea:
        handles.append(Line2D([], [], color="0.3", label=f"the {cut.file.attrs['other_sea']} sea", **_OTHER_SEA))
    if handles:
        figure.legend(handles=handles, loc="outside lower center", ncols=len(handles))
    figure.suptitle(cut.title)
    return figure


def _fermi_axis(panel: Axes, cut: Cut, carrier: str, scale: float) -> None:
    """Adds the Fermi energy on top, if it is one multiple of the density. A field that fills one valley breaks that."""
    if "fermi_energy_meV" not in cut.file:  # format 1 has none
        return
    energies = np.array([cut.read("fermi_energy_meV", carrier, condition) for condition in cut.conditions])
    doped = energies > 0
    ratios = scale * energies[doped] / np.array([cut.coordinate(DENSITY.name, one) for one in cut.conditions])[doped]
    if ratios.size and np.allclose(ratios, ratios[0], rtol=1e-3):
        forward, back = partial(np.multiply, ratios[0]), partial(np.multiply, 1 / ratios[0])
        panel.secondary_xaxis("top", functions=(forward, back)).set_xlabel("Fermi energy (meV)")
