"""The lines of a result file, known by their entries on the axis `line`, and their names in a figure."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

import h5py
import numpy as np
from matplotlib.axes import Axes

from trionspec.figures.labels import add_name
from trionspec.figures.style import GAP_LINE, curve_name, state_name
from trionspec.files.results import values
from trionspec.model.observables import ABSORPTION
from trionspec.model.sheets import MAIN, sheet_of_line
from trionspec.model.states import GAP, TRIPLET, peak_label, split_entry
from trionspec.model.units import MEV_PER_EV, Array

GROUND = "1s"

Kind = Literal["exciton", "trion", "triplet trion", "gap"]

_CHARGES = {"electron": -1, "hole": 1}
_LEAST_DIP = 0.01  # of a maximum's height: one that stands out less is no feature to name


@dataclass(frozen=True)
class Line:
    """One entry of the axis `line`."""

    column: int  # its index on that axis
    name: str  # the entry without its sheet and its helicity, such as "2s trion"
    helicity: str | None
    sheet: str = MAIN
    carriers: tuple[str, ...] = ()  # of a further sheet: those with which the file has a peak of this line

    @property
    def family(self) -> str:
        """The exciton that a trion belongs to. Any other line is its own family."""
        return self.name.split()[0]

    @property
    def kind(self) -> Kind:
        if self.name == GAP:
            return "gap"
        if self.name == TRIPLET:
            return "triplet trion"
        return "exciton" if self.name == self.family else "trion"

    def label(self, carrier: str) -> str:
        """Its name in a figure, such as "1s⁻" or "1s⁻ (lower)". It is empty if the carrier has no such line.

        `carrier` is that of the main sheet. A further sheet has its own, and its trion has no sign if it has both.
        """
        if self.sheet == MAIN:
            return state_name(peak_label(self.name, carrier) or "")
        name = peak_label(self.name, self.carriers[0]) if len(self.carriers) == 1 else self.name
        return f"{state_name(name)} ({self.sheet})" if name else ""


def lines_of(file: h5py.File) -> list[Line]:
    """Reads the axis `line`."""
    entries = [sheet_of_line(entry) for entry in values(file["line"])]
    carriers: list[tuple[str, ...]] = [()] * len(entries)
    if "peak_trion_charge" in file:
        charges = np.where(np.isfinite(file["peak_energy_eV"]), file["peak_trion_charge"], 0).reshape(-1, len(entries))
        carriers = [tuple(name for name, sign in _CHARGES.items() if sign in column) for column in charges.T]
    return [Line(i, *split_entry(entry), sheet, carriers[i]) for i, (sheet, entry) in enumerate(entries)]


def of_main_sheet(lines: Iterable[Line]) -> list[Line]:
    """Picks the lines of the sheet whose density and levels a file holds under their plain names."""
    return [line for line in lines if line.sheet == MAIN]


def helicities_of(lines: Iterable[Line]) -> list[str | None]:
    """The helicities whose peaks were read apart, or [None]."""
    return list(dict.fromkeys(line.helicity for line in lines))


def by_name(lines: Iterable[Line], peaks: Array) -> dict[Line, Array]:
    """Takes the helicities of each line together. `peaks` has `line` as its last axis, and the results the helicity."""
    alike: dict[tuple[str, str], list[Line]] = {}
    for line in lines:
        alike.setdefault((line.sheet, line.name), []).append(line)
    return {group[0]: peaks[..., [line.column for line in group]] for group in alike.values()}


def middle(energies: Array) -> Array:
    """The middle of the last axis, passing over NaN. A line is named once, between the helicities that show it."""
    return (np.fmin.reduce(energies, axis=-1) + np.fmax.reduce(energies, axis=-1)) / 2


def centres(lines: Iterable[Line], peaks: Array) -> dict[Line, Array]:
    """Gives one energy for each line of each spectrum, whichever helicities show it."""
    return {line: middle(energies) for line, energies in by_name(lines, peaks).items()}


def visible_peaks(lines: Iterable[Line], energy: Array, view: slice, read: Callable[[str], Array]) -> Array:
    """Gives the (…, line) energies of the peaks, with NaN where the absorption shows no maximum within the view.

    The table of peaks also lists a line that another one hides, but a figure must not name what it does not show.
    `read` gives a dataset of the file for the spectra that are drawn.
    """
    peaks, widths, read = read("peak_energy_eV"), read("peak_fwhm_meV") / MEV_PER_EV, cache(read)
    peaks[(peaks <= energy[view][0]) | (peaks >= energy[view][-1])] = np.nan
    for line in (line for line in lines if line.kind != "gap"):
        curves = read(curve_name(ABSORPTION, line.helicity))
        for spectrum in map(tuple, np.argwhere(np.isfinite(peaks[..., line.column]))):
            own = *spectrum, line.column
            if not _has_maximum(energy, curves[spectrum], peaks[own], widths[own]):
                peaks[own] = np.nan
    return peaks


def _has_maximum(energy: Array, curve: Array, centre: float, width: float) -> bool:
    """Whether a curve has a maximum near a line's centre, from which it falls on both sides within a full width."""
    marks = np.searchsorted(energy, centre + np.nan_to_num(width) * np.array([-1, -0.25, 0.25, 1]))
    start, near_start, near_stop, stop = np.maximum(marks + np.array([-3, -2, 2, 3]), 0)
    top = near_start + curve[near_start:near_stop].argmax()
    foot = max(curve[start : top + 1].min(), curve[top:stop].min())
    return bool(near_start < top < near_stop - 1 and foot < (1 - _LEAST_DIP) * curve[top])


def name_peaks(
    panel: Axes, marks: Mapping[Line, Array], carrier: str, energy: Array, curve: Array, **look: Any
) -> None:
    """Writes the name of each line above a curve. `marks` has its energy in each helicity. The gap is a dotted line."""
    for line, energies in marks.items():
        if not energy[0] < (centre := float(middle(energies))) < energy[-1]:
            continue
        if line.kind == "gap":
            panel.axvline(centre, **GAP_LINE)
            add_name(panel, line.label(carrier), (centre, 0), (2, 5), xycoords=panel.get_xaxis_transform(), color="0.4")
            continue
        distance = np.fmin.reduce(np.abs(energy[:, None] - energies), axis=1)
        height = np.fmax.reduce(curve[distance <= max(0.03 * np.ptp(energy), distance.min())])
        add_name(panel, line.label(carrier), (centre, height), (0, 3), ha="center", **look)
