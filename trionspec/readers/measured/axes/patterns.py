"""Finds the files that a pattern matches, and reads the values that their names hold.

In a pattern, `{name}` stands for the value of that axis. In one without such a field, a `*` stands for its only axis.
"""

import glob
import re
from collections.abc import Collection
from pathlib import Path

import numpy as np

from trionspec.model.axes import AXES, GATE, POLARIZATION, PREFIXES, axis_named
from trionspec.readers.measured.axes.headings import axis_in
from trionspec.readers.measured.spectra import Coordinate, MeasuredKeys, labels_of
from trionspec.readers.text.cells import number
from trionspec.readers.text.units import words

_HOLE = re.compile(r"\*+|\{(\w+)\}")
_NUMBER = r" *(?i:minus|neg|m|−|plus|pos|p)?[+-]?[\d.,p]*\d[.,]?(?:[eE][+-]?\d+)? *"
_UNIT = re.compile(r"[ _]?\(?([^\W\d_]+)")


def is_pattern(name: str) -> bool:
    """Whether a name stands for several files."""
    return bool(_HOLE.search(name)) and not Path(name).exists()


def fields_of(pattern: str) -> list[str]:
    """The names between braces in a pattern."""
    return list(filter(None, _HOLE.findall(pattern)))


def matching(pattern: str, keys: MeasuredKeys) -> tuple[list[str], list[Coordinate]]:
    """Gives the files, and the coordinates with a value for each. Names do not tell the order, so the axes rise."""
    others = {Path(name) for name in (keys.file, keys.reference, keys.dark) if name}
    for spelling in (pattern, pattern.replace("\\", "/")):
        holes = _Holes(spelling, keys)
        if files := sorted(name for name in holes.files() if Path(name) not in others):
            break
    else:
        raise ValueError(f"{pattern}: matches no file. Check the path, in which a * or a {{name}} stands for a value.")
    coordinates = holes.coordinates(files)
    order = np.argsort(labels_of([one.values for one in coordinates if one.is_axis]), kind="stable")
    return [files[i] for i in order], [one.at(order) for one in coordinates]


