"""Each line's swing in the contrast as a map over two varied keys, for choosing a device's layers."""

from collections.abc import Mapping
from math import ceil
from typing import Any

import h5py
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter

from trionspec.errors import InputError
from trionspec.figures.lines import Line, lines_of
from trionspec.figures.style import HELICITY_NAMES, WIDTH, cell_edges, light, material
from trionspec.figures.sweeps.cut import in_words, nearest, sweep_axes
from trionspec.files.results import axis_names, values
from trionspec.model.axes import AXES
from trionspec.model.units import Array

SWING = "peak_contrast_swing"

_MOST_LINES = 6
_DIM = 0.01  # R₀ under which a large contrast comes from little light
_BEST: dict[str, Any] = {"marker": "*", "markersize": 11, "markerfacecolor": "white", "color": "black", "linestyle": ""}
_DIM_EDGE: dict[str, Any] = {"color": "#D55E00", "linestyle": "--", "linewidth": 0.9}


class Plane:
    """The first two varied keys of a sweep that `at` leaves open. Any other axis stays at `at`, or at its first value.

    Attributes:
        keys: The names of those two, or of fewer if the sweep has fewer.
        values: The values of each, rising.
    """

    def __init__(self, file: h5py.File, at: Mapping[str, Any]) -> None:
        self.file, self._axes = file, sweep_axes(file)
        chosen = {name.strip(): nearest(self._axes, name.strip(), value).item() for name, value in at.items()}
        varied = [
            name for name, axis in self._axes.items() if name not in (*AXES, "carrier", *chosen) and axis.size > 1
        ]
        self.keys = varied[:2]
        self.values = [np.sort(self._axes[key]) for key in self.keys]
        self._fixed = {name: chosen.get(name, 0) for name in self._axes if name not in self.keys}

    @property
    def has_map(self) -> bool:
        return len(self.keys) == 2 and SWING in self.file

    @property
    def title(self) -> str:
        fixed = [in_words(name, self._axes[name][i]) for name, i in self._fixed.items() if name != "carrier"]
        return ", ".join([material(self.file), *fixed, *light(self.file)])

    def read(self, name: str) -> Array:
        """Reads a dataset as (first key, second key, …)."""
        data = self.file[name][tuple(self._fixed.get(axis, slice(None)) for axis in self._axes)]
        return data[np.ix_(*(np.argsort(self._axes[key]) for key in self.keys))]

    def label(self, line: Line) -> str:
        """Names a line. A varied key of the gate may change the carrier, and its first value then counts."""
        dataset = self.file["carrier"]
        axes = ["carrier"] if "carrier" in self._axes else axis_names(dataset)
        carrier = str(values(dataset)[tuple(self._fixed.get(axis, 0) for axis in axes)])
        return ", ".join(filter(None, (line.label(carrier), HELICITY_NAMES.get(line.helicity or ""))))

    def lines(self) -> list[Line]:
        """Lists the lines that have a swing somewhere: those within the window, or else all."""
        swings, energies, window = self.read(SWING), self.read("peak_energy_eV"), self.file["energy_eV"]
        found = [line for line in lines_of(self.file) if (swings[..., line.column] > 0).any()]
        inside = ((energies >= window[0]) & (energies <= window[-1])).any(axis=(0, 1))
        return [line for line in found if inside[line.column]] or found


def swing_maps(plane: Plane) -> Figure:
    """Draws a map for each line, each on its own scale."""
    lines = plane.lines()[:_MOST_LINES]
    columns = min(len(lines), 2)
    rows = ceil(len(lines) / columns)
    figure = Figure((WIDTH * (0.2 + 0.45 * columns), 0.7 + 3.1 * rows))
    for position, line in enumerate(lines, 1):
        _draw(figure.add_subplot(rows, columns, position), plane, line)
    handles = [Line2D([], [], label="largest swing", **_BEST)]
    if _has_dim_part(plane.read("lowest_bare_reflection")):
        handles.append(Line2D([], [], label=f"R₀ falls to {100 * _DIM:g} % in the window", **_DIM_EDGE))
    figure.legend(handles=handles, loc="outside lower center", ncols=2)
    figure.suptitle(plane.title)
    return figure


def one_swing_map(panel: Axes, file: h5py.File, at: Mapping[str, Any]) -> None:
    """Draws the map of one line on a user's axes. `at` may name it under "line", as the axis `line` does."""
    plane = Plane(file, {name: value for name, value in at.items() if name != "line"})
    if not (plane.has_map and (lines := plane.lines())):
        raise InputError("quantity: a map of the swing needs a [stack], two keys in sweep.vary, and a line that shows.")
    if "line" in at:
        entries, swings = list(values(file["line"])), plane.read(SWING)
        shown = {entries[line.column]: line for line in lines_of(file) if (swings[..., line.column] > 0).any()}
        if at["line"] not in shown:
            raise InputError(
                f"at: the line {at['line']!r} has no swing here. Use one of {', '.join(map(repr, shown))}."
            )
        lines = [shown[at["line"]]]
    _draw(panel, plane, lines[0])


def _draw(panel: Axes, plane: Plane, line: Line) -> None:
    swing, bare, (x, y) = plane.read(SWING)[..., line.column], plane.read("lowest_bare_reflection"), plane.values
    low, high = np.nanmin(swing), np.nanmax(swing)
    is_wide = high > 10 * low > 0
    norm = LogNorm(low, high) if is_wide else Normalize(0, high)
    mesh = panel.pcolormesh(cell_edges(x), cell_edges(y), swing.T, norm=norm, cmap="viridis", rasterized=True)
    bar = panel.figure.colorbar(mesh, ax=panel, label="swing of the contrast", format="{x:g}")
    if is_wide:
        bar.locator = LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,))
        bar.ax.yaxis.set_minor_formatter(NullFormatter())
    if _has_dim_part(bare):
        edge = {f"{name}s": value for name, value in _DIM_EDGE.items()}
        panel.contour(x, y, bare.T, [_DIM], **edge)
    i, j = np.unravel_index(np.nanargmax(swing), swing.shape)
    panel.plot(x[i], y[j], clip_on=False, zorder=5, **_BEST)
    panel.set(xlabel=plane.keys[0], ylabel=plane.keys[1])
    panel.set_title(f"{plane.label(line)}: {high:.3g} at ({x[i]:.4g}, {y[j]:.4g}), where R₀ ≥ {100 * bare[i, j]:.2g} %")


def _has_dim_part(bare: Array) -> bool:
    return bool((bare < _DIM).any() and (bare > _DIM).any())
