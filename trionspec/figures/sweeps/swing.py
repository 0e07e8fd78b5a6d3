"""Each line's swing in the contrast as a map over two varied keys, for choosing a device's layers."""

from collections.abc import Mapping
from math import ceil
from typing import Any

import h5py
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from trionspec.errors import InputError
from trionspec.figures.lines import Line, lines_of
from trionspec.figures.maps import draw_plane
from trionspec.figures.style import HELICITY_NAMES, WIDTH
from trionspec.figures.sweeps.grid import Grid
from trionspec.files.results import values
from trionspec.model.axes import AXES
from trionspec.model.units import Array

SWING = "peak_contrast_swing"

_MOST_LINES = 6
_DIM = 0.01  # R₀ under which a large contrast comes from little light
_BEST: dict[str, Any] = {"marker": "*", "markersize": 11, "markerfacecolor": "white", "color": "black", "linestyle": ""}
_DIM_EDGE: dict[str, Any] = {"color": "#D55E00", "linestyle": "--", "linewidth": 0.9}


def varied_grid(file: h5py.File, at: Mapping[str, Any]) -> Grid:
    """Picks the first two varied keys that `at` leaves open."""
    return Grid(file, at, lambda name: name not in (*AXES, "carrier"))


def lines_with_swing(grid: Grid, anywhere: bool = False) -> list[Line]:
    """Lists the lines that have a swing to map: those within the window, or else all."""
    if len(grid.keys) < 2 or SWING not in grid.file:
        return []
    swings, energies, window = grid.read(SWING), grid.read("peak_energy_eV"), grid.file["energy_eV"]
    found = [line for line in lines_of(grid.file) if (swings[..., line.column] > 0).any()]
    inside = ((energies >= window[0]) & (energies <= window[-1])).any(axis=(0, 1))
    return [line for line in found if inside[line.column] or anywhere] or found


def swing_maps(grid: Grid) -> Figure:
    """Draws a map for each line, each on its own scale."""
    lines = lines_with_swing(grid)[:_MOST_LINES]
    columns = min(len(lines), 2)
    rows = ceil(len(lines) / columns)
    figure = Figure((WIDTH * (0.2 + 0.45 * columns), 0.7 + 3.1 * rows))
    for position, line in enumerate(lines, 1):
        _draw(figure.add_subplot(rows, columns, position), grid, line)
    handles = [Line2D([], [], label="largest swing", **_BEST)]
    if _has_dim_part(grid.read("lowest_bare_reflection")):
        handles.append(Line2D([], [], label=f"R₀ falls to {100 * _DIM:g} % in the window", **_DIM_EDGE))
    figure.legend(handles=handles, loc="outside lower center", ncols=2)
    figure.suptitle(grid.title)
    return figure


def one_swing_map(panel: Axes, file: h5py.File, at: Mapping[str, Any]) -> None:
    """Draws the map of one line on a user's axes. `at` may name it under "line", as the axis `line` does."""
    grid = varied_grid(file, {name: value for name, value in at.items() if name != "line"})
    if not (lines := lines_with_swing(grid)):
        raise InputError("quantity: a map of the swing needs a [stack], two keys in sweep.vary, and a line that shows.")
    if "line" in at:
        shown = {values(file["line"], line.column): line for line in lines_with_swing(grid, anywhere=True)}
        if at["line"] not in shown:
            raise InputError(
                f"at: the line {at['line']!r} has no swing here. Use one of {', '.join(map(repr, shown))}."
            )
        lines = [shown[at["line"]]]
    _draw(panel, grid, lines[0])


def _draw(panel: Axes, grid: Grid, line: Line) -> None:
    swing, bare, (x, y) = grid.read(SWING)[..., line.column], grid.read("lowest_bare_reflection"), grid.values
    low, high = np.nanmin(swing), np.nanmax(swing)
    norm = LogNorm(low, high) if high > 10 * low > 0 else Normalize(0, high)
    draw_plane(panel, grid.plane, swing.ravel(), "swing of the contrast", ScalarMappable(norm, "viridis"))
    if _has_dim_part(bare):
        edge = {f"{name}s": value for name, value in _DIM_EDGE.items()}
        panel.contour(x, y, bare.T, [_DIM], **edge)
    i, j = np.unravel_index(np.nanargmax(swing), swing.shape)
    panel.plot(x[i], y[j], clip_on=False, zorder=5, **_BEST)
    # A varied key of the gate may change the carrier, and its first value then counts.
    name = ", ".join(filter(None, (line.label(grid.read("carrier")[0, 0]), HELICITY_NAMES.get(line.helicity or ""))))
    panel.set_title(f"{name}: {high:.3g} at ({x[i]:.4g}, {y[j]:.4g}), where R₀ ≥ {100 * bare[i, j]:.2g} %")


def _has_dim_part(bare: Array) -> bool:
    return bool((bare < _DIM).any() and (bare > _DIM).any())
