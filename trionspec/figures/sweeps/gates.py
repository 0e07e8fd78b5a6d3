"""A sweep of two gates: the doping, and the numbers of 1s and its trion, over the plane of both voltages."""

import numpy as np
from matplotlib.figure import Figure

from trionspec.figures.lines import GROUND, lines_of, of_main_sheet
from trionspec.figures.look import PLAIN
from trionspec.figures.maps import draw_plane
from trionspec.figures.style import HELICITY_NAMES, WIDTH, power_of_ten
from trionspec.figures.sweeps.grid import Grid
from trionspec.model.axes import DENSITY
from trionspec.model.gates import DISPLACEMENT

_NUMBERS = {"peak_energy_eV": "energy (eV)", "peak_oscillator_strength": "strength (of undoped 1s)"}


def gate_plane(grid: Grid) -> Figure:
    """Draws the density and the displacement field in the first column, and beside them each line's two numbers."""
    own = [line for line in of_main_sheet(lines_of(grid.file)) if line.family == GROUND]
    lines = [line for line in own if line.helicity == own[0].helicity]
    lines = [line for line in lines if np.isfinite(grid.read("peak_energy_eV")[..., line.column]).any()]
    figure = Figure((WIDTH * 0.42 * (1 + len(lines)), 5.0))
    doping, *others = figure.subplots(2, 1 + len(lines), squeeze=False, sharex=True, sharey=True).T
    scale, unit = power_of_ten(grid.read(DENSITY.name))
    signed = np.where(grid.read("carrier") == "hole", -1, 1) * grid.read(DENSITY.name) / scale
    shown = {f"electrons less holes ({unit})": signed, "displacement field D/ε₀ (V/nm)": grid.read(DISPLACEMENT)}
    for panel, (label, numbers) in zip(doping, shown.items(), strict=True):
        draw_plane(panel, grid.plane, numbers.ravel(), label, PLAIN.colours(label, numbers))
    doping[0].set_title("what the gates set")
    for column, line in zip(others, lines, strict=True):
        for panel, (name, label) in zip(column, _NUMBERS.items(), strict=True):
            draw_plane(panel, grid.plane, grid.read(name)[..., line.column].ravel(), label)
        column[0].set_title(", ".join(filter(None, (line.name, HELICITY_NAMES.get(line.helicity or "")))))
    for panel in (*doping, *np.ravel(others)):
        panel.label_outer()
    figure.suptitle(grid.title)
    return figure
