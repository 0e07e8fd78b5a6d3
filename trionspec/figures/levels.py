"""Level diagrams and wave functions: the paper's Fig. 2."""

import h5py
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from trionspec.figures import varied_levels
from trionspec.figures.labels import add_name
from trionspec.figures.look import PLAIN, Look
from trionspec.figures.scans import in_words
from trionspec.figures.style import (
    COLOURS,
    GAP_LINE,
    PLATE,
    WIDTH,
    Figures,
    material,
    state_name,
    stored_keys,
    stored_value,
)
from trionspec.files.results import values
from trionspec.model.axes import FIELD
from trionspec.model.states import LETTERS, quantum_numbers
from trionspec.model.units import Array

_NAMED_SHELLS = 3  # higher levels lie too close for their names
_WAVE_FUNCTIONS = 4


def _peak_one(curve: Array) -> Array:
    """Scales a curve so that its largest magnitude is +1."""
    return curve / curve[np.argmax(np.abs(curve))]


def _extent(x: Array, curves: list[Array]) -> float:
    """Finds where the last of the curves falls under 3 % of its peak for good."""
    return max(x[np.flatnonzero(np.abs(_peak_one(curve)) > 0.03)[-1]] for curve in curves)


def excitons(file: h5py.File, look: Look = PLAIN) -> Figures:
    """Draws the ladder of levels, and the first few wave functions in real and in momentum space."""
    labels, momenta = values(file["label"]), file["angular_momentum"][()]
    ladder_width = max(WIDTH / 2, 0.85 * (np.ptp(momenta) + 1))
    figure = Figure((WIDTH / 2 + ladder_width, 3.4))
    panels = figure.subplot_mosaic("ab\nac", width_ratios=(ladder_width, WIDTH / 2))
    exciton_ladder(panels["a"], file)
    shown = np.flatnonzero(momenta >= 0)[:_WAVE_FUNCTIONS]  # m and −m share their radial function
    for panel, name, axis, titles in (
        (panels["b"], "real_space", "r_nm", ("r (nm)", "φ(r) / max")),
        (panels["c"], "momentum_space", "k_per_nm", ("k (nm⁻¹)", "φ(k) / max")),
    ):
        x, curves = file[axis][()], file[name][shown]
        panel.axhline(0, color="0.8", linewidth=0.6)
        for label, curve in zip(labels[shown], curves, strict=True):
            panel.plot(x, _peak_one(curve), label=label.rstrip("+"))
        panel.set(xlabel=titles[0], ylabel=titles[1], xlim=(0, _extent(x, list(curves))))
    panels["b"].legend(ncols=2)
    field = stored_value(file, FIELD)
    figure.suptitle(f"Excitons of {material(file)}" + (f" at {in_words(FIELD.name, field)}" if field else ""))
    yield "excitons", figure
    if "sweep_label" in file:
        yield "excitons_sweep", varied_levels.figure_of(file, "Excitons", look)


def exciton_ladder(panel: Axes, file: h5py.File) -> None:
    """Draws each level over its angular momentum, which has a sign in a field."""
    labels, momenta, energies = values(file["label"]), file["angular_momentum"][()], -file["binding_meV"][()]
    plate = PLATE if stored_value(file, FIELD) else None  # a name may then lie on the line of the gap
    for label, m, energy in zip(labels, momenta, energies, strict=True):
        panel.hlines(energy, m - 0.4, m + 0.4, color="black" if m == 0 else "0.5")
        if quantum_numbers(label.rstrip("+-"))[0] <= _NAMED_SHELLS:
            text = f"{state_name(label, is_exciton=True)}  {energy:.1f}".replace("-", "−")
            add_name(panel, text, (m, energy), (0, -3), ha="center", va="top", bbox=plate)
    lowest, highest = min(energies.min(), 0), max(energies.max(), 0)
    bottom, top = lowest - 0.1 * (highest - lowest), highest + 0.08 * (highest - lowest)
    ticks = range(momenta.min(), momenta.max() + 1)
    if stored_value(file, FIELD):  # it leaves no continuum
        panel.axhline(0, **GAP_LINE)
        panel.set_xticks(ticks, [f"{m:+}".replace("-", "−") if m else "0" for m in ticks])
        panel.set(xlabel="angular momentum m", ylabel=f"energy from the gap at {in_words(FIELD.name, 0)} (meV)")
    else:
        panel.axhspan(0, top, color="0.88", linewidth=0)
        panel.set_xticks(ticks, [LETTERS[m] for m in ticks])
        panel.set(xlabel="angular momentum", ylabel="energy from the gap (meV)")
    panel.set_ylim(bottom, top)


