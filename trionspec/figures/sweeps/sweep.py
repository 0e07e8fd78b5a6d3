"""Picks the figures of a sweep."""

import h5py
import numpy as np

from trionspec.figures.lines import helicities_of
from trionspec.figures.look import PLAIN, Look
from trionspec.figures.style import Figures
from trionspec.figures.sweeps import swing
from trionspec.figures.sweeps.branches import branches
from trionspec.figures.sweeps.cut import Cut
from trionspec.figures.sweeps.fan import fan
from trionspec.figures.sweeps.gates import gate_plane
from trionspec.figures.sweeps.grid import Grid
from trionspec.figures.sweeps.maps import helicity_maps, sweep_map
from trionspec.figures.sweeps.peaks import peaks
from trionspec.figures.sweeps.stacked import stacked
from trionspec.model.axes import DENSITY, FIELD, VOLTAGES


def figures(file: h5py.File, look: Look = PLAIN) -> Figures:
    """Draws each figure that sweep.h5 has the axes for."""
    cut = Cut(file, look.at, look=look)
    yield "sweep_spectra", stacked(cut)
    yield "sweep_peaks", peaks(cut)
    if cut.values.size > 1 and cut.energy.size > 1:
        yield "sweep_map", sweep_map(cut)
        if len(helicities_of(cut.lines)) > 1:
            yield "sweep_helicities", helicity_maps(cut)
    if cut.scans_doping and any(np.ptp(cut.coordinate(DENSITY.name, condition)) for condition in cut.conditions):
        yield "sweep_branches", branches(cut)
    if len((gates := Grid(file, look.at, lambda name: name in VOLTAGES)).keys) == 2:
        yield "sweep_plane", gate_plane(gates)
    if swing.lines_with_swing(varied := swing.varied_grid(file, look.at)):
        yield "sweep_swing", swing.swing_maps(varied)
    if cut.sizes.get(FIELD.name, 0) > 2 and cut.energy.size > 2:
        yield "sweep_fan", fan(Cut(file, look.at, scan=FIELD.name))
