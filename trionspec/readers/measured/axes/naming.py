"""Decides which coordinates of a file are its axes, and under which names."""

import re
from math import prod

import numpy as np

from trionspec.caveats import note
from trionspec.model.axes import AXES, DENSITY, GATE, POLARIZATION, TOP_GATE, VOLTAGES, axis_named
from trionspec.model.units import Array
from trionspec.readers.measured.axes.headings import axis_in, is_foreign_axis, numbered_headings, only_counts
from trionspec.readers.measured.axes.values import names_helicities
from trionspec.readers.measured.spectra import Coordinate, MeasuredKeys, RawSpectra, is_a_setting, listed
from trionspec.readers.text.units import words

type Named = dict[str, Coordinate]
type Names = dict[Coordinate, str | None]  # None where nothing has named one yet

_BACK_GATE = {"vbg", "bg", "back", "backgate", "bottom"}
_SELF_EVIDENT = re.compile(r"((?:[a-z]+[ _])?(?:power|angle|position))[ _]*[(\[_]([^\W\d_]+)[)\]]?", re.I)


def named_axes(found: RawSpectra, keys: MeasuredKeys, warnings: list[str]) -> tuple[Named, list[Coordinate]]:
    """Gives the axes by their names, in the file's units and with the helicity last, and the other coordinates."""
    axes, own, rest = _stated(found, keys)
    names = {one: _name_of(one, own, axes) for one in own}
    if not (own or axes) and (headed := _value_in_heading(found)):
        if keys.axis:
            names = {headed: axis_in(headed.heading)}
        else:
            warnings.append(
                f"its heading says {headed.known_as[0]!r}, but the fit takes that value from the config. To take it "
                f'from the file, set measured.axis = "{axis_in(headed.heading)}".'
            )
    if keys.axis not in axes or keys.axis_values is not None:
        names = _with_axis_keys(names, len(found.values), keys)
    for one in sorted(names, key=lambda one: _order(names[one], one, keys)):
        name = names[one] or _own_name(one, [] if found.origin else warnings)
        if name in axes or _clashes(name, axes):
            raise ValueError(
                f"steps {listed([other.label for other in (*axes.values(), one)])}, and two of them set the same "
                "thing. Name the axes in measured.axes. If each is a spectrum, give measured.axis_values."
            )
        axes[name] = one
    if not axes and len(found.values) > 1:
        raise ValueError(
            f"holds {len(found.values)} spectra but no axis. Give measured.axis and measured.axis_values, or name the "
            "column or the array of each axis in measured.axes."
        )
    if not axes and keys.axis:
        warnings.append(note("holds one spectrum and no axis value, so measured.axis has no effect."))
    return dict(sorted(axes.items(), key=lambda item: item[0] == POLARIZATION)), rest


def _order(name: str | None, one: Coordinate, keys: MeasuredKeys) -> tuple[bool, int]:
    """Axes that a file names keep its order. That of a table's columns plays no part, and the gate comes first."""
    return not name or name != keys.axis, list(AXES)[::-1].index(name) if name in AXES and not one.name else 0


def _clashes(name: str, axes: Named) -> bool:
    """Whether the doping would be set both by a density and by a gate."""
    return DENSITY.name in axes if name in VOLTAGES else name == DENSITY.name and bool(axes.keys() & VOLTAGES)


def lacking_keys(found: RawSpectra, keys: MeasuredKeys) -> list[str]:
    """Lists which of the keys `axis` and `axis_values` a map still needs."""
    axes, own, _ = _stated(found, keys)
    if len(found.values) == 1 or (axes and not own):
        return []
    is_named = own and all(_name_of(one, own, axes) or _own_spelling(one) for one in own)
    return ["axis"] * (not (keys.axis or is_named)) + ["axis_values"] * (not own and keys.axis_values is None)


def _stated(found: RawSpectra, keys: MeasuredKeys) -> tuple[Named, list[Coordinate], list[Coordinate]]:
    """Gives the axes that measured.axes and measured.helicity name, the file's further axes, and the rest."""
    listings = _on_all_spectra({name: own for name, own in keys.axes.items() if name not in keys.sources}, found)
    axes = {name: Coordinate(values, name, is_given=True) for name, values in listings.items()}
    for name, source in keys.sources.items():
        if not (matches := [one for one in found.coordinates if one.is_called(source)]):
            remedy = 'For the first row or column of a matrix, set measured.axis = "NAME" instead.'
            if known := [one.label for one in found.coordinates if one.known_as]:
                remedy = f"Choose from {listed(known)}."
            raise ValueError(f"has no setting {source!r} for each spectrum, which {keys.key_of(name)} names. {remedy}")
        axes[name] = matches[0]
    if helicity := next((one for one in found.coordinates if one.varies and names_helicities(one)), None):
        axes.setdefault(POLARIZATION, helicity)
    rest = [one for one in found.coordinates if one not in axes.values()]
    own = [one for one in rest if one.is_axis and (one.name or not listings)]  # listed values replace frames' numbers
    axes = {name: axes[name] for name in dict.fromkeys([*keys.axes, *axes])}
    return axes, own, [one for one in rest if one not in own]


