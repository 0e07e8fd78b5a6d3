"""What `trionspec inspect` draws: measured spectra, n and k, or ε(q), just as they were read."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import matplotlib as mpl
import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from trionspec.figures.look import PLAIN
from trionspec.figures.maps import add_colour_bar, draw_map
from trionspec.figures.scans import scans, spread
from trionspec.figures.style import ENERGY, STYLE, WIDTH
from trionspec.files.atomic import replacing
from trionspec.model.observables import EMISSION, OBSERVABLES
from trionspec.model.units import EV_NM, Array

_MOST_CURVES = 7


@contextmanager
def saved_figure(path: Path, title: str) -> Iterator[Figure]:
    """Gives an empty figure, and saves it as PNG once it is drawn."""
    with mpl.style.context(["default", STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a letter of a file's name that the font lacks shows as a box
        figure = Figure(figsize=(WIDTH, 3.4))
        figure.suptitle("".join(letter if letter.isprintable() else "?" for letter in title[-80:]))
        yield figure
        with replacing(path) as temporary:
            figure.savefig(temporary, format="png")


def draw_spectra(figure: Figure, energy: Array, values: Array, quantity: str, axes: Mapping[str, Array]) -> None:
    """Draws one spectrum, or for each of a few cuts a map beside some of its spectra."""
    label = OBSERVABLES[quantity].label if quantity in OBSERVABLES else quantity
    label = "emission (counts)" if quantity == EMISSION.name else label
    marker = "." if energy.size < 60 else None
    if len(values) == 1:
        panel = figure.subplots()
        panel.plot(energy, values[0], marker=marker)
        panel.set_ylabel(label)
        return _over_energy(panel, energy)
    cuts = scans(axes, len(values))
    figure.set_figheight(1.2 + 2.2 * len(cuts))
    panels, colours = figure.subplots(len(cuts), 2, squeeze=False), PLAIN.colours(quantity, values, measured=True)
    for scan, (image, curves) in zip(cuts, panels, strict=True):
        draw_map(image, energy, values, scan, colours)
        add_colour_bar(image, colours, "")
        shown = spread(scan.rows.size, _MOST_CURVES)
        for step, colour in zip(shown, mpl.colormaps["viridis"](np.linspace(0, 0.85, len(shown))), strict=True):
            spectrum = values[scan.rows[step]]
            curves.plot(energy, spectrum, color=colour, marker=marker, label=scan.steps.text(step), linewidth=0.8)
        curves.legend(fontsize=7, handlelength=1, loc="upper left", bbox_to_anchor=(1, 1))
        curves.set(xlabel=ENERGY, ylabel=label, xlim=energy[[0, -1]])
    for panel in panels[0]:
        _over_energy(panel, energy)
    for panel in panels[:-1].flat:
        panel.set_xlabel("")


def _over_energy(axes: Axes, energy: Array) -> None:
    """Labels the photon energies below, and the wavelengths above, which are what most spectrometers show."""

    def inverse(values: ArrayLike) -> Array:
        return EV_NM / np.maximum(values, 1e-9)

    axes.set(xlabel=ENERGY, xlim=energy[[0, -1]])
    above = axes.secondary_xaxis("top", functions=(inverse, inverse))
    above.set_xlabel("wavelength (nm)")
    if axes.get_xscale() == "linear" and energy[-1] > 2 * energy[0]:  # even steps would crowd at the long end
        above.set_ticks(np.unique([float(f"{nm:.2g}") for nm in inverse(np.linspace(energy[0], energy[-1], 7))]))


def draw_index(figure: Figure, energy: Array, n: Array, k: Array) -> None:
    """Draws n and k over photon energy."""
    axes = figure.subplots()
    axes.plot(energy, n, label="n")
    axes.plot(energy, k, label="k")
    axes.set(ylabel="refractive index n + ik", xscale="log" if energy[-1] > 30 * energy[0] else "linear")
    axes.legend()
    _over_energy(axes, energy)


def draw_permittivity(figure: Figure, q: Array, epsilon: Array) -> None:
    """Draws ε over the wave number."""
    axes = figure.subplots()
    axes.plot(q, epsilon, marker="." if q.size < 60 else None)
    axes.set(xlabel="wave number q (1/nm)", ylabel="ε(q)", xlim=(0, q[-1]), ylim=(0, None))
