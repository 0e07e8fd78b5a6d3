"""The chart of a monolayer's lines, laid out as a gate map, and the pair distributions of its complexes."""

from math import ceil

import h5py
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from trionspec.figures.look import Look
from trionspec.figures.style import COLOURS, ENERGY, WIDTH, Figures, line_style, material, state_name
from trionspec.files.results import values
from trionspec.model.complexes import TRANSITIONS
from trionspec.model.units import MEV_PER_EV, Array

_SIDES = {"hole": "holes", "": "neutral", "electron": "electrons"}  # from the bottom up, as the gate voltage rises
_NAME_WIDTH = 0.022  # of the chart's range
_COLUMNS = 4  # of pair distributions


def _name(label: str) -> str:
    return state_name(label).replace("Gamma", "Γ")


def figures(file: h5py.File, look: Look) -> Figures:
    """Draws the chart and the pair distributions. They hold no spectra, so `look` changes nothing."""
    figure = Figure((WIDTH, 5.2))
    chart(figure.subplots(), file)
    figure.suptitle(f"Lines of {material(file)}. Measured ones may lie some meV away.")
    yield "complexes", figure
    yield "complexes_pairs", _pair_distributions(file)


def chart(panel: Axes, file: h5py.File) -> None:
    """Draws each line at its photon energy, on its side of the gate. A dark line is dashed, and a replica dotted."""
    labels, carriers, energies = values(file["label"]), values(file["carrier"]), file["energy_eV"][()]
    exciton, known = energies[0], np.isfinite(energies)
    span = max(np.ptp(energies[known]), 0.01)
    for row, side in enumerate(_SIDES):
        colour = COLOURS.get(side, "black")
        panel.axhspan(row, row + 1, color=colour if side else "white", alpha=0.06, linewidth=0)
        own = sorted(np.flatnonzero(known & (carriers == side)), key=lambda i: energies[i])
        for i, x in zip(own, _apart(energies[own], _NAME_WIDTH * 1.2 * span), strict=True):
            line = TRANSITIONS["dark"][labels[i]]
            dashes = ":" if line.phonon else "--" if line.is_dark else "-"
            panel.plot([energies[i]] * 2, [row + 0.03, row + 0.3], dashes, color=colour, linewidth=1.5)
            panel.plot([energies[i], x], [row + 0.3, row + 0.36], color=colour, linewidth=0.4)
            text = _name(labels[i]).replace(" same", "\nsame")
            panel.text(x, row + 0.38, text, color=colour, rotation=90, ha="center", va="bottom")
    panel.set(xlabel=ENERGY, xlim=(exciton - 1.07 * span, exciton + 0.07 * span), ylim=(0, len(_SIDES)))
    panel.set_yticks(np.arange(len(_SIDES)) + 0.5, _SIDES.values(), rotation=90, va="center")
    panel.tick_params(axis="y", length=0)
    panel.grid(axis="x", color="0.9", linewidth=0.5)
    under = (lambda energy: (exciton - energy) * MEV_PER_EV), (lambda below: exciton - below / MEV_PER_EV)
    panel.secondary_xaxis("top", functions=under).set_xlabel("under 1s (meV)")


def _apart(positions: Array, least: float) -> Array:
    """Moves rising positions as little as possible, so that neighbours are `least` apart."""
    from scipy.optimize import isotonic_regression

    steps = least * np.arange(positions.size)
    return isotonic_regression(positions - steps).x + steps if positions.size else positions


def _pair_distributions(file: h5py.File) -> Figure:
    """Draws a panel for each complex. Pairs that repel are dashed. A replica has the complex of its line."""
    owners, pairs, r = values(file["pair_label"]), values(file["pair_carriers"]), file["r_nm"][()]
    labels = [label for label in dict.fromkeys(owners) if not TRANSITIONS["dark"][label].phonon]
    rows = ceil(len(labels) / _COLUMNS)
    figure = Figure((WIDTH * 1.25, 0.7 + 1.9 * rows))
    panels = figure.subplots(rows, _COLUMNS, sharex=True, sharey=True, squeeze=False).ravel()
    for panel, label in zip(panels, labels, strict=False):
        own = np.flatnonzero(owners == label)
        attracting = pairs[own][np.char.count(pairs[own].astype(str), "h") == 1].tolist()
        repelling = [pair for pair in pairs[own] if pair not in attracting]
        for i in own:
            kind, dashes = (attracting, "-") if pairs[i] in attracting else (repelling, "--")
            colour, curve = line_style(kind.index(pairs[i]))["color"], 2 * np.pi * r * file["pair_distribution"][i]
            panel.plot(r, curve, dashes, color=colour, linewidth=0.9, label=pairs[i].replace("'", "′"))
        panel.set_title(_name(label))
        panel.legend(ncols=1 + (own.size > 6), fontsize=7, handlelength=1.6, columnspacing=0.8, labelspacing=0.2)
    for panel in panels[len(labels) :]:
        panel.set_visible(False)
    panels[0].set(xlim=(0, 2 * np.median(file["pair_distance_nm"]) + 2 * file["radius_nm"][0]), ylim=0)
    figure.supxlabel("distance r (nm)", fontsize="medium")
    figure.supylabel("2πr P(r) (nm⁻¹)", fontsize="medium")
    figure.suptitle(f"Pair distributions in {material(file)}")
    return figure
