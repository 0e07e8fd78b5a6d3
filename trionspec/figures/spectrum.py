"""One spectrum, its two helicities in a field, and the time trace behind it if there is one."""

from collections.abc import Mapping, Sequence
from typing import Any

import h5py
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from trionspec.errors import InputError
from trionspec.figures.lines import by_name, helicities_of, lines_of, name_peaks
from trionspec.figures.style import (
    COLOURS,
    ENERGY,
    HELICITY_COLOURS,
    HELICITY_NAMES,
    WIDTH,
    Figures,
    axis_value,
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
from trionspec.model.axes import DENSITY, FIELD, GATE, TEMPERATURE
from trionspec.model.observables import CHI_IMAG, CHI_REAL, EMISSION
from trionspec.model.units import Array


def figures(file: h5py.File) -> Figures:
    """Draws the figures of spectrum.h5."""
    yield "spectrum", _spectrum(file)
    if len(helicities_of(lines_of(file))) > 1:
        yield "spectrum_helicities", _helicities(file)
    if "time_fs" in file:
        yield "time_trace", _time_trace(file)


def draw(panel: Axes, file: h5py.File, quantity: str | None, terms: bool, style: Mapping[str, Any]) -> None:
    """Draws one curve on a user's axes, in the user's colours. With `terms` it is χ, and each term is dashed."""
    observable = chosen_observable(file, quantity or (CHI_IMAG.name if terms else None))
    if terms and observable not in (CHI_REAL, CHI_IMAG):
        raise InputError(f'terms: add up in χ alone. Use quantity="{CHI_IMAG.name}" or "{CHI_REAL.name}" with them.')
    energy, curve, is_first = file["energy_eV"][()], file[observable.name][()], not panel.has_data()
    label: dict[str, Any] = {"label": "sum"} if terms else {}
    panel.plot(energy, curve, **label | dict(style))
    if terms:
        for name, part in zip(values(file["term"]), file[f"term_{observable.name}"], strict=True):
            panel.plot(energy, part, "--", linewidth=0.9, label=name)
        panel.legend()
    panel.set(xlabel=ENERGY, ylabel=observable.label)
    panel.margins(x=0, y=0.1)
    if is_first and observable is not EMISSION:  # the peaks are those of the absorption
        name_peaks(panel, by_name(lines_of(file), file["peak_energy_eV"][()]), doping(file)[0], energy, curve)


def doping(file: h5py.File) -> tuple[str, float]:
    """The carrier of a spectrum, and its density in cm⁻². Format 1 has them in its config alone."""
    source = file.attrs if "carrier" in file.attrs else stored_keys(file)["doping"]
    return source["carrier"], source[DENSITY.name]


def title(file: h5py.File) -> str:
    """Names the sample and its state, as "MoSe₂ in hBN, 2 V: electrons at 6 × 10¹¹ cm⁻², 4 K"."""
    (carrier, density), voltage = doping(file), stored_value(file, GATE)
    carriers = f"{carrier}s at {axis_value(DENSITY, density)}" if density else "undoped"
    parts = [material(file), carriers if voltage is None else f"{axis_value(GATE, voltage)}: {carriers}"]
    parts.append(axis_value(TEMPERATURE, stored_value(file, TEMPERATURE) or 0))
    if field := stored_value(file, FIELD):
        parts.append(axis_value(FIELD, field))
    return ", ".join(parts)


def _draw(panel: Axes, file: h5py.File, view: slice, curves: Mapping[str, str]) -> None:
    """Draws some datasets, each in its colour, and names the lines above them."""
    energy = file["energy_eV"][view]
    for name, colour in curves.items():
        panel.plot(energy, file[name][view], color=colour)
    panel.margins(x=0, y=0.12)
    panel.locator_params(axis="x", nbins=5)
    marks = by_name(lines_of(file), file["peak_energy_eV"][()])
    name_peaks(panel, marks, doping(file)[0], energy, np.fmax.reduce([file[name][view] for name in curves]))


def _grid(figure: Figure, labels: Sequence[str], columns: int) -> Array:
    """Makes a row of panels for each label, over photon energy."""
    panels = figure.subplots(len(labels), columns, squeeze=False, sharex="col")
    for row, label in zip(panels, labels, strict=True):
        row[0].set_ylabel(label)
    for panel in panels[-1]:
        panel.set_xlabel(ENERGY)
    return panels


def _spectrum(file: h5py.File) -> Figure:
    """Draws each view on its own scale. A spectrum that goes on past the kept lines is also shown whole."""
    shown, slices, colour = shown_observables(file), views(file, lambda name: file[name][()]), COLOURS[doping(file)[0]]
    kept = file["exciton"].asstr()[()]
    goes_on = stored_keys(file)["material"].get("extra_lines") or any(one.family not in kept for one in lines_of(file))
    heights = [2.0, 0.3 + 2.3 * len(shown)] if goes_on and len(slices) > 1 else [0.3 + 2.3 * len(shown)]
    figure = Figure((WIDTH, 0.3 + sum(heights)))
    *above, below = figure.subfigures(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    for part in above:
        whole = part.subplots()
        _draw(whole, file, slice(None), {shown[0].name: colour})
        whole.set_ylabel(shown[0].label)
        whole.locator_params(axis="x", nbins=9)
        for view in slices:
            whole.axvspan(*file["energy_eV"][view][[0, -1]], color="0.95", linewidth=0, zorder=0)
    for row, observable in zip(_grid(below, [one.label for one in shown], len(slices)), shown, strict=True):
        for panel, view in zip(row, slices, strict=True):
            _draw(panel, file, view, {observable.name: colour})
    figure.suptitle(", ".join([title(file), *light(file)]))
    return figure


def _helicities(file: h5py.File) -> Figure:
    """Draws σ+ and σ− in one frame, and under them their difference: the magnetic circular dichroism."""
    shown, slices = shown_observables(file), views(file, lambda name: file[name][()])
    figure = Figure((WIDTH, 2.4 + 2.3 * len(shown)))
    difference = " − ".join(HELICITY_NAMES.values())
    *rows, last = _grid(figure, [*(one.label for one in shown), f"{shown[0].label}, {difference}"], len(slices))
    for row, observable in zip(rows, shown, strict=True):
        curves = {curve_name(observable, helicity): colour for helicity, colour in HELICITY_COLOURS.items()}
        for panel, view in zip(row, slices, strict=True):
            _draw(panel, file, view, curves)
    plus, minus = (file[curve_name(shown[0], helicity)] for helicity in HELICITY_NAMES)
    for panel, view in zip(last, slices, strict=True):
        panel.axhline(0, color="0.8", linewidth=0.6)
        panel.plot(file["energy_eV"][view], plus[view] - minus[view], color="black")
        panel.margins(x=0)
    figure.legend(rows[0][0].lines[:2], HELICITY_NAMES.values(), loc="outside lower center", ncols=2)
    figure.suptitle(title(file))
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