class _Holes:
    """A pattern, taken apart into its holes and the text between them."""

    def __init__(self, pattern: str, keys: MeasuredKeys) -> None:
        pieces = _HOLE.split(pattern)
        self.pattern, self.parts, self.fields = pattern, pieces[::2], pieces[1::2]  # None for a star
        renamed = {source: name for name, source in keys.sources.items()}
        self.names = [field and renamed.get(field, axis_in(field) or field) for field in self.fields]
        self.units = [self._units(hole) for hole in range(len(self.fields))]

    def _units(self, hole: int) -> dict[str, float]:
        """Gives the factor for each way in which a hole's text may end, since "-400mV" stands beside "2V".

        A prefix that the pattern writes behind a field is taken into the hole, so that it may change.
        """
        unit = _UNIT.match(after := self.parts[hole + 1].replace("µ", "μ"))
        written = unit[1].lower() if unit else ""
        if not (name := self.names[hole]):
            return {"": 1.0} | (PREFIXES if written in ("v", "t", "k") else {})
        spellings = axis_named(name).unit_spellings
        if not unit or written not in spellings:
            return {"": 1.0} | dict(spellings)
        base = written[1:] if written[0] in PREFIXES and written[1:] in spellings else written
        if "(" not in unit[0]:
            self.parts[hole + 1] = after[unit.end() - len(base) :]
            return {own.removesuffix(base): factor for own, factor in spellings.items() if own.endswith(base)}
        return {"": spellings[written]}

    def files(self) -> list[str]:
        return glob.glob("*".join(map(glob.escape, self.parts)))  # noqa: PTH207

    def coordinates(self, files: list[str]) -> list[Coordinate]:
        fields = [hole for hole, field in enumerate(self.fields) if field]
        numeric = [hole for hole in fields if self.names[hole] != POLARIZATION] if fields else [self._axis_star(files)]
        texts = np.array([self._texts(name, numeric) for name in files]).T
        axes = {}
        for hole in fields or numeric:
            values = self._numbers(hole, files, texts[hole]) if hole in numeric else texts[hole]
            field = self.fields[hole] or ""
            heading = field or _heading(self.parts[hole], self.parts[hole + 1])
            axes[field] = Coordinate(values, heading, (field,) if field else (), name=field, is_given=bool(field))
        if labels_of([one.values for one in axes.values()]).max() + 1 == len(files):
            return list(axes.values())
        # What the other stars pass over tells some files apart.
        stars = [hole for hole in range(len(self.fields)) if hole not in (fields or numeric)]
        passed_over = [Coordinate(texts[hole], "text in place of a *", is_axis=False) for hole in stars]
        return [*axes.values(), *passed_over]

    def _axis_star(self, files: list[str]) -> int:
        """Finds the * that stands for the axis value."""
        stars = [star for star in range(len(self.fields)) if _unit(self.parts[star + 1])] or range(len(self.fields))
        steps = {star: [self._number(star, self._texts(name, [star])[star]) for name in files] for star in stars}
        numeric = [star for star in stars if not np.isnan(steps[star]).any()]
        varying = [star for star in numeric if len(set(steps[star])) > 1] or numeric[:1] or [stars[0]]
        if len(varying) > 1:
            raise ValueError(
                f"{self.pattern}: more than one * stands for a number that changes. Name each axis, as in "
                '"{temperature_K}K_gate_{gate_V}V.csv".'
            )
        return varying[0]

    def _texts(self, name: str, numeric: Collection[int]) -> tuple[str, ...]:
        """Gives what each hole stands for in a file's name: if possible a number, in those that should hold one."""
        parts = [re.sub("/+", "/+", re.escape(part)) for part in self.parts]
        for numbers in (numeric, ()):
            holes = [
                rf"({_NUMBER}_?(?i:{'|'.join(units)}))" if hole in numbers else "(.*?)"
                for hole, units in enumerate(self.units)
            ]
            whole = "".join(part + hole for part, hole in zip(parts, [*holes, ""], strict=True))
            if match := re.fullmatch(whole, name, re.S):
                return match.groups()
        return (name[len(self.parts[0]) : len(name) - len(self.parts[-1])],) * len(holes)  # glob may respell a path

    def _number(self, hole: int, text: str) -> float:
        text = re.sub(r"^(minus|neg|m|−)", "-", re.sub(r"^(plus|pos|p)", "", text.strip().lower().replace("µ", "μ")))
        digits, unit = re.fullmatch(r"(.*?)[ _]*([^\W\d_]*)", text, re.S).groups()  # type: ignore[union-attr]
        value = number(re.sub(r"(?<=\d)p(?=\d)", ".", digits)) * self.units[hole].get(unit, np.nan)
        return float(f"{value:.14g}")

    def _numbers(self, hole: int, files: list[str], texts: Collection[str]) -> np.ndarray:
        values = np.array([self._number(hole, text) for text in texts])
        for name, text, value in zip(files, texts, values, strict=True):
            if np.isnan(value):
                raise ValueError(
                    f"{name}: the {f'{{{self.fields[hole]}}}' if self.fields[hole] else '*'} stands for {str(text)!r}, "
                    "which is no number such as -1.5 or m1p5. Narrow the pattern, or rename the file."
                )
        return values


def _unit(after: str) -> str:
    """The unit of an axis of the theory with which the text behind a * begins."""
    match = _UNIT.match(after.replace("µ", "μ"))
    return match[1] if match and any(match[1].lower() in axis.unit_spellings for axis in AXES.values()) else ""


def _heading(before: str, after: str) -> str:
    """Makes a heading for the axis from the text on the two sides of its *."""
    stem, unit = re.split(r"[\\/]", before)[-1], _unit(after)
    if not unit:
        return stem if axis_in(stem) == GATE.name and not re.search(r"\d", stem) else ""
    return unit if axis_in(unit) else " ".join([*words(stem)[-1:], unit])  # "B_*T"
