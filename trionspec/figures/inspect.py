"""What `trionspec inspect` draws: measured spectra, n and k, or ε(q), just as they were read."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import ArrayLike

from trionspec.figures.colours import map_colours
from trionspec.figures.style import ENERGY, STYLE, WIDTH, axis_value
from trionspec.files.atomic import replacing
from trionspec.model.axes import AXES
from trionspec.model.observables import EMISSION, OBSERVABLES
from trionspec.model.units import EV_NM, Array

_MOST_CURVES = 7
_MOST_CELLS = 2000  # of a map, in each direction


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


def draw_spectra(
    figure: Figure, energy: Array, values: Array, quantity: str, axis_name: str | None, axis: Array | None
) -> None:
    """Draws one spectrum, or a map beside some of its spectra."""
    label = OBSERVABLES[quantity].label if quantity in OBSERVABLES else quantity
    label = "emission (counts)" if quantity == EMISSION.name else label
    marker = "." if energy.size < 60 else None
    if axis is None or len(values) == 1:
        curves = figure.subplots()
        curves.plot(energy, values[0], marker=marker)
    else:
        image, curves = figure.subplots(1, 2)
        _draw_map(image, energy, values, quantity, axis_name, axis)
        rows = np.unique(np.linspace(0, len(values) - 1, _MOST_CURVES).round().astype(int))
        for row, colour in zip(rows, mpl.colormaps["viridis"](np.linspace(0, 0.85, rows.size)), strict=True):
            name = axis_value(AXES[axis_name], float(f"{axis[row]:.3g}")) if axis_name else f"{axis[row]:.3g}"
            curves.plot(energy, values[row], color=colour, marker=marker, label=name, linewidth=0.8)
        curves.legend(fontsize=7, handlelength=1, loc="upper left", bbox_to_anchor=(1, 1))
    curves.set_ylabel(label)
    _over_energy(curves, energy)


def _draw_map(axes: Axes, energy: Array, values: Array, quantity: str, axis_name: str | None, axis: Array) -> None:
    """Draws a map, with gaps in grey. An axis that goes up and back keeps the order in which it was measured."""
    rows, columns = (slice(None, None, 1 + size // _MOST_CELLS) for size in values.shape)
    colours = map_colours(quantity, values)
    look: dict[str, Any] = {"cmap": colours.cmap, "norm": colours.norm}
    steps = np.diff(axis)
    monotonic = np.all(steps > 0) or np.all(steps < 0)
    place = axis if monotonic else np.arange(len(values))
    mesh = axes.pcolormesh(energy[columns], place[rows], values[rows, columns], **look, shading="nearest")
    axes.figure.colorbar(mesh, ax=axes, pad=0.02)

    def value_of(row: float, _: object) -> str:
        return f"{axis[round(row)]:.3g}".replace("-", "−") if 0 <= round(row) < axis.size else ""

    if np.all(place % 1 == 0):
        axes.yaxis.set_major_locator(MaxNLocator(7, integer=True, steps=[1, 2, 5, 10]))
    if not monotonic:
        axes.yaxis.set_major_formatter(FuncFormatter(value_of))
    axes.set_ylabel(
        f"{AXES[axis_name].label} ({AXES[axis_name].unit})" if axis_name else "spectrum, by its number or value"
    )
    _over_energy(axes, energy)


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
