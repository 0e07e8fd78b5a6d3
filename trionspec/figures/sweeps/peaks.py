"""The strength and the energy of each line along a sweep, as in the paper's Fig. 5, and its swing in a stack."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from trionspec.figures.lines import GROUND, Line
from trionspec.figures.style import COLOURS, HELICITY_NAMES, WIDTH
from trionspec.figures.sweeps.cut import Cut
from trionspec.figures.sweeps.swing import SWING
from trionspec.files.results import values
from trionspec.model.sheets import line_in_sheet
from trionspec.model.states import B_LINE, HELICITIES

_ROWS = {
    "peak_oscillator_strength": "oscillator strength\n(of undoped 1s)",
    SWING: "swing of the contrast",
    "peak_energy_eV": "energy (eV)",
}
_STYLES = {"exciton": "-", "trion": "--", "triplet trion": ":", "gap": "-."}
_LEAST_RANGE = 1e-4  # eV: a line that stays must not look as if it moved
_MARKERS = "os^D"  # of the conditions
_SIGMA_MINUS = {"electron": "#009E73", "hole": "#CC79A7"}  # σ+ keeps the carrier's own colour


def peaks(cut: Cut) -> Figure:
    """Draws a column for each exciton. Colour tells carrier and helicity, dashes the line, markers the condition."""
    columns, markers = _columns(cut), dict(zip(cut.conditions, _MARKERS, strict=False))
    rows = {name: label for name, label in _ROWS.items() if name in cut.file}
    figure = Figure((WIDTH * max(1, len(columns) / 3), 1.0 + 2.0 * len(rows)))
    grid = figure.subplots(len(rows), len(columns), squeeze=False, sharex=True)
    legend: list[dict[str, dict[str, Any]]] = [{}, {}, {}]
    doped = any(map(cut.is_doped, cut.conditions))
    for carrier, condition in cut.scans:
        for row, name in zip(grid, rows, strict=True):
            table = cut.read(name, carrier, condition)
            for panel, lines in zip(row, columns.values(), strict=True):
                for line in (line for line in lines if np.isfinite(table[:, line.column]).any()):
                    colour = (_SIGMA_MINUS if line.helicity == HELICITIES[-1] else COLOURS)[carrier]
                    panel.plot(
                        cut.values,
                        table[:, line.column],
                        _STYLES[line.kind],
                        color=colour,
                        alpha=1 if markers[condition] == _MARKERS[0] else 0.55,
                        marker=markers[condition],
                        markersize=3,
                        markevery=max(1, cut.values.size // 12),
                        markerfacecolor=colour if line.kind == "exciton" else "white",
                    )
                    beam = [f"{carrier}s" if doped else "", HELICITY_NAMES.get(line.helicity or "")]
                    legend[0][", ".join(filter(None, beam))] = {"color": colour}
                    legend[1][line.kind] = {"color": "0.3", "linestyle": _STYLES[line.kind]}
                    legend[2][condition] = {"color": "0.3", "linestyle": "", "marker": markers[condition]}
    for panel in grid.flat:
        panel.locator_params(nbins=4, steps=[1, 2, 5, 10])
    for panel in grid[:-1].flat:
        panel.set_ylim(0, 1.08 * panel.dataLim.y1 if panel.lines and panel.dataLim.y1 > 0 else None)
    for top, bottom, heading in zip(grid[0], grid[-1], columns, strict=True):
        top.set_title(heading)
        bottom.set_xlabel(cut.label)
        if bottom.lines and bottom.dataLim.height < _LEAST_RANGE:
            bottom.set_ylim(bottom.dataLim.y0 - _LEAST_RANGE, bottom.dataLim.y1 + _LEAST_RANGE)
    for row, label in zip(grid, rows.values(), strict=True):
        row[0].set_ylabel(label)
    handles = [
        Line2D([], [], label=text, markersize=4, **look) for part in legend for text, look in part.items() if text
    ]
    if handles:
        figure.legend(handles=handles, loc="outside lower center", ncols=6, fontsize=7.5)
    figure.suptitle(cut.title)
    return figure


def _columns(cut: Cut) -> dict[str, Sequence[Line]]:
    """Groups the lines under their headings, sheet by sheet."""
    sheets = dict.fromkeys(line.sheet for line in cut.lines)
    return {
        line_in_sheet(sheet, heading): lines
        for sheet in sheets
        for heading, lines in _columns_of_sheet(cut, [line for line in cut.lines if line.sheet == sheet]).items()
    }


def _columns_of_sheet(cut: Cut, lines: Sequence[Line]) -> dict[str, Sequence[Line]]:
    """Groups one sheet's lines. Those past the kept lines are shown only if they lie in the window."""
    energies = np.concatenate([cut.read("peak_energy_eV", *scan) for scan in cut.scans])
    found, in_window = np.isfinite(energies).any(axis=0), (energies < cut.energy[-1]).any(axis=0)
    kept, columns = values(cut.file["exciton"]), {}
    for family in kept:
        own = [line for line in lines if line.family == family and found[line.column]]
        if own or family == GROUND:
            has_trion = any(line.kind != "exciton" for line in own)
            columns[f"{family} exciton and trion" if has_trion else f"{family} exciton"] = own
    higher = [line for line in lines if line.family not in kept and in_window[line.column]]
    for own in [line for line in higher if line.name != B_LINE], [line for line in higher if line.name == B_LINE]:
        if own:
            columns[", ".join(dict.fromkeys(line.name for line in own))] = own
    return dict(columns)
