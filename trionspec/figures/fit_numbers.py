"""What a fit found for each spectrum of a map: as curves along its axis, or in colour over the plane of two axes."""

from collections.abc import Iterator, Mapping, Sequence

import h5py
import numpy as np
from matplotlib.figure import Figure

from trionspec.figures.look import PLAIN, Look
from trionspec.figures.maps import draw_plane, set_log_scales
from trionspec.figures.measured import DATA, planes_of, scans_of
from trionspec.figures.scans import Plane, Scan
from trionspec.figures.style import COLOURS, WIDTH, line_style, power_of_ten, state_name
from trionspec.files.results import values as read
from trionspec.model.units import Array

_AREA = "area in the window (counts × eV)"


def figures(part: h5py.Group, look: Look) -> Iterator[tuple[str, str, Figure]]:
    """Yields each figure after its name and its subject. Files of format 2 hold none of these numbers."""
    planes, cuts = planes_of(part, look), scans_of(part, look)
    if "line_height" in part:
        lines = zip(map(state_name, read(part["line"])), part["line_height"][()].T, strict=True)
        heights = {name: areas for name, areas in lines if areas.any()}
        figure = _over_planes(planes, heights) if planes and heights else _heights(cuts, heights)
        yield "fit_heights", "fitted light of each line" + f", as its {_AREA}" * bool(planes), figure
    elif "spectrum_density_cm2" in part and np.any(part["spectrum_density_error_cm2"][()] != 0):
        figure = _over_planes(planes, _doping(part)) if planes else _densities(part, cuts)
        yield "fit_density", "fitted density", figure
    own = [name for name in part if f"{name}_error" in part and "." in name]
    if own := [name for name in own if part[name].attrs["units"] != "cm-2"]:
        values = {name: part[name][()] for name in own}
        figure = _over_planes(planes, values) if planes else _keys(part, cuts, own)
        yield "fit_values", "values of each spectrum", figure


def _over_planes(planes: Sequence[Plane], numbers: Mapping[str, Array]) -> Figure:
    """Gives each number a panel for each plane. One that takes both signs is white at zero."""
    count = len(planes) * len(numbers)
    columns = min(count, 2)
    rows = -(-count // columns)
    figure = Figure((WIDTH * (0.2 + 0.4 * columns), 0.4 + 2.6 * rows))
    panels = (figure.add_subplot(rows, columns, number + 1) for number in range(count))
    for label, values in numbers.items():
        colours = PLAIN.colours(label, values) if np.any(values < 0) and np.any(values > 0) else None
        for plane, panel in zip(planes, panels, strict=False):
            draw_plane(panel, plane, values, label, colours)
            panel.set_title(plane.title)
    return figure


def _doping(part: h5py.Group) -> dict[str, Array]:
    """Labels the density with its error, the displacement field if there are two gates, and the residual."""
    density, error = part["spectrum_density_cm2"][()], part["spectrum_density_error_cm2"][()]
    (scale, unit), (error_scale, error_unit) = power_of_ten(density), power_of_ten(np.nan_to_num(error))
    signs = np.where(read(part["spectrum_carrier"]) == "hole", -1, 1)
    numbers = {f"electrons − holes ({unit})": signs * density / scale, f"its error ({error_unit})": error / error_scale}
    if "spectrum_displacement_V_per_nm" in part:
        numbers["displacement field (V/nm)"] = part["spectrum_displacement_V_per_nm"][()]
    return numbers | {"residual (rms)": part["spectrum_residual_rms"][()]}


def _densities(part: h5py.Group, cuts: Sequence[Scan]) -> Figure:
    """Draws each spectrum's density, and under it the error, which is often too small to show as a bar."""
    figure = Figure((0.7 * WIDTH, 4.0))
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(5, 2))
    shown, steps = np.concatenate([cut.rows for cut in cuts]), np.concatenate([cut.steps.values for cut in cuts])
    density, error = part["spectrum_density_cm2"][()][shown], part["spectrum_density_error_cm2"][()][shown]
    carrier, known = read(part["spectrum_carrier"])[shown], np.isfinite(error)
    (scale, unit), (error_scale, error_unit) = power_of_ten(density), power_of_ten(np.where(known, error, 0.0))
    kinds = {f"{kind}s": (colour, (carrier == kind) & (density > 0)) for kind, colour in COLOURS.items()}
    for label, (colour, chosen) in (kinds | {"no carriers": (DATA, density == 0)}).items():
        if (rows := chosen & known).any():
            style = {"color": colour, "marker": "o", "markersize": 3, "linestyle": ""}
            top.errorbar(steps[rows], density[rows] / scale, error[rows] / scale, label=label, **style)
            bottom.plot(steps[rows], error[rows] / error_scale, **style)
    if not known.all():
        top.plot(steps[~known], density[~known] / scale, "x", color=DATA, markersize=4, label="undetermined")
    top.set_ylabel(f"density ({unit})")
    top.legend(title=cuts[0].title if len(cuts) == 1 else None)
    bottom.set(xlabel=cuts[0].steps.label, ylabel=f"its error\n({error_unit})")
    bottom.set_ylim(bottom=0)
    set_log_scales(bottom, x=cuts[0].steps.is_log)
    return figure


def _heights(cuts: Sequence[Scan], heights: Mapping[str, Array]) -> Figure:
    """Draws the lines' areas, in a panel for each cut."""
    figure = Figure((0.7 * WIDTH, 0.6 + 2.6 * len(cuts)))
    for cut, (panel,) in zip(cuts, figure.subplots(len(cuts), sharex=True, squeeze=False), strict=True):
        for number, (name, areas) in enumerate(heights.items()):
            panel.plot(cut.steps.values, areas[cut.rows], markersize=2.5, lw=0.6, label=name, **line_style(number))
        panel.set(title=cut.title, xlabel=cut.steps.label, ylabel=_AREA)
        set_log_scales(panel, x=cut.steps.is_log)
        panel.label_outer()
    if heights:
        figure.legend(handles=list(panel.lines), loc="outside right center")
    return figure


def _keys(part: h5py.Group, cuts: Sequence[Scan], names: Sequence[str]) -> Figure:
    """Draws the per-spectrum keys with their errors, in a panel for each key."""
    figure = Figure((0.7 * WIDTH, 0.8 + 2.2 * len(names)))
    for name, (panel,) in zip(names, figure.subplots(len(names), sharex=True, squeeze=False), strict=True):
        for number, cut in enumerate(cuts):
            values, errors = (part[own][()][cut.rows] for own in (name, f"{name}_error"))
            panel.errorbar(
                cut.steps.values, values, errors, markersize=3, lw=0.6, label=cut.title, **line_style(number)
            )
        panel.set(xlabel=cuts[0].steps.label, ylabel=name)
        panel.ticklabel_format(axis="y", useOffset=False)
        set_log_scales(panel, x=cuts[0].steps.is_log)
        panel.label_outer()
    if cuts[0].title:
        figure.axes[0].legend()
    return figure
