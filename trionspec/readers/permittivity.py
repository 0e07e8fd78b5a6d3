"""Reads a table of the static permittivity ε(q) of a sheet in its surroundings."""

import re
import zipfile
from pathlib import Path

import numpy as np

from trionspec.errors import InputError
from trionspec.model.units import Array
from trionspec.readers.text.cells import number, rows_of
from trionspec.readers.text.decoding import naming, read_text
from trionspec.readers.text.table import plain_table
from trionspec.readers.text.units import per_nm, words

_WAVE_NUMBER = re.compile(
    r"(?:\|?[qk]\|?|wave ?(?:number|vector)(?: q)?|momentum)"
    r"(?:[ _]?\{?(?:par(?:allel)?|\|\||∥|xy|in[ _-]?plane)\}?)?(?![a-z])[ _]*(?:in )?(.*)",
    re.I,
)
_PERMITTIVITY = {"epsilon", "eps", "ε", "epsm", "epsq", "εm", "permittivity", "dielectric"}
_ANOTHER_QUANTITY = re.compile(r"1 ?/|-1|inv|im(?![a-z])|imag|(eps|epsilon|ε)_?2(?!d)", re.I)
_HOW_TO_HEAD = 'Head the columns as in "q (1/nm),epsilon"; the unit may also be 1/Å or 1/bohr.'
_PART = r"[+-]?\d[\d.]*+(?:[eE][+-]?\d++)?+"
_COMPLEX = re.compile(rf"\(?(?<![\w.+-])({_PART})((?=[+-])\+?{_PART})[ji]\)?")  # as numpy.savetxt writes it


def is_permittivity_table(text: str) -> bool:
    """Whether the first lines of a text have headings of q and ε."""
    return any(
        any(_PERMITTIVITY.intersection(words(cell)) for cell in row.cells)
        and any(_WAVE_NUMBER.fullmatch(cell) and "cm" not in cell and cell != "k" for cell in row.cells)
        for row in rows_of(text[:4000])
    )


def read_permittivity(path: Path) -> tuple[Array, Array]:
    """Reads a table. Gives rising q in 1/nm, and ε(q)."""
    if path.is_file() and zipfile.is_zipfile(path):
        raise InputError(
            f"{path}: is an archive, which does not state the unit of q. Export it as text, as with "
            'numpy.savetxt("eps.txt", numpy.c_[q, eps.real], header="q (1/bohr) epsilon").'
        )
    text = read_text(path)
    with naming(path):
        table = plain_table(_COMPLEX.sub(_real_part, text))
        columns, scale = _columns(table.headings(_WAVE_NUMBER.fullmatch), table.filled)
        table.refuse_a_damaged_edge()
        rows = table.numbers(columns)
        for line, (q, epsilon) in zip(table.lines, rows, strict=True):
            if not (0 <= q < 1e6 and 0.99 <= epsilon < 1e9):
                raise ValueError(
                    f"line {line}: needs a q of 0 or more and an ε of 1 or more (not 1/ε), but has {q:g} and "
                    f"{epsilon:g}. Mend or delete the line."
                )
        q, epsilon = np.unique(rows, axis=0).T
        if (twice := np.flatnonzero(np.diff(q) == 0)).size:
            raise ValueError(f"gives two values of ε at q = {q[twice[0]]:g}. Delete one of the rows.")
        if q.size < 2:
            raise ValueError("needs at least two rows. Add ε at more values of q.")
    return q * scale, epsilon


def peak_warning(q: Array, epsilon: Array) -> str | None:
    """Warns of a table that rises and falls again, as the macroscopic dielectric function of a thin stack does."""
    top = int(np.argmax(epsilon))
    if epsilon[top] < 1.05 * max(epsilon[0], epsilon[-1]):
        return None
    return (
        f"peaks at {epsilon[top]:.3g} near q = {q[top]:.3g} per nm and falls to {epsilon[-1]:.3g}, as a macroscopic "
        "dielectric function does. That is another quantity, and binds the exciton too strongly. The table must be "
        "2π/(qW) in atomic units, with W as from QEH's get_screened_potential."
    )


def _real_part(match: re.Match[str]) -> str:
    """The real part of a complex number, if the other is next to nothing."""
    if not abs(number(match[2])) <= 0.01 * abs(number(match[1])):
        raise ValueError(f"has the complex number {match[0][:60]}. Export the static ε, which is real.")
    return match[1]


def _columns(headings: list[str], filled: list[int]) -> tuple[list[int], float]:
    """Where q and ε stand, and q's unit in 1/nm."""
    units = {i: per_nm(match[1]) for i, cell in enumerate(headings) if (match := _WAVE_NUMBER.fullmatch(cell))}
    scales = [(i, scale) for i, scale in units.items() if scale]
    if not scales:
        raise ValueError(f"the unit of q is not stated, or is not known. {_HOW_TO_HEAD}")
    named = [
        i
        for i, cell in enumerate(headings)
        if _PERMITTIVITY.intersection(words(cell)) and not _ANOTHER_QUANTITY.search(cell)
    ]
    if len(named) != 1:
        raise ValueError(f"needs exactly one column of ε, but its header names {len(named)}. {_HOW_TO_HEAD}")
    if filled[-1] >= len(headings) or not all(headings[i] for i in filled):
        raise ValueError(
            "has more cells in a row than in its header. Head every column; decimal commas need semicolons or tabs "
            "between the cells."
        )
    return [scales[0][0], named[0]], scales[0][1]
