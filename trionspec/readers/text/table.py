"""A text file that holds one table of numbers, with whatever stands above and below it."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import numpy as np

from trionspec.model.units import Array
from trionspec.readers.text.cells import Row, normalised, require_one_decimal_mark, row_of
from trionspec.readers.text.runs import Run, rows_and_runs
from trionspec.readers.text.units import is_unit, lone_unit, names_the_spectrum

_LIST_OF_COLUMNS = re.compile(r"(?:columns?|fields|format|headers?)\s*[:=]\s*(.*)", re.I)
_LOOSE_NUMBER = re.compile(r"(?<![\w^.-])-?\d+\.?\d*")  # also one with a word around it
_SETTING = re.compile(r"[^:,;\t]{1,60}+:\s|[^=,;\t]{1,60}+=\t|[xy][ _-]?(?:axis)?[ _-]?units?\b", re.I)


@dataclass(frozen=True)
class PlainTable:
    """The rows of numbers in a file, and the lines around them."""

    above: list[Row]
    rows: list[Row]  # without those of the runs
    below: list[Row]
    runs: dict[int, Run]  # by the line that each follows
    first: int  # the first column of numbers

    @cached_property
    def filled(self) -> list[int]:
        """The columns that hold numbers."""
        in_runs = [np.flatnonzero(~np.isnan(run.values).all(0)) for run in self.runs.values()]
        return np.unique(np.concatenate([row.numbered for row in self.rows] + in_runs)).tolist()

    @property
    def length(self) -> int:
        """The number of rows."""
        return len(self.rows) + sum(len(run.values) for run in self.runs.values())

    @property
    def lines(self) -> list[int]:
        """The line on which each row stands."""
        in_runs = [range(line + 1, line + 1 + len(run.values)) for line, run in self.runs.items()]
        return sorted(chain((row.line for row in self.rows), *in_runs))

    @cached_property
    def header(self) -> list[Row]:
        """The rows just above the numbers that have a cell over each column, from the top down."""
        rows: list[Row] = []
        for row in reversed(self.above[-8:]):
            aligned = row.separator == self.rows[0].separator and row.values.size > self.filled[-1]
            if aligned and (row.separator != " " or row.values.size == self.rows[0].values.size):
                rows.insert(0, row)
            elif not (row.comment or all(map(is_unit, row.cells))):
                break
        return rows

    @property
    def has_comment_row(self) -> bool:
        """Whether the header ends as Origin's does: a row of units, and then a row that is empty in front."""
        if len(self.above) < 3:
            return False
        units, comments = (row.cells for row in self.above[-2:])
        return bool(lone_unit(units[0])) and all(map(is_unit, units)) and not comments[0]

    def heading_row(self, names_a_column: Callable[[str], object]) -> Row | None:
        """The nearest row above that names a column, or else the nearest that has enough cells."""
        near = self._near
        named = [row for row in near if len(row.filled) > 1 and any(map(names_a_column, row.cells))]
        fitting = [row for row in near if len(row.cells) > self.filled[-1] and row.separator == self.rows[0].separator]
        worded = [row for row in (*fitting, *named) if not all(map(is_unit, row.cells))]
        return next(reversed(worded or named or fitting), None)

    def headings(self, names_a_column: Callable[[str], object], units: bool = True) -> list[str]:
        """One heading for each column, joined with the units under it unless `units` is false."""
        width, row = self.filled[-1] + 1, self.heading_row(names_a_column)
        whole = max(width, max(self.worded, default=0) + 1)  # with any columns of words behind the numbers
        cells = _fitted(row, whole if len(row.cells) == whole else width, names_a_column) if row else []
        cells += [""] * (whole - len(cells))
        for other in self._near[self._near.index(row) + 1 :] if row else self._near:
            if units and all(map(is_unit, other.cells)):
                cells = with_units(cells, other.cells)
        return cells

    @cached_property
    def _near(self) -> list[Row]:
        """The rows above that may hold headings. A setting such as "Mode: Wavelengths" holds none."""
        rows = []
        for row in self.above[-4:]:
            if listed := _LIST_OF_COLUMNS.fullmatch(row.text):
                rows.append(row_of(row.line, listed[1]) or row)
            elif not _SETTING.match(row.text):
                rows.append(row)
        return [row for row in rows if not row.numbered.size]

    def numbers(self, columns: Sequence[int]) -> Array:
        """Gives these columns as (row, column), with NaN in gaps. Refuses a word among them."""
        used, wanted = set(columns), np.array(columns)
        table, start = np.full((self.length, len(columns)), np.nan), 0
        for row in self.rows:
            if wrong := sorted(used.intersection(row.words)):
                raise ValueError(
                    f"line {row.line}: {row.words[wrong[0]][:40]!r} is no number. Write it plainly, without a unit "
                    "or a thousands separator, or delete it."
                )
            for part in (
                (row.values[None], self.runs[row.line].values) if row.line in self.runs else (row.values[None],)
            ):
                present = wanted < part.shape[1]
                table[start : start + len(part), present] = part[:, wanted[present]]
                start += len(part)
        texts = [(row.line, "".join(cell for i, cell in enumerate(row.cells) if i in used)) for row in self.rows]
        require_one_decimal_mark(texts + [(line + 1, run.decimal_mark) for line, run in self.runs.items()])
        return table

    def texts(self, column: int) -> Array:
        """Gives the cells of a column as they are written."""
        parts = []
        for row in self.rows:
            parts.append(np.array([*row.cells[column : column + 1], ""][:1]))
            if (run := self.runs.get(row.line)) and run.lines:
                lines, delimiter = normalised(run.lines[0]).split("\n")[:-1], row.separator.strip(" ") or None
                parts.append(np.loadtxt(lines, str, None, delimiter, usecols=column, quotechar='"', ndmin=1))
        return np.strings.strip(np.concatenate(parts))

    @cached_property
    def worded(self) -> list[int]:
        """The columns that hold words."""
        return sorted({column for row in self.rows for column in row.words})

    def refuse_a_damaged_edge(self, above: bool = True) -> None:
        """Refuses a first or last row whose first number is spoilt, which would pass for a remark."""
        edges = self.below[:1]
        if above and not self.has_comment_row:
            edges = self.above[-1:] + edges
        for row in edges:
            beyond = not row.comment and row.numbered.size and row.numbered[-1] > self.first
            spoilt = beyond and re.search(r"^$|\d", row.words.get(self.first, ""))
            if spoilt and row.values.size == self.rows[0].values.size:
                raise ValueError(f"line {row.line}: {row} lacks its first number. Mend or delete it.")
        if further := next(filter(self._is_further_row, self.above[-1:] + self.below[:1]), None):
            raise ValueError(f"line {further.line}: {further} has a word in place of a number. Mend or delete it.")

    def _is_further_row(self, row: Row) -> bool:
        """Whether a line beside the table has a number for each column, of which the first continues its column."""
        numbers = _LOOSE_NUMBER.findall(row.text.replace(",", " " if row.separator == "," else "."))
        if row.comment or not row.words or self.length < 2 or len(numbers) < len(self.filled):
            return False
        column = self.numbers([self.first])[:, 0]
        end, next_in = column[:2] if row.line < self.rows[0].line else column[:-3:-1]
        return bool(end != next_in and 0.5 < (float(numbers[0]) - end) / (end - next_in) < 3)


