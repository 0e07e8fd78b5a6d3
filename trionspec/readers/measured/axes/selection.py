"""Picks the spectra that the config asks for, and says what holds for all of them and what changes unseen."""

import difflib
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from trionspec.caveats import do_not_quote, note
from trionspec.model.axes import AXES, DENSITY, POLARIZATION, POLARIZATIONS, name_problem
from trionspec.model.units import Array
from trionspec.readers.measured.axes.headings import axis_in, only_counts
from trionspec.readers.measured.axes.naming import Named, named_axes
from trionspec.readers.measured.axes.values import (
    as_helicities,
    carrier_in,
    helicities_in,
    in_our_unit,
    names_helicities,
    rows_at,
)
from trionspec.readers.measured.spectra import (
    CARRIER,
    DATASET,
    FINISHED,
    Coordinate,
    MeasuredKeys,
    RawSpectra,
    is_a_setting,
    labels_of,
    listed,
    shown,
)
from trionspec.readers.measured.unread import say_unread

_LOGGED = re.compile(r"time|date|clock|leak|current|frame|index", re.I)  # read along, and not set


@dataclass(frozen=True)
class Selection:
    """The spectra that are kept of a file."""

    kept: Array  # (spectrum,) of bool
    axes: dict[str, Array]  # each (spectrum,), still over all spectra of the file
    fixed: dict[str, float | str]  # what holds for all that are kept
    unseen: list[Coordinate]  # what changes between them, and is no axis


def selection_of(found: RawSpectra, keys: MeasuredKeys, notes: list[str], warnings: list[str]) -> Selection:
    """Names and converts the axes, and applies measured.at and measured.axis_window."""
    if found.origin == FINISHED:  # these keys belong to the file that it was first read from
        keys = replace(keys, axes={}, helicity={}, axis_values=None, axis_scale=None)
    named, rest = named_axes(found, keys, warnings)
    axes = {name: _converted(name, named, found, keys, warnings) for name in named}
    in_our_units = [one.heading for name, one in named.items() if name in AXES and not keys.axis_scale]
    if not found.origin:
        say_unread(found, in_our_units, notes, warnings)
    constant = _constant(found, named, rest, warnings)
    kept, at = _at(axes, constant, rest, keys, len(found.values))
    if not kept.all():
        notes.append(f"measured.at keeps {kept.sum()} of the {kept.size} spectra")
    if (left := {name: values for name, values in axes.items() if name not in at}) or kept.sum() == 1:
        axes = left  # else the same values were measured more than once
    _require_usable(axes, kept)
    if keys.axis_window:
        kept = _in_axis_window(axes, kept, keys.axis_window, notes, warnings)
    given = [one.values for one in named.values() if one.is_given]
    unseen = [one.at(kept) for one in rest if not any(np.array_equal(one.values, values) for values in given)]
    unseen = [one for one in unseen if one.varies]
    warnings += [_unseen(one, {name: values[kept] for name, values in axes.items()}) for one in unseen]
    return Selection(kept, axes, {name: own for name, own in (constant | at).items() if name not in axes}, unseen)


def _converted(name: str, named: Named, found: RawSpectra, keys: MeasuredKeys, warnings: list[str]) -> Array:
    one = named[name]
    if name == POLARIZATION:
        return as_helicities(one, {own: value for own, value in keys.helicity.items() if own != "from"})
    if is_a_setting(name):
        return one.values
    scale = keys.axis_scale if name == next(own for own in named if own != POLARIZATION) else None
    if one.heading == found.spectral_name:  # the corner of a matrix, whose "nm" is not the unit of a position
        one = replace(one, heading=re.sub(rf"(?<![a-z]){found.unit}\b", "", one.heading, count=1))
    values = in_our_unit(name, one, keys.key_of(name), scale)
    is_vouched_for = one.is_given or found.origin or scale or re.search("V|K|T", one.heading.replace("eV", ""))
    if name in AXES and values.size > 2 and only_counts(one.values) and not is_vouched_for:
        warnings.append(
            f"its axis counts {values[0]:g}, {values[1]:g}, {values[2]:g}, … If those only number the spectra, give "
            "measured.axis_values."
        )
    return values


def _constant(found: RawSpectra, named: Named, rest: list[Coordinate], warnings: list[str]) -> dict[str, float | str]:
    """Gathers what the file states for all its spectra: in a coordinate, or in a name or a heading."""
    constant: dict[str, float | str] = {}
    if POLARIZATION not in named and (stated := helicities_in(found.values_names)):
        if len(stated) > 1:
            warnings.append(do_not_quote("its headings name more than one helicity. Set measured.helicity."))
        else:
            constant[POLARIZATION] = stated.pop()
    if (density := named.get(DENSITY.name)) and density.values.min() >= 0 and (carrier := carrier_in(density.heading)):
        constant[CARRIER] = carrier
    for one in (one for one in rest if not one.varies):
        if names_helicities(one):
            constant[POLARIZATION] = as_helicities(one, {})[0].item()
        elif is_a_setting(one.name) and one.name != POLARIZATION:
            constant[one.name] = one.values[0].item()
        elif one.name and (name := axis_in(one.heading)):
            constant[name] = in_our_unit(name, one, "its name")[0].item()
    return constant


