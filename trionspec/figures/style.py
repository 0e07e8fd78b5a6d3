"""What all figures share: sizes, colours, labels and titles."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import h5py
import matplotlib.style
import numpy as np
import tomli
from matplotlib import rc_context
from matplotlib.figure import Figure

from trionspec.errors import InputError
from trionspec.model.axes import DENSITY, FIELD, Axis
from trionspec.model.observables import ABSORPTION, CONTRAST, OBSERVABLES, Observable
from trionspec.model.presets import presets
from trionspec.model.states import HELICITIES
from trionspec.model.units import Array

Figures = Iterator[tuple[str, Figure]]  # each with the stem of its file

WIDTH = 7.0  # inches: two columns of a journal
STYLE: dict[str, Any] = {
    "figure.constrained_layout.use": True,
    "figure.titlesize": 10,
    "figure.dpi": 200,
    "font.size": 8.5,
    "axes.titlesize": 9,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "lines.linewidth": 1.1,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "text.parse_math": False,  # a dollar sign is a dollar sign
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
}
COLOURS = {"electron": "#0072B2", "hole": "#D55E00"}
_LINE_COLOURS = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"
_LINE_MARKERS, _LINE_DASHES = "os^Dv", ("-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)))
ENERGY = "photon energy (eV)"
GAP_LINE: dict[str, Any] = {"color": "0.5", "linestyle": ":", "linewidth": 0.7}
PLATE = {
    "facecolor": "white",
    "alpha": 0.7,
    "linewidth": 0,
    "pad": 0.8,
}  # behind a name, so that it reads on any ground
HELICITY_NAMES = {HELICITIES[1]: "σ⁺", HELICITIES[-1]: "σ⁻"}
HELICITY_COLOURS = {HELICITIES[1]: "#C1272D", HELICITIES[-1]: "#0072B2"}


@contextmanager
def house_style() -> Iterator[None]:
    """Goes around the drawing and the saving of a command's figures."""
    # The defaults come first, so that a user's matplotlibrc cannot ask for LaTeX on a node that has none.
    with matplotlib.style.context(["default", STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a letter of a title that the font lacks shows as a box
        yield


def save(figure: Figure, path: Path | BinaryIO, format: str) -> None:
    """Lays a figure out, and writes it. Left to itself, matplotlib would draw it twice."""
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    with rc_context({"figure.constrained_layout.use": False}):
        figure.set_layout_engine(None)
        quick: dict[str, Any] = {"pil_kwargs": {"compress_level": 3}} if format == "png" else {}
        figure.savefig(path, format=format, **quick)


def line_style(number: int) -> dict[str, Any]:
    """Gives the look of the n-th of many lines. After seven colours the marker and the dashes change, so 35 differ."""
    lap, colour = divmod(number, len(_LINE_COLOURS))
    lap %= len(_LINE_MARKERS)
    return {"color": _LINE_COLOURS[colour], "marker": _LINE_MARKERS[lap], "linestyle": _LINE_DASHES[lap]}


def stored_keys(file: h5py.File) -> dict[str, Any]:
    """Reads the config that a result file holds, as plain tables."""
    return tomli.loads(file.attrs["config"])


def shown_observables(file: h5py.File) -> list[Observable]:
    """The curves that a spectrum is drawn with. The last is nearest to what a laboratory sees, and sweeps show it."""
    return [observable for observable in (ABSORPTION, CONTRAST) if observable.name in file]


def chosen_observable(file: h5py.File, quantity: str | None) -> Observable:
    """The curve that a user has asked for by its name, or else the one that is nearest to what a laboratory sees."""
    if quantity is None:
        return shown_observables(file)[-1]
    if quantity not in (held := [name for name in OBSERVABLES if name in file]):
        raise InputError(f"quantity: this result has no {quantity!r}. Use one of {', '.join(held)}.")
    return OBSERVABLES[quantity]


def curve_name(observable: Observable, helicity: str | None) -> str:
    """The dataset that holds an observable for one helicity, or with None for the light as it is."""
    return observable.name + ("_" + helicity.replace("+", "_plus").replace("-", "_minus") if helicity else "")


def stored_value(file: h5py.File, axis: Axis) -> float | None:
    """The value that a result's config gives an axis, or None."""
    section = axis.key.partition(".")[0]
    return stored_keys(file).get(section, {}).get(axis.name)


def in_field(file: h5py.File) -> bool:
    """Whether a result has a magnetic field, as a value or as an axis."""
    return FIELD.name in file or bool(stored_value(file, FIELD))


def light(file: h5py.File) -> list[str]:
    """Names the polarisation for a title, if it matters: in a field, or with a valley polarisation."""
    config = stored_keys(file)
    if not (in_field(file) or config["doping"].get("valley_polarization")):
        return []
    polarization = config["spectrum"]["polarization"]
    return [f"{HELICITY_NAMES.get(polarization, polarization)} light"]


def material(file: h5py.File) -> str:
    """Names the sample for a title, as "MoSe₂ in hBN". It names the surroundings only if they are the preset's."""
    config = stored_keys(file)
    if (pair := config.get("interlayer")) and file.attrs["kind"] in ("wannier", "trion"):
        return f"electrons in {pair['electron']} and holes in {pair['hole']}"
    preset = config["material"].get("preset", "monolayer")
    compound, _, surroundings = preset.partition("/")
    name, surroundings = compound.replace("2", "₂"), surroundings.partition("-")[0]
    if others := config.get("sheets"):  # the doping that follows in a title is the main sheet's
        return f"{1 + len(others)} sheets; main: {name}"
    return f"{name} in {surroundings}" if surroundings and _is_surrounded_as(config, preset, surroundings) else name


def _is_surrounded_as(config: dict[str, Any], preset: str, surroundings: str) -> bool:
    """Whether the sheet has the preset's permittivity around it, and in a stack that material on both of its sides."""
    environment, varied = config["environment"], config.get("sweep", {}).get("vary", {})
    if "table" in environment or any(name.split(".")[0] == "environment" for name in varied):
        return False
    by_stack = environment["epsilon"] == "stack"
    if not by_stack and np.any(np.not_equal(environment["epsilon"], presets()[preset]["environment.epsilon"].value)):
        return False
    if not (stack := config.get("stack")):
        return "refractive_index" not in environment
    neighbours = [*stack.get("above", [])[-1:], [*stack.get("below", []), stack["substrate"]][0]]
    return [medium.get("material") for medium in neighbours] == [surroundings] * 2


def state_name(label: str, is_exciton: bool = False) -> str:
    """Raises the sign of a trion, as in "1s⁻". That of an exciton's m is written low, as in "2p₊"."""
    return label.translate(str.maketrans("-+", "₋₊" if is_exciton else "⁻⁺"))


def power_of_ten(values: Array) -> tuple[float, str]:
    """Picks a unit that suits some densities. Returns its size in cm⁻², and its name."""
    largest = np.abs(values).max()
    exponent = int(np.floor(np.log10(largest) + 1e-9)) if largest else 0
    return 10.0**exponent, f"10{str(exponent).translate(str.maketrans('-0123456789', '⁻⁰¹²³⁴⁵⁶⁷⁸⁹'))} {DENSITY.unit}"