def _on_all_spectra(listings: dict[str, Array], found: RawSpectra) -> dict[str, Array]:
    """Gives a value for each spectrum. Shorter lists span a grid, in which the first axis steps the most slowly."""
    count, sizes = len(found.values), [len(values) for values in listings.values()]
    if all(size == count for size in sizes):
        return listings
    if prod(sizes) != count:
        raise ValueError(
            f"holds {count} spectra, but measured.axes lists {' × '.join(map(str, sizes))} values. List one for each "
            "spectrum, or the steps of a full grid."
        )
    return dict(zip(listings, map(np.ravel, np.meshgrid(*listings.values(), indexing="ij")), strict=True))


def _name_of(one: Coordinate, beside: list[Coordinate], axes: Named) -> str | None:
    """Gives the axis of the theory that a heading names. A gate is the top gate only beside another gate."""
    name = one.name if is_a_setting(one.name) else axis_in(one.heading)
    if name != GATE.name or not TOP_GATE.spellings & set(words(one.heading)):
        return name
    is_second = any(other.heading.startswith(GATE.name) or _BACK_GATE & set(words(other.heading)) for other in beside)
    return TOP_GATE.name if is_second or GATE.name in axes else name


def _with_axis_keys(names: Names, count: int, keys: MeasuredKeys) -> Names:
    """Applies measured.axis and measured.axis_values to the coordinate that they most likely speak of."""
    given = keys.axis_values

    def is_meant(one: Coordinate) -> bool:
        return keys.axis in (names[one] or one.name, None)

    # New values never overwrite an axis that the file itself calls something else.
    free = [one for one in names if given is None or is_meant(one) or not one.name or only_counts(one.values)]
    meant = min(free, key=lambda one: (not is_meant(one), bool(names[one]), bool(one.name)), default=None)
    name, others = (
        keys.axis or (names[meant] if meant else None),
        {one: names[one] for one in names if one is not meant},
    )
    if given is not None:
        if given.size != count:
            raise ValueError(f"holds {count} spectra, but measured.axis_values has {given.size}. Give one for each.")
        return {Coordinate(given, name or "", name=meant.name if meant else "", is_given=True): name} | others
    return {meant: name} | others if meant and keys.axis else names


def _own_spelling(one: Coordinate) -> str:
    """Gives the name that a file has for an axis which the theory does not know: power_uW for "Power (uW)"."""
    match = _SELF_EVIDENT.fullmatch(one.heading.strip())
    return one.name or (f"{match[1].lower().replace(' ', '_')}_{match[2]}" if match else "")


def _own_name(one: Coordinate, warnings: list[str]) -> str:
    """Names an axis that neither the theory nor the config knows. It might be a gate under a lab's own name."""
    if not (name := _own_spelling(one)):
        if is_foreign_axis(one.heading):
            raise ValueError(
                f"its spectra are over {one.heading.strip()[:40]!r}, which the model does not step. To keep that "
                'axis, give it a name, as in measured.axis = "time_s". Or give measured.axis and measured.axis_values.'
            )
        choices = '", "'.join(reversed(AXES))
        raise ValueError(
            f"is a map of {one.values.size} spectra, and does not say what was stepped. Set measured.axis to one of "
            f'"{choices}", or to a name of your own such as "power_uW".'
        )
    unit = words(one.heading)[1:][-1:] if axis_named(name).unit or "(" in one.heading else []
    if not unit or any(unit[0] in axis.unit_spellings for axis in AXES.values()):
        warnings.append(
            f"its axis {one.heading!r} is none that the theory knows, so the model ignores it. If it is one of "
            f'{", ".join(reversed(AXES))}, say so, as in measured.axes = {{ gate_V = "{name}" }}.'
        )
    return name


def _value_in_heading(found: RawSpectra) -> Coordinate | None:
    """Reads a heading of one spectrum such as "Vg = 3 V"."""
    for heading in found.values_names if len(found.values) == 1 else ():
        if (numbered := numbered_headings([heading])) and axis_in(numbered[1]):
            return Coordinate(*numbered, known_as=(heading[:40],))
    return None
