"""Picks the figures of a sweep."""

from collections.abc import Mapping
from typing import Any

import h5py
import numpy as np

from trionspec.figures.lines import helicities_of
from trionspec.figures.style import Figures
from trionspec.figures.sweeps.branches import branches
from trionspec.figures.sweeps.cut import Cut
from trionspec.figures.sweeps.fan import fan
from trionspec.figures.sweeps.maps import helicity_maps, sweep_map
from trionspec.figures.sweeps.peaks import peaks
from trionspec.figures.sweeps.stacked import stacked
from trionspec.figures.sweeps.swing import Plane, swing_maps
from trionspec.model.axes import DENSITY, FIELD, GATE


def figures(file: h5py.File, at: Mapping[str, Any]) -> Figures:
    """Draws each figure that sweep.h5 has the axes for. `at` fixes some axes, as in `Cut`."""
    cut = Cut(file, at)
    yield "sweep_spectra", stacked(cut)
    yield "sweep_peaks", peaks(cut)
    if cut.values.size > 1 and cut.energy.size > 1:
        yield "sweep_map", sweep_map(cut)
        if len(helicities_of(cut.lines)) > 1:
            yield "sweep_helicities", helicity_maps(cut)
    if cut.scan in (DENSITY.name, GATE.name) and np.ptp(cut.coordinate(DENSITY.name)):
        yield "sweep_branches", branches(cut)
    if (plane := Plane(file, at)).has_map and plane.lines():
        yield "sweep_swing", swing_maps(plane)
    if cut.sizes.get(FIELD.name, 0) > 2 and cut.energy.size > 2:
        yield "sweep_fan", fan(Cut(file, at, scan=FIELD.name))
