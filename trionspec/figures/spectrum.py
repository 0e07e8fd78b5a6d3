"""One spectrum, its two helicities in a field, and the time trace behind it if there is one."""

from collections.abc import Mapping, Sequence
from textwrap import fill
from typing import Any

import h5py
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from trionspec.errors import InputError
from trionspec.figures.lines import by_name, helicities_of, lines_of, name_peaks, visible_peaks
from trionspec.figures.look import PLAIN, Look
from trionspec.figures.scans import in_words, short
from trionspec.figures.style import (
    COLOURS,
    ENERGY,
    HELICITY_COLOURS,
    HELICITY_NAMES,
    WIDTH,
    Figures,
    chosen_observable,
    curve_name,
    light,
    material,
    shown_observables,
    stored_keys,
    stored_value,
)
from trionspec.figures.views import views
from trionspec.files.results import values
from trionspec.model.axes import AXES, DENSITY, FIELD, TEMPERATURE, VOLTAGES
from trionspec.model.gates import DISPLACEMENT
from trionspec.model.observables import CHI_IMAG, CHI_REAL, EMISSION, Observable
from trionspec.model.units import Array

_LABEL_WIDTH = 30  # letters: a longer label is higher than its panel


def figures(file: h5py.File, look: Look = PLAIN) -> Figures:
    """Draws the figures of spectrum.h5."""
    yield "spectrum", _spectrum(file, look)
    if len(helicities_of(lines_of(file))) > 1:
        yield "spectrum_helicities", _helicities(file, look)
    if "time_fs" in file:
        yield "time_trace", _time_trace(file)


def draw(panel: Axes, file: h5py.File, quantity: str | None, terms: bool, look: Look, style: Mapping[str, Any]) -> None:
    """Draws one curve on a user's axes, in the user's colours. With `terms` it is χ, and each term is dashed."""
    observable = chosen_observable(file, quantity or (CHI_IMAG.name if terms else None))
    if terms and observable not in (CHI_REAL, CHI_IMAG):
        raise InputError(f'terms: add up in χ alone. Use quantity="{CHI_IMAG.name}" or "{CHI_REAL.name}" with them.')
    energy, whole, is_first = file["energy_eV"][()], file[observable.name][()], not panel.has_data()
    curve = look.spectra(energy, whole)
    label: dict[str, Any] = {"label": "sum"} if terms else {}
    panel.plot(energy, curve, **label | dict(style))
    if terms:
        for name, part in zip(values(file["term"]), file[f"term_{observable.name}"], strict=True):
            panel.plot(energy, look.spectra(energy, part, like=whole), "--", linewidth=0.9, label=name)
        panel.legend()
    panel.set(xlabel=ENERGY, ylabel=look.label(observable.label))
    panel.margins(x=0, y=0.1)
    look.set_scale(panel, observable.name, curve)
    if is_first and observable is not EMISSION:  # the peaks are those of the absorption
        _name_lines(panel, file, slice(None), curve)


def _name_lines(panel: Axes, file: h5py.File, view: slice, curve: Array) -> None:
    lines, energy = lines_of(file), file["energy_eV"][()]
    peaks = visible_peaks(lines, energy, view, lambda name: file[name][()])
    name_peaks(panel, by_name(lines, peaks), doping(file)[0], energy[view], curve)


def doping(file: h5py.File) -> tuple[str, float]:
    """The carrier of a spectrum, and its density in cm⁻². Format 1 has them in its config alone."""
    source = file.attrs if "carrier" in file.attrs else stored_keys(file)["doping"]
    return source["carrier"], source[DENSITY.name]


def title(file: h5py.File) -> str:
    """Names the sample and its state, as "MoSe₂ in hBN, 2 V: electrons at 6 × 10¹¹ cm⁻², 4 K"."""
    carrier, density = doping(file)
    carriers = f"{carrier}s at {in_words(DENSITY.name, density)}" if density else "undoped"
    gates = {name: value for name in VOLTAGES if (value := stored_value(file, AXES[name])) is not None}
    voltages = ", ".join(in_words(name, value, gates) for name, value in gates.items())
    parts = [material(file), f"{voltages}: {carriers}" if gates else carriers]
    if DISPLACEMENT in file.attrs:
        parts.append(f"D/ε₀ = {short(file.attrs[DISPLACEMENT])} V/nm")
    parts.append(in_words(TEMPERATURE.name, stored_value(file, TEMPERATURE) or 0))
    if field := stored_value(file, FIELD):
        parts.append(in_words(FIELD.name, field))
    return ", ".join(parts)


