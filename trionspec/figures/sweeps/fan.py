"""The fan of lines over a magnetic field, and their diamagnetic shifts."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from trionspec.figures.labels import add_name
from trionspec.figures.lines import GROUND, centres, of_main_sheet
from trionspec.figures.maps import paint
from trionspec.figures.scans import in_words
from trionspec.figures.style import ENERGY, PLATE, WIDTH
from trionspec.figures.sweeps.cut import Cut
from trionspec.files.results import values
from trionspec.model.axes import FIELD
from trionspec.model.observables import ABSORPTION
from trionspec.model.states import B_LINE, GAP
from trionspec.model.units import MEV_PER_EV, Array

_GREYS = ScalarMappable(PowerNorm(0.5, 0, 1), "Greys")  # the root lifts the weak lines
_TRACK = "#D55E00"


def fan(cut: Cut) -> Figure:
    """Draws the first two views over the field, the higher on top, and beside them the diamagnetic shifts.

    The maps show the absorption's curvature. That keeps each peak at its energy, and takes off the continuum and the
    wings of stronger lines, under which the Landau levels would not show.
    """
    scans = list({cut.caption(*scan): scan for scan in cut.scans}.values())  # undoped, both carriers are the same
    widths = [WIDTH * (0.65 if len(scans) == 1 else 0.1 + 0.28 * len(scans)), WIDTH * 0.35]
    figure = Figure((sum(widths), 6.2))
    left, right = figure.subfigures(1, 2, squeeze=False, width_ratios=widths)[0]
    views = cut.views[:2][::-1]
    heights = [np.sqrt(np.ptp(cut.energy[view])) for view in views]
    grid = left.subplots(len(views), len(scans), squeeze=False, sharex=True, sharey="row", height_ratios=heights)
    for row, view in zip(grid, views, strict=True):
        maps = [_curvature(cut.read(ABSORPTION.name, *scan, view), cut.energy[view]) for scan in scans]
        strongest = np.fmax.reduce(maps, axis=None, initial=1e-12)
        for panel, scan, data in zip(row, scans, maps, strict=True):
            paint(panel, cut.values, cut.energy[view], data.T / strongest, _GREYS)
            _follow_lines(panel, cut, *scan, cut.energy[view])
    for top, bottom, scan in zip(grid[0], grid[-1], scans, strict=True):
        top.set_title(cut.caption(*scan), loc="left")
        bottom.set_xlabel(cut.label)
    for panel in grid.flat:
        panel.locator_params(nbins=5, steps=[1, 2, 5, 10])
    left.supylabel(ENERGY, fontsize="medium")
    label = f"−∂²({ABSORPTION.label})/∂E², over its maximum in the row"
    left.colorbar(_GREYS, ax=grid, location="top", label=label, aspect=40, pad=0.01, ticks=[0, 0.1, 0.5, 1])
    _diamagnetic_shifts(right.subplots(2, sharex=True, height_ratios=(2, 1)), cut)
    figure.suptitle(cut.title)
    return figure


def _curvature(curves: Array, energy: Array) -> Array:
    """−∂²/∂E² of (field, energy) curves where it is positive, and else 0."""
    return np.maximum(-np.gradient(np.gradient(curves, energy, axis=1), energy, axis=1), 0)


def _follow_lines(panel: Axes, cut: Cut, carrier: str, condition: str, energy: Array) -> None:
    """Draws the peak table over a map, with each name at the highest field that shows the line."""
    peaks = cut.read("peak_energy_eV", carrier, condition)
    peaks[(peaks < energy[0]) | (peaks > energy[-1])] = np.nan
    for line in cut.lines:
        style = ":" if line.kind == "gap" else (0, (4, 4))
        panel.plot(cut.values, peaks[:, line.column], linestyle=style, color=_TRACK, linewidth=0.6, scaley=False)
    for line, track in centres(cut.lines, peaks).items():
        if (seen := np.flatnonzero(np.isfinite(track))).size:
            row = seen[(4 if line.kind == "gap" else 6) * (seen.size - 1) // 7]
            look: dict[str, Any] = {"ha": "center", "va": "bottom", "color": _TRACK, "bbox": PLATE}
            add_name(panel, line.label(carrier), (cut.values[row], track[row]), (0, 7), **look)


def _diamagnetic_shifts(panels: Array, cut: Cut) -> None:
    """Draws the excited lines' shifts above the far smaller one of 1s, each from the weakest field on."""
    weakest = np.abs(cut.values).argmin()
    for name, energies in _undoped_levels(cut):
        if np.isfinite(shift := MEV_PER_EV * (energies - energies[weakest])).any():
            panels[1 if name == GROUND else 0].plot(
                cut.values, shift, label=name, color="black" if name == GROUND else None
            )
    for panel in panels:
        panel.margins(x=0)
        panel.locator_params(nbins=4, steps=[1, 2, 5, 10])
        panel.set_ylabel(f"shift from {in_words(FIELD.name, cut.values[weakest])} (meV)")
        if panel.lines:
            panel.legend()
        else:
            panel.set_visible(False)
    next((panel for panel in panels if panel.lines), panels[0]).set_title("diamagnetic shift")
    panels[-1].set_xlabel(cut.label)


def _undoped_levels(cut: Cut) -> Iterator[tuple[str, Array]]:
    """Yields the energies in eV of the main sheet's s states of A, up to what moves the whole spectrum."""
    kept = values(cut.file["exciton"])
    yield from zip(kept, cut.read("undoped_exciton_eV", *cut.scans[0]).T, strict=True)
    # The higher states feel no carriers, and the gap has their valley Zeeman term.
    peaks = cut.read("peak_energy_eV", *cut.scans[0])
    tracks = {line.name: track for line, track in centres(of_main_sheet(cut.lines), peaks).items()}
    for name, track in tracks.items():
        if name.split()[0] not in (*kept, GAP, B_LINE):
            yield name, track - tracks[GAP]
