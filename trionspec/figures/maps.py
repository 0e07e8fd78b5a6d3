"""Colour maps: of spectra along a scan, and of a number over a plane. `paint` draws every one of them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize, SymLogNorm
from matplotlib.ticker import LogLocator, NullFormatter

from trionspec.figures.scans import Plane, Scan, Steps, short, spread
from trionspec.figures.style import ENERGY
from trionspec.model.units import Array

_MOST_CELLS = 2000  # in each direction: no figure has more pixels


def paint(
    panel: Axes, x: Array, y: Array, values: Array, colours: ScalarMappable, log: tuple[bool, bool] = (False, False)
) -> None:
    """Draws (y, x) values as a colour map over rising x and y. `log` says which of the two scales are logarithmic.

    Each value stands in the middle of its cell: cells meet half way on that scale, and the outer ones are whole.
    """
    columns, rows = (slice(None, None, 1 + axis.size // _MOST_CELLS) for axis in (x, y))
    edges = _edges(x[columns], log[0]), _edges(y[rows], log[1])
    panel.pcolormesh(*edges, values[rows, columns], **_colouring(colours), rasterized=True)
    set_log_scales(panel, *log)


def _colouring(colours: ScalarMappable) -> dict[str, Any]:
    return {"norm": colours.norm, "cmap": colours.cmap}


def _edges(centres: Array, log: bool) -> Array:
    if log:
        return np.exp(_edges(np.log(centres), False))
    if centres.size == 1:
        return centres + np.array([-0.5, 0.5])
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([2 * centres[:1] - middles[:1], middles, 2 * centres[-1:] - middles[-1:]])


def set_log_scales(panel: Axes, x: bool = False, y: bool = False) -> None:
    """Makes one or both scales of a panel logarithmic, with plain numbers on them."""
    for is_log, set_scale, axis in (x, panel.set_xscale, panel.xaxis), (y, panel.set_yscale, panel.yaxis):
        if is_log:
            set_scale("log")
            _mark_decades(axis)


def _mark_decades(axis: Axis) -> None:
    """Numbers a logarithmic scale, and also between the powers of ten where it holds few."""
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1,) if high > 100 * low else (1, 2, 5) if high > 5 * low else "all"))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())


def draw_map(panel: Axes, energy: Array, values: Array, scan: Scan, colours: ScalarMappable) -> None:
    """Draws one scan out of (spectrum, energy) values, and labels both axes. A spectrum stands at `scan.heights`."""
    paint(panel, energy, scan.heights, values[scan.rows], colours, (False, scan.is_sorted and scan.steps.is_log))
    if not scan.is_sorted or scan.rows.size == 1:
        ticks = spread(scan.rows.size, 7)
        panel.set_yticks(scan.heights[ticks], [short(value) for value in scan.steps.values[ticks]])
    label = scan.steps.label + ("" if scan.is_sorted else ",\nin the order measured")
    panel.set(xlabel=ENERGY, ylabel="\n".join(filter(None, (scan.title, label))))


def draw_plane(panel: Axes, plane: Plane, numbers: Array, label: str, colours: ScalarMappable | None = None) -> None:
    """Draws one number of each spectrum over a plane, with a colour bar. Where it is NaN, the plane stays empty.

    Spectra that fill a grid get cells, and one that was measured twice shows its mean. Any others get dots.
    """
    own, log = numbers[plane.rows], (plane.x.is_log, plane.y.is_log)
    known, columns, rows = np.isfinite(own), plane.x.levels, plane.y.levels
    if colours is None:
        colours = ScalarMappable(
            Normalize(*np.sort(own[known])[[0, -1]]) if known.any() else None, colormaps["viridis"]
        )
    if plane.is_grid:
        total, count = np.zeros((2, rows.max() + 1, columns.max() + 1))
        np.add.at(total, (rows[known], columns[known]), own[known])
        np.add.at(count, (rows[known], columns[known]), 1)
        paint(panel, _centres(plane.x), _centres(plane.y), total / np.where(count, count, np.nan), colours, log)
    else:
        size = np.clip(8000 / own.size, 2, 40)
        panel.scatter(plane.x.values, plane.y.values, size, own, **_colouring(colours), linewidths=0)
        set_log_scales(panel, *log)
    panel.set(xlabel=plane.x.label, ylabel=plane.y.label)
    add_colour_bar(panel, colours, label)


def _centres(steps: Steps) -> Array:
    return np.bincount(steps.levels, steps.values) / np.bincount(steps.levels)


def add_colour_bar(panels: Axes | Sequence[Axes] | Array, colours: ScalarMappable, label: str, **options: Any) -> None:
    """Adds the colour bar of one or more panels. `options` go to matplotlib's `colorbar`."""
    beside = list(np.ravel(panels))
    bar = beside[0].figure.colorbar(colours, ax=beside, label=label, **{"pad": 0.02} | options)
    if isinstance(colours.norm, LogNorm):
        _mark_decades(bar.long_axis)
    elif isinstance(colours.norm, SymLogNorm):
        ticks = 10 ** np.floor(np.log10(bar.vmax)) * np.array([-1, -0.1, 0, 0.1, 1])
        bar.set_ticks(ticks, labels=[short(tick) for tick in ticks])
    else:
        bar.long_axis.get_major_locator().set_params(nbins=4)