def _draw(
    panel: Axes, file: h5py.File, view: slice, observable: Observable, colours: Mapping[Any, str], look: Look
) -> None:
    """Draws a curve for each helicity in `colours`, or for None that of the light as it is, and names the lines."""
    energy = file["energy_eV"][view]
    curves = look.spectra(energy, np.array([file[curve_name(observable, helicity)][view] for helicity in colours]))
    for curve, colour in zip(curves, colours.values(), strict=True):
        panel.plot(energy, curve, color=colour)
    panel.margins(x=0, y=0.12)
    panel.locator_params(axis="x", nbins=5)
    look.set_scale(panel, observable.name, curves)
    _name_lines(panel, file, view, np.fmax.reduce(curves))


def _grid(figure: Figure, labels: Sequence[str], columns: int) -> Array:
    """Makes a row of panels for each label, over photon energy."""
    panels = figure.subplots(len(labels), columns, squeeze=False, sharex="col")
    for row, label in zip(panels, labels, strict=True):
        row[0].set_ylabel(fill(label, _LABEL_WIDTH))
    for panel in panels[-1]:
        panel.set_xlabel(ENERGY)
    return panels


def _spectrum(file: h5py.File, look: Look) -> Figure:
    """Draws each view on its own scale. A spectrum that goes on past the kept lines is also shown whole."""
    shown, slices, colour = shown_observables(file), views(file, lambda name: file[name][()]), COLOURS[doping(file)[0]]
    kept = file["exciton"].asstr()[()]
    goes_on = stored_keys(file)["material"].get("extra_lines") or any(one.family not in kept for one in lines_of(file))
    heights = [2.0, 0.3 + 2.3 * len(shown)] if goes_on and len(slices) > 1 else [0.3 + 2.3 * len(shown)]
    figure = Figure((WIDTH, 0.3 + sum(heights)))
    *above, below = figure.subfigures(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    for part in above:
        whole = part.subplots()
        _draw(whole, file, slice(None), shown[0], {None: colour}, look)
        whole.set_ylabel(fill(look.label(shown[0].label), _LABEL_WIDTH))
        whole.locator_params(axis="x", nbins=9)
        for view in slices:
            whole.axvspan(*file["energy_eV"][view][[0, -1]], color="0.95", linewidth=0, zorder=0)
    for row, observable in zip(_grid(below, [look.label(one.label) for one in shown], len(slices)), shown, strict=True):
        for panel, view in zip(row, slices, strict=True):
            _draw(panel, file, view, observable, {None: colour}, look)
    figure.suptitle(", ".join([title(file), *light(file)]), wrap=True)
    return figure


def _helicities(file: h5py.File, look: Look) -> Figure:
    """Draws σ+ and σ− in one frame, and under them their difference: the magnetic circular dichroism."""
    shown, slices = shown_observables(file), views(file, lambda name: file[name][()])
    figure = Figure((WIDTH, 2.4 + 2.3 * len(shown)))
    difference = " − ".join(HELICITY_NAMES.values())
    labels = [look.label(label) for label in (*(one.label for one in shown), f"{shown[0].label}, {difference}")]
    *rows, last = _grid(figure, labels, len(slices))
    for row, observable in zip(rows, shown, strict=True):
        for panel, view in zip(row, slices, strict=True):
            _draw(panel, file, view, observable, HELICITY_COLOURS, look)
    plus, minus = (file[curve_name(shown[0], helicity)] for helicity in HELICITY_NAMES)
    for panel, view in zip(last, slices, strict=True):
        panel.axhline(0, color="0.8", linewidth=0.6)
        energy = file["energy_eV"][view]
        panel.plot(energy, look.spectra(energy, plus[view] - minus[view]), color="black")
        panel.margins(x=0)
    figure.legend(rows[0][0].lines[:2], HELICITY_NAMES.values(), loc="outside lower center", ncols=2)
    figure.suptitle(title(file), wrap=True)
    return figure


def _time_trace(file: h5py.File) -> Figure:
    figure = Figure((WIDTH, 2.8))
    panel = figure.subplots()
    size = np.hypot(file["polarization_real_nm"][()], file["polarization_imag_nm"][()])
    panel.semilogy(file["time_fs"][()] / 1e3, size, color=COLOURS[doping(file)[0]], linewidth=0.6)
    panel.set(xlabel="time after the pulse (ps)", ylabel="|polarisation| / ε₀E₀ (nm)")
    panel.yaxis.set_major_formatter("{x:g}")
    panel.set_ylim(1e-7 * size.max(), 3 * size.max())
    figure.suptitle(f"{title(file)}: free induction decay")
    return figure