def with_units(headings: list[str], units: list[str]) -> list[str]:
    """Joins each heading with the unit under it."""
    units = ["" if unit == "-" else unit for unit in units]
    return [f"{heading} {unit}".strip() for heading, unit in zip(headings, units + [""] * len(headings), strict=False)]


def _fitted(row: Row, width: int, names_a_column: Callable[[str], object]) -> list[str]:
    """Gives a row a cell for each column. Between spaces, a heading of several words has fallen apart."""
    cells = row.cells
    if row.separator == " " and len(cells) > width:
        if width == 2 and (names_a_column(cells[0]) or not any(map(names_a_column, cells))):
            cells = [cells[0], " ".join(cells[1:])]
        else:
            cells = re.split(" {2,}", row.text)
        cells = cells if len(cells) == width else []
    return cells + [""] * (width - len(cells))


def plain_table(text: str, check_size: Callable[[int], None] = lambda size: None) -> PlainTable:
    """Finds the table in a text. `check_size` may refuse a large one before it is read."""
    rows, runs = rows_and_runs(text, check_size)

    def most_common(pairs: list[tuple[int, Row]]) -> int:
        counts: Counter[int] = Counter()
        for value, row in pairs:
            counts[value] += 1 + (len(runs[row.line].values) if row.line in runs else 0)
        return counts.most_common(1)[0][0]

    starts = [(int(row.numbered[0]), row) for row in rows if not row.comment and row.numbered.size > 1]
    if not starts:
        raise ValueError("holds no rows of two or more numbers. Check that it is the right file.")
    paired = starts[0][0] <= 1 and any(_heads_pairs(row) for row in rows if row.line < starts[0][1].line)
    first = 0 if paired and any(column == 0 for column, _ in starts) else most_common(starts)
    usual = most_common([(row.values.size, row) for column, row in starts if column == first])
    typical = [row for column, row in starts if (column, row.values.size) == (first, usual)]
    rows = [_split_like(typical[len(typical) // 2], row) for row in rows]
    filled = [i for i, row in enumerate(rows) if _is_data(row, first) and row.values.size > first + 1]
    # The first of several spectra, each with its own wavelengths, may end before the others.
    ragged = {row.line for row in rows[filled[-1] :] if paired and not first and _lacks_first_pairs(row)}
    filled += [i for i, row in enumerate(rows) if row.line in ragged]
    size = most_common([(rows[i].values.size, rows[i]) for i in reversed(filled)])
    if (len(filled) > 2 or runs) and rows[filled[0]].numbered.size == rows[filled[0]].values.size == size - 1:
        filled.pop(0)  # a map's first row, without a corner
    above, among, below = rows[: filled[0]], rows[filled[0] : filled[-1] + 1], rows[filled[-1] + 1 :]
    headers = {row.text for row in above if not row.numbered.size}
    body = [row for row in among if not (row.comment or row.text in headers)]
    last = max(row.numbered[-1] for row in body if row.values.size == size and row.numbered.size)
    for row in body:
        if not (_is_data(row, first) or row.line in ragged):
            raise ValueError(f"line {row.line}: {row} stands among the rows of numbers. Mend or delete it.")
        if row.numbered[-1] >= size or first + 1 < row.values.size <= last:
            raise ValueError(
                f"line {row.line}: has {row.values.size} cells where the others have {size}. Mend or delete it; "
                "decimal commas need semicolons or tabs between the cells."
            )
    if strays := runs.keys() - {row.line for row in body}:
        raise ValueError(f"line {min(strays)}: begins a second table. Keep one table in a file.")
    return PlainTable(above, body, below, runs, first)


def _heads_pairs(row: Row) -> bool:
    """Whether a row has the same heading of wavelengths or energies over its first and its third column."""
    return 0 in row.words and row.words[0] == row.words.get(2) and names_the_spectrum(row.words[0])


def _lacks_first_pairs(row: Row) -> bool:
    """Whether a row of numbers begins with whole pairs of empty cells."""
    return not (row.comment or row.words) and row.numbered.size > 1 and row.numbered[0] > 0 and not row.numbered[0] % 2


def _split_like(model: Row, row: Row) -> Row:
    """Splits a line as the table's rows are, if that gives as many cells. Its text may hold another separator."""
    if model.separator == row.separator or model.separator not in row.text or row.numbered.size > 1:
        return row
    other = row.split_by(model.separator)
    a_title = model.separator == " " and not np.array_equal(other.numbered, model.numbered)
    return other if other.values.size == model.values.size and not a_title else row


def table_of_array(array: Array, headings: Sequence[str] = ()) -> PlainTable:
    """Makes the table that these numbers (row, column) would give as a text file."""
    lines = ["\t".join(headings), *("\t".join(map(repr, row)) for row in array[:4].tolist())]
    table = plain_table("\n".join(lines if headings else lines[1:]))
    if table.below or np.isnan(array[4:, table.first]).any():
        raise ValueError("has a gap in its first column. Fill it, or delete the row.")
    return replace(table, runs={table.rows[-1].line: Run(array[4:], ".")})


def _is_data(row: Row, first: int) -> bool:
    if row.comment or row.values.size <= first or np.isnan(row.values[first]):
        return False
    return row.numbered.size > 1 or not any(re.search(r"[^\W\d_]{3}", word) for word in row.words.values())
