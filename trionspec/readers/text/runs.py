"""Runs: many lines in a row that are laid out alike. NumPy reads them fifty times faster than cell by cell."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby

import numpy as np

from trionspec.model.units import Array
from trionspec.readers.text.cells import Row, row_of

_ROWS_BEFORE = 3  # rows of numbers that are read cell by cell before a run may begin
_SHORTEST, _LONGEST = 8, 20_000  # lines
_FIRST, _NUMBER, _TEXT = "first", "number", "text"  # the kinds of cell; the first number of a line cannot be a gap


@dataclass(frozen=True)
class Run:
    """The numbers of the lines that follow a row and are laid out like it."""

    values: Array  # (line, column), with NaN in gaps and in columns of text
    decimal_mark: str
    lines: re.Match[str] | None = None  # where they stand in the text, for whoever wants their words


def rows_and_runs(text: str, check_size: Callable[[int], None]) -> tuple[list[Row], dict[int, Run]]:
    """Splits a text into single rows, and runs by the number of the line that each follows.

    `check_size` hears how many numbers the runs hold beyond two in a line, before they are read.
    """
    rows: list[Row] = []
    runs: dict[int, Run] = {}
    worded: set[int] = set()  # the columns in which a row of the table had text
    start = line = streak = size = failed_until = 0
    while start <= len(text):
        end = text.find("\n", start)
        end = len(text) if end < 0 else end
        line += 1
        row, start = row_of(line, text[start:end]), end + 1
        if row is None:
            continue
        rows.append(row)
        if not row.comment:
            streak = streak + 1 if row.numbered.size > 1 else 0
        if row.comment or streak < _ROWS_BEFORE or start < failed_until:
            continue
        worded |= row.words.keys()
        kinds, mark = _layout(row, worded)
        if not (match := _pattern(kinds, row.separator, mark).match(text, start)):
            continue
        count = match[0].count("\n")
        size += count * max(row.numbered.size - 2, 1)
        check_size(size)
        if (values := _numbers(match[0], kinds, row.separator, mark)) is None:
            failed_until = match.end()  # these lines are judged one by one
            continue
        runs[line] = Run(values, mark, match)
        line, start = line + count, match.end()
    return rows, runs


def _layout(row: Row, worded: set[int]) -> tuple[tuple[str, ...], str]:
    """The kind of each cell of a row, and its decimal mark if it has one."""
    first, cells = row.numbered[0], row.cells
    kinds = [_TEXT if i < first or (i in worded and np.isnan(x)) else _NUMBER for i, x in enumerate(row.values)]
    kinds[first] = _FIRST
    digits = "".join(cells[i] for i in row.numbered)
    return tuple(kinds), next((mark for mark in ".," if mark in digits), "")


@lru_cache(maxsize=32)
def _pattern(kinds: tuple[str, ...], separator: str, mark: str) -> re.Pattern[str]:
    """Matches a run of lines with such cells."""
    number = rf"[+-]?+[0-9{mark}][0-9eE+\-{mark}]*+"
    if separator == " ":
        between, edge = r"(?: *+\t *+| ++)", " *+"
        text = rf'(?!{number}\s)[^\s"]++'
        cells = {_FIRST: number, _NUMBER: f"(?:{number}|[Nn]a[Nn])", _TEXT: text}
    else:
        between, edge = re.escape(separator), ""
        number = rf'(?: *+{number} *+|"{number}")'
        text = rf'(?!{number}[{between}\n])(?:"[^"\n]*+"|[^{between}"\n]*+)'
        cells = {_FIRST: number, _NUMBER: f"(?:{number}|[Nn]a[Nn]|)", _TEXT: text}
    rest = "".join(f"(?:{between}{cells[kind]}){{{len(list(same))}}}+" for kind, same in groupby(kinds[1:]))
    return re.compile(rf"(?:(?! *+[#%/]){edge}{cells[kinds[0]]}{rest}{edge}\n){{{_SHORTEST},{_LONGEST}}}+")


def _numbers(lines: str, kinds: tuple[str, ...], separator: str, mark: str) -> Array | None:
    """Reads a run. None if a cell only looked like a number."""
    if separator != " ":
        for _ in range(2):
            lines = lines.replace(separator * 2, f"{separator}nan{separator}")
        lines = lines.replace(f"{separator}\n", f"{separator}nan\n")
    if mark == "," and separator != ",":
        lines = lines.replace(",", ".")
    columns = [i for i, kind in enumerate(kinds) if kind != _TEXT]
    delimiter = None if separator == " " else separator
    try:
        read = np.loadtxt(
            lines.split("\n")[:-1], delimiter=delimiter, comments=None, quotechar='"', usecols=columns, ndmin=2
        )
    except ValueError:
        return None
    if np.isinf(read).any():
        return None
    values = np.full((len(read), len(kinds)), np.nan)
    values[:, columns] = read
    return values
