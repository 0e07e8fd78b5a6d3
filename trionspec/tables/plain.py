"""A text file that holds one table of numbers, with whatever stands above and below it."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from trionspec.model.units import Array
from trionspec.tables.cells import Row, require_one_decimal_mark, rows_of
from trionspec.tables.units import is_unit


@dataclass(frozen=True)
class PlainTable:
    above: list[Row]
    rows: list[Row]
    filled: list[int]  # the columns that hold numbers

    def headings(self, names_a_column: Callable[[str], object]) -> list[str]:
        """One for each column: those of the last row above that names any, joined with the units under them."""
        width = max(self.filled) + 1
        for place, row in reversed(list(enumerate(self.above))):
            cells = row.cells
            if len(cells) < 2 or all(map(is_unit, cells)) or not any(map(names_a_column, cells)):
                continue
            for below in self.above[place + 1 :]:
                if all(map(is_unit, units := below.cells)):
                    cells = with_units(cells, units)
            return cells + [""] * (width - len(cells))
        last = self.above[-1].cells if self.above and not self.above[-1].numbered.size else []
        return last if len(last) >= width else [""] * width

    def numbers(self, columns: Sequence[int]) -> Array:
        """(row, column), with NaN in gaps. Refuses a word among them."""
        used, table = set(columns), np.full((len(self.rows), max(columns) + 1), np.nan)
        for place, row in enumerate(self.rows):
            if wrong := sorted(used.intersection(row.words)):
                raise ValueError(
                    f"line {row.line}: {row.words[wrong[0]][:40]!r} is no number. Write it plainly, without a unit "
                    "or a thousands separator, or delete it."
                )
            table[place, : row.values.size] = row.values[: table.shape[1]]
        require_one_decimal_mark(
            (row.line, "".join(cell for i, cell in enumerate(row.cells) if i in used)) for row in self.rows
        )
        return table[:, columns]


def with_units(headings: list[str], units: list[str]) -> list[str]:
    return [f"{heading} {unit}".strip() for heading, unit in zip(headings, units + [""] * len(headings), strict=False)]


def plain_table(text: str) -> PlainTable:
    rows = list(rows_of(text))
    starts = Counter(int(row.numbered[0]) for row in rows if not row.comment and row.numbered.size > 1)
    if not starts:
        raise ValueError("holds no rows of two or more numbers. Check that it is the right file.")
    first = starts.most_common(1)[0][0]
    places = [i for i, row in enumerate(rows) if _is_data(row, first)]
    above, body = rows[: places[0]], [rows[i] for i in places]
    headers = {row.text for row in above if not row.numbered.size}
    for row in rows[places[0] : places[-1]]:
        if not (row.comment or _is_data(row, first) or row.text in headers):
            raise ValueError(f"line {row.line}: {row} stands among the rows of numbers. Mend or delete it.")
    return PlainTable(above, body, np.unique(np.concatenate([row.numbered for row in body])).tolist())


def _is_data(row: Row, first: int) -> bool:
    if row.comment or row.values.size <= first + 1 or np.isnan(row.values[first]):
        return False
    return row.numbered.size > 1 or not any(re.search(r"[^\W\d_]{3}", word) for word in row.words.values())