def trions(file: h5py.File, look: Look = PLAIN) -> Figures:
    """Draws the trions under their excitons, and each one's amplitude in the channel of its exciton."""
    lines, labels, carriers = values(file["exciton"]), values(file["label"]), values(file["carrier"])
    figure = Figure((WIDTH, max(3.8, 1.6 * len(lines) + 0.6)))
    panels = figure.subplot_mosaic([["levels", line] for line in lines])
    trion_levels(panels["levels"], file)
    # With every channel kept, the amplitude in one of them is not unique. The projection on it is.
    config = stored_keys(file)
    side = "left" if config["model"]["channels"] == "converged" or "interlayer" in config else "right"
    q, amplitudes = file["q_per_nm"][()], file[f"{side}_real"][()]
    for line, exciton in zip(lines, file["exciton_momentum_space"], strict=True):
        panel, k = panels[line], file["k_per_nm"][()]
        panel.axhline(0, color="0.8", linewidth=0.6)
        panel.plot(k, _peak_one(exciton), color="black", label=line)
        for label, carrier, curve in zip(labels, carriers, amplitudes, strict=True):
            if label.startswith(line):
                style = ":" if "triplet" in label else "-" if carrier == "electron" else "--"
                panel.plot(q, _peak_one(curve), style, color=COLOURS[carrier], label=state_name(label))
        panel.set(xlabel="Q (nm⁻¹)", ylabel=f"{side} ψ(Q) / max", xlim=(0, min(_extent(k, [exciton]), q[-1])))
        panel.legend()
    figure.suptitle(f"Trions of {material(file)}")
    yield "trions", figure
    if "sweep_label" in file:
        yield "trions_sweep", varied_levels.figure_of(file, "Trions", look)


def trion_levels(panel: Axes, file: h5py.File) -> None:
    """Draws the trions under their excitons. Where the photon energy is not known, it counts from 1s."""
    thresholds, energies, label = file["exciton_energy_eV"][()], file["energy_eV"][()], "energy (eV)"
    if np.isnan(thresholds[0]):
        thresholds, energies, label = np.zeros(1), -file["binding_meV"][()] / 1e3, "energy from the exciton (eV)"
    panel.set_ylabel(label)
    present = [carrier for carrier in COLOURS if carrier in file]
    depth = max(np.ptp(thresholds), 2e-3 * file["binding_meV"][()].max(initial=1))
    top = thresholds[-1] + 0.12 * depth
    for column, carrier in enumerate(present):
        span = column - 0.45, column + 0.45
        panel.fill_between(span, thresholds[0], top, color=COLOURS[carrier], alpha=0.1, linewidth=0)
        panel.text(
            column,
            thresholds[0] + 0.35 * (top - thresholds[0]),
            f"exciton–{carrier}\ncontinuum",
            ha="center",
            color="0.4",
        )
        for line, energy in zip(values(file["exciton"]), thresholds, strict=True):
            panel.hlines(energy, *span, color="black")
            add_name(panel, line, (column, energy), (0, 2), ha="center")
    for label, carrier, energy, binding in zip(
        values(file["label"]), values(file["carrier"]), energies, file["binding_meV"], strict=True
    ):
        column = present.index(carrier)
        panel.hlines(energy, column - 0.45, column + 0.45, color=COLOURS[carrier], linestyle="--")
        text = f"{state_name(label)}  {binding:.1f} meV"
        above = "triplet" in label  # the singlet's name is under the two
        offset, align = ((0, 1), "bottom") if above else ((0, -2), "top")
        add_name(panel, text, (column, energy), offset, ha="center", va=align, color=COLOURS[carrier])
    panel.set_xticks(range(len(present)), [f"{carrier} doping" for carrier in present])
    panel.set_ylim(energies.min(initial=thresholds[0]) - 0.1 * depth, top)
