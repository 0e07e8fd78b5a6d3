"""A map that has one file for each spectrum, with the axis value in the file's name."""

import glob
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from trionspec.model.axes import AXES, GATE
from trionspec.readers.measured.axes import axis_in
from trionspec.readers.measured.files import read_file
from trionspec.readers.measured.grids import on_one_grid
from trionspec.readers.measured.quantities import is_per_cent, quantity_in
from trionspec.readers.measured.spectra import MeasuredKeys, RawSpectra, Role, require_size
from trionspec.readers.text.cells import number
from trionspec.readers.text.decoding import naming
from trionspec.readers.text.units import words

_STEP = r" *(?i:minus|neg|m|−|plus|pos|p)?[+-]?[\d.,p]*\d[.,]?(?:[eE][+-]?\d+)? *"


def read_source(name: str, keys: MeasuredKeys, role: Role) -> RawSpectra:
    """Reads a file, or all the files that a pattern with a * matches."""
    if "*" in name and not Path(name).exists():
        return _read_series(name, keys, role)
    return read_file(Path(name), keys, role)


def _read_series(pattern: str, keys: MeasuredKeys, role: Role) -> RawSpectra:
    """Reads one spectrum from each file. The names do not tell the order of measuring, so the axis rises."""
    others = {Path(name) for name in (keys.file, keys.reference, keys.dark) if name}
    for spelling in (pattern, pattern.replace("\\", "/")):
        parts = re.split(r"\*+", spelling)
        files = [name for name in glob.glob("*".join(map(glob.escape, parts))) if Path(name) not in others]  # noqa: PTH207
        if files:
            break
    else:
        raise ValueError(f"{pattern}: matches no file. Check the path, in which a * stands for the axis value.")
    star, steps = _steps(pattern, parts, sorted(files))
    names = sorted(files, key=lambda name: (steps[name], name))
    spectra: list[RawSpectra] = []
    for name in names:
        spectra.append(found := read_file(Path(name), replace(keys, axis=None, axis_values=None), role))
        if len(found.values) > 1:
            raise ValueError(f"{name}: holds a map. With a pattern, each file must hold one spectrum.")
        if is_per_cent(found.values_names) != is_per_cent(spectra[0].values_names):
            raise ValueError(f"{name}: only one of it and {names[0]} is in per cent. Save them alike.")
        with naming(pattern):
            require_size(len(names) * found.spectral.size)
    headings = dict(quantity_in(found.values_names) for found in spectra)
    if len(named := [name for name in headings if name]) > 1:
        raise ValueError(f"{pattern}: matches files of {named[0]} and files of {named[1]}. Narrow the pattern.")
    energy, values, remark = on_one_grid([(found.spectral, found.values[0]) for found in spectra])
    with_errors = [(found.spectral, found.errors[0]) for found in spectra if found.errors is not None]
    exposures = tuple(own for found in spectra for own in found.exposures)
    return replace(
        spectra[0],
        spectral=energy,
        values=values,
        errors=on_one_grid(with_errors)[1] if len(with_errors) == len(spectra) else None,
        values_names=(*spectra[0].values_names, *headings.values()),
        form=f"{len(names)} files, each with {spectra[0].form}{remark}",
        axis=np.array([steps[name] for name in names]),
        axis_name=_axis_name(parts[star], parts[star + 1]),
        exposures=exposures if len(exposures) == len(names) else (),
        unused=tuple(dict.fromkeys(part for found in spectra for part in found.unused))[:12],
        warnings=tuple(line for found in spectra for line in found.warnings),
    )


def _steps(pattern: str, parts: list[str], files: list[str]) -> tuple[int, dict[str, float]]:
    """Finds the * that stands for the axis value, and that value for each file. `parts` lie between the stars."""
    stars = [star for star in range(len(parts) - 1) if _unit(parts[star + 1])] or list(range(len(parts) - 1))
    steps = {star: {name: _step(_stands_for(parts, star, name)) for name in files} for star in stars}
    numeric = [star for star in stars if not np.isnan(list(steps[star].values())).any()]
    if not numeric:
        name = next(name for name, step in steps[stars[0]].items() if np.isnan(step))
        raise ValueError(
            f"{name}: the * stands for {_stands_for(parts, stars[0], name)!r}, which is no number such as -1.5 or "
            "m1p5. Narrow the pattern, or rename the file."
        )
    varying = [star for star in numeric if len(set(steps[star].values())) > 1] or numeric[:1]
    if len(varying) > 1:
        raise ValueError(
            f"{pattern}: more than one * stands for a number that changes. Keep one map in a pattern, and write the "
            'unit behind the * of its axis, as in "*_gate_*V.csv".'
        )
    return varying[0], steps[varying[0]]


def _stands_for(parts: list[str], star: int, name: str) -> str:
    """The piece of a name that one * of a pattern matches, and if possible a number."""
    before, after = (".*?".join(map(re.escape, side)) for side in (parts[: star + 1], parts[star + 1 :]))
    if match := re.fullmatch(f"{before}({_STEP}){after}", name, re.S):
        return match[1]
    match = re.fullmatch(f"{before}(.*?){after}", name, re.S)
    return match[1] if match else name[len(parts[0]) : len(name) - len(parts[-1])]  # glob may respell a path


def _step(text: str) -> float:
    text = re.sub(r"^(minus|neg|m|−)", "-", re.sub(r"^(plus|pos|p)", "", text.strip().lower()))
    return number(re.sub(r"(?<=\d)p(?=\d)", ".", text))


def _unit(after: str) -> str:
    """The unit of an axis with which the text behind a * begins."""
    match = re.match(r"[ _]?\(?([^\W\d_]+)", after.replace("µ", "μ"))
    return match[1] if match and any(match[1].lower() in axis.unit_spellings for axis in AXES.values()) else ""


def _axis_name(before: str, after: str) -> str:
    """Makes a heading for the axis from the text on the two sides of its *."""
    stem, unit = re.split(r"[\\/]", before)[-1], _unit(after)
    if not unit:
        return stem if axis_in(stem) == GATE.name and not re.search(r"\d", stem) else ""
    return unit if axis_in(unit) else " ".join([*words(stem)[-1:], unit])  # "B_*T"
