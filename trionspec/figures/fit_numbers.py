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

type _Curve = tuple[str, Scan, Array, Array | None]  # its name, its cut, and each spectrum's value and error

_AREA = "area (counts × eV)"


def figures(part: h5py.Group, look: Look) -> Iterator[tuple[str, str, Figure]]:
    """Yields each figure after its name and its subject. Files of format 2 hold none of these numbers."""
    planes, cuts = planes_of(part, look), scans_of(part, look)
    if "line_height" in part:
        subject = f"fitted {_AREA} of each line" if planes else "fitted light of each line"
        yield "fit_heights", subject, _heights(part, planes, cuts)
    elif "spectrum_density_cm2" in part and np.any(part["spectrum_density_error_cm2"][()] != 0):
        figure = _over_planes(planes, _doping(part)) if planes else _densities(part, cuts)
        yield "fit_density", "fitted density", figure
    keys = [name for name in part if "." in name and f"{name}_error" in part and part[name].attrs["units"] != "cm-2"]
    if values := {key: part[key][()] for key in keys}:
        by_key = {key: [(cut.title, cut, values[key], part[f"{key}_error"][()]) for cut in cuts] for key in keys}
        yield "fit_values", "values of each spectrum", _over_planes(planes, values) if planes else _along(cuts, by_key)


def _heights(part: h5py.Group, planes: Sequence[Plane], cuts: Sequence[Scan]) -> Figure:
    """Draws the area of each line that shows in some spectrum."""
    lines = zip(map(state_name, read(part["line"])), part["line_height"][()].T, strict=True)
    shown = {name: areas for name, areas in lines if areas.any()}
    if planes and shown:
        return _over_planes(planes, shown)
    return _along(cuts, {f"{cut.title}\n{_AREA}".strip(): [(n, cut, shown[n], None) for n in shown] for cut in cuts})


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


def _along(cuts: Sequence[Scan], panels: Mapping[str, Sequence[_Curve]]) -> Figure:
    """Draws curves along the axis of some cuts. `panels` holds the curves of each panel under its label."""
    figure = Figure((0.8 * WIDTH, 0.8 + 2.3 * len(panels)))
    grid = figure.subplots(len(panels), sharex=True, squeeze=False)
    for (label, curves), (panel,) in zip(panels.items(), grid, strict=True):
        for number, (name, cut, values, errors) in enumerate(curves):
            bars, style = None if errors is None else errors[cut.rows], line_style(number)
            panel.errorbar(cut.steps.values, values[cut.rows], bars, markersize=3, lw=0.6, label=name, **style)
        panel.set(xlabel=cuts[0].steps.label, ylabel=label)
        panel.ticklabel_format(axis="y", useOffset=False)
        set_log_scales(panel, x=cuts[0].steps.is_log)
        panel.label_outer()
    if any((entries := figure.axes[0].get_legend_handles_labels())[1]):
        figure.legend(*entries, loc="outside right center")
    return figure
