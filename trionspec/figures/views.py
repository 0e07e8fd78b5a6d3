"""Splits a window into views. Each view gets a scale of its own, so that weak lines show beside the strong 1s."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import h5py
import numpy as np

from trionspec.figures.lines import GROUND, lines_of
from trionspec.figures.style import in_field, stored_keys
from trionspec.files.results import values
from trionspec.model.states import B_LINE, GAP
from trionspec.model.units import MEV_PER_EV, Array

_LEAST_MARGIN = 0.015  # eV
_LEAST_POINTS = 4
_NEARLY_WHOLE = 0.4  # of the window: a single view that is wider shows all of it, as the user chose it


@dataclass(frozen=True)
class _Span:
    """The photon energies in eV between which some lines lie, and those between which they are shown."""

    first: float
    last: float
    low: float
    high: float

    def joined(self, other: _Span) -> _Span:
        first, low = min(self.first, other.first), min(self.low, other.low)
        return _Span(first, max(self.last, other.last), low, max(self.high, other.high))


def views(file: h5py.File, read: Callable[[str], Array]) -> list[slice]:
    """Gives up to one slice of the window for each kept line with its trion, for the rest of A's series, and for B.

    `read` gives a dataset of the file for the spectra that are drawn, with any number of leading axes. The views
    hold the lines of them all. Lines that come close share a view.
    """
    energy, spans = file["energy_eV"][()], dict(_family_spans(file, read))
    if GROUND not in spans:  # every point has failed
        return [slice(None)]
    ground, b_line = spans.pop(GROUND), spans.pop(B_LINE, None)
    excited = list(spans.values())
    if GAP in spans:
        series = excited[0]
        for span in excited[1:]:
            series = series.joined(span)
        # Past the gap, the continuum is flat. In a field it is a Landau fan.
        reach = (series.last - ground.last) * (0.8 if in_field(file) else 0.2)
        excited = [replace(series, high=max(series.high, series.last + reach))]
    apart = _set_apart(ground, [*excited, b_line] if b_line else excited)
    for extra in _extra_spans(stored_keys(file)):
        if energy[0] < extra.first < energy[-1]:
            nearest = np.argmin([max(span.low - extra.first, extra.first - span.high) for span in apart])
            apart[nearest] = apart[nearest].joined(extra)
    slices = [slice(*np.searchsorted(energy, [span.low, span.high]).tolist()) for span in apart]
    slices = [view for view in slices if view.stop - view.start >= _LEAST_POINTS]
    if len(slices) == 1 and np.ptp(energy[slices[0]]) > _NEARLY_WHOLE * np.ptp(energy):
        return [slice(None)]
    return slices or [slice(None)]


def _family_spans(file: h5py.File, read: Callable[[str], Array]) -> Iterator[tuple[str, _Span]]:
    """Yields the span of each exciton with its trions. Few-body energies stand in where a peak is missing."""
    lines, kept = lines_of(file), list(values(file["exciton"]))
    peaks, widths = (read(name).reshape(-1, len(lines)) for name in ("peak_energy_eV", "peak_fwhm_meV"))
    levels = [read(name).reshape(-1, len(kept)) for name in ("undoped_exciton_eV", "bare_trion_eV")]
    for family in dict.fromkeys(line.family for line in lines):
        own = [line.column for line in lines if line.family == family]
        marks = peaks[:, own]
        if family in kept:
            marks = np.column_stack([marks, *(level[:, kept.index(family)] for level in levels)])
        if np.isnan(marks).all():
            continue
        lowest, highest = np.fmin.reduce(marks, axis=1), np.fmax.reduce(marks, axis=1)
        width = np.fmax.reduce(widths[:, own], axis=None, initial=1.0) / MEV_PER_EV
        wings = 1.5 * width if family == B_LINE else min(1.5 * width, 0.5 * width + 0.02)
        margin = max(0.5 * np.nanmax(highest - lowest), wings, _LEAST_MARGIN)
        first, last = np.nanmin(lowest), np.nanmax(highest)
        yield family, _Span(first, last, first - margin, last + margin)


def _set_apart(ground: _Span, others: list[_Span]) -> list[_Span]:
    """Makes the spans stop overlapping. One whose lines would show in the span below joins it, unless that is 1s."""
    spans = [ground]
    for span in sorted(others, key=lambda span: span.first):
        below = spans[-1]
        if below is ground and span.first - ground.last > _LEAST_MARGIN:
            middle = (ground.last + span.first) / 2
            spans = [replace(ground, high=min(ground.high, middle)), replace(span, low=max(span.low, middle))]
        elif span.first < below.high + _LEAST_MARGIN:
            spans[-1] = replace(below.joined(span), low=below.low)
        else:
            spans.append(replace(span, low=max(span.low, below.high)))
    return spans


def _extra_spans(config: dict[str, Any]) -> Iterator[_Span]:
    for line in config["material"].get("extra_lines", ()):
        centre, margin = line["energy_eV"], 3 * line["dephasing_meV"] / MEV_PER_EV
        yield _Span(centre, centre, centre - margin, centre + margin)