def _at(
    axes: Mapping[str, Array],
    constant: Mapping[str, float | str],
    rest: list[Coordinate],
    keys: MeasuredKeys,
    count: int,
) -> tuple[Array, dict[str, float | str]]:
    """Gives the rows that measured.at picks, and its values. Of a name that the file lacks, it states the value."""
    kept, at = np.ones(count, bool), {name: value for name, value in keys.at.items() if name != DATASET}
    columns = {name: np.full(count, value) for name, value in constant.items()} | dict(axes)
    for name, wanted in at.items():
        values = columns.get(name, next((one.values for one in rest if one.is_called(name)), None))
        if values is not None:
            kept &= picked(name, np.where(kept, values, values[kept][0]), wanted)
        elif name == POLARIZATION:
            picked(name, np.array(POLARIZATIONS), wanted)
        elif name not in (known := dict.fromkeys([*axes, *AXES, POLARIZATION, CARRIER])) and "." not in name:
            guess = "".join(f" Did you mean {near}?" for near in difflib.get_close_matches(name, known, 1))
            raise ValueError(f"has no axis {name}.{guess} Set measured.at from {', '.join(known)}.")
    return kept, at


def picked(name: str, values: Array, wanted: float | str) -> Array:
    """Tells which values of an axis are the one that measured.at asks for. Refuses if none is."""
    if not (rows := rows_at(values, wanted)).any():
        choices = listed([shown(value) for value in np.unique(values)])
        raise ValueError(f"has no {name} = {shown(wanted)}. Set measured.at from {choices}.")
    return rows


def _require_usable(axes: Mapping[str, Array], kept: Array) -> None:
    """Refuses an axis that the model would ignore though it matters, and one whose name a result cannot take."""
    if settings := [name for name in axes if is_a_setting(name) and name != POLARIZATION]:
        choice = ", ".join(f'"{name}" = {shown(axes[name][kept][0])}' for name in settings)
        raise ValueError(f"steps {' and '.join(settings)}. Pick one map, as in measured.at = {{ {choice} }}.")
    for name in axes:
        if problem := name_problem(name):
            raise ValueError(f"its axis {problem} Rename it, or give it another name in measured.axes.")


def _in_axis_window(
    axes: Mapping[str, Array], kept: Array, window: tuple[float, float], notes: list[str], warnings: list[str]
) -> Array:
    """Keeps the spectra whose first axis lies in the window. An end counts even in single precision."""
    if (name := next((name for name in axes if name != POLARIZATION), None)) is None:
        warnings.append(note("has no axis, so measured.axis_window has no effect."))
        return kept
    axis, (low, high) = axes[name], window
    rounding = 1e-7 * np.abs(axis).max()
    inside = kept & (axis >= low - rounding) & (axis <= high + rounding)
    if not inside.any():
        raise ValueError(
            f"has spectra from {name} = {axis[kept].min():g} to {axis[kept].max():g}, and none from {low:g} to "
            f"{high:g}. Move measured.axis_window."
        )
    notes.append(
        f"measured.axis_window keeps {inside.sum()} of the {kept.sum()} spectra" + f", by {name}" * (len(axes) > 1)
    )
    return inside


def _unseen(one: Coordinate, axes: Mapping[str, Array]) -> str:
    """Warns of a coordinate that changes and is no axis. That weighs most if it alone tells spectra apart."""
    name = axis_in(one.heading)
    name = name if name and name not in axes else "NAME"
    steps = [shown(value) for value in np.unique(one.values)]
    span = " and ".join(steps) if len(steps) == 2 else f"{steps[0]} to {steps[-1]}"
    is_hidden = labels_of([*axes.values(), one.values]).max() > labels_of([*axes.values()]).max()
    change = "differs between spectra of one" if is_hidden else "changes along with"
    text = f"its {one.label} {change} {' and '.join(axes)} ({span}), and is no axis."
    if not one.holds_words:
        text += f" If it matters, add {name} = {shown(one.source)} to measured.axes."
    if len(steps) == 2 and not axis_in(one.heading):
        text += " If it sets the helicity, name it in measured.helicity."
    if _LOGGED.search(one.heading) or (len(steps) > 2 and only_counts(one.values)):
        return note(text)
    return do_not_quote(text) if is_hidden and len(steps) < one.values.size else text
