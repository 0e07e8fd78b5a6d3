"""Names every column and line of a table that went into no spectrum."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from trionspec.model.units import Array
from trionspec.readers.measured.axes.headings import axis_in, is_spectral_heading, numbered_headings
from trionspec.readers.measured.axes.values import names_helicities
from trionspec.readers.measured.spectra import Coordinate, RawSpectra, column_label, listed
from trionspec.readers.text.cells import Row
from trionspec.readers.text.table import PlainTable


def accounted(found: RawSpectra, table: PlainTable, columns: Collection[int], top: Row | None = None) -> RawSpectra:
    """Adds what a layout has left, given the columns that it used and the row that gave it numbers.

    A column of a quantity that the model knows, such as a temperature, gets a warning too.
    """
    headings = table.headings(lambda cell: is_spectral_heading(cell) or axis_in(cell))
    if top and len(top.words) > 1:
        headings = [top.words.get(i, "") for i in range(len(headings))]
    helicities = {
        i - 1 for one in filter(names_helicities, found.coordinates) for i in one.known_as if isinstance(i, int)
    }
    empty = {i for i, heading in enumerate(headings) if heading and i > table.filled[-1]}
    left = sorted({*table.filled, *table.worded, *empty} - {*columns, *helicities})
    named = {i: column_label(i + 1, "".join(headings[i : i + 1])) for i in left}
    unused = [f"column{'s' * (len(left) > 1)} {listed(list(named.values()))}"] if left else []
    warnings = []
    told_later = {one.known_as[0] for one in found.coordinates if one.known_as and one.varies and len(found.values) > 1}
    for i in set(left) - {*table.worded, *empty}:
        if (axis := axis_in(headings[i])) and not numbered_headings([headings[i]]) and i + 1 not in told_later:
            low, high = np.nanmin(values := table.numbers([i])), np.nanmax(values)
            says = f"says {low:g}" if low == high else f"runs from {low:g} to {high:g}"
            other = f', or set measured.axis = "{axis}"' if not found.axes else ""
            warnings.append(f"its column {named[i]} {says}, and is not used. Give that value in the config{other}.")
    return replace(found, unused=(*found.unused, *unused, *_lines(table, top)), warnings=(*found.warnings, *warnings))


def coordinates_in(
    table: PlainTable, axes: Collection[int], others: Collection[int], *names: Sequence[str]
) -> list[Coordinate]:
    """Reads columns as coordinates, with a value for each row. `names` are lists of headings, the fullest first."""
    columns: dict[int, Array] = {}
    for some, tolerated in (axes, ()), (others, (ValueError,)):  # what is not used may be written in any way
        with suppress(*tolerated):
            numeric = [i for i in some if i not in table.worded or (i in axes and i in table.filled)]
            columns |= dict(zip(numeric, table.numbers(numeric).T, strict=True)) if numeric else {}
            columns |= {i: table.texts(i) for i in some if i not in numeric}
    known_as = {i: tuple(own[i] if i < len(own) else "" for own in names) for i in columns}
    return [
        Coordinate(values, known_as[i][0], (i + 1, *known_as[i]), is_axis=i in axes) for i, values in columns.items()
    ]


def _lines(table: PlainTable, top: Row | None) -> Iterator[str]:
    """Names the lines around the table that head no column. At most a unit, a quantity or an exposure counts there."""
    heads = table.heading_row(lambda cell: is_spectral_heading(cell) or axis_in(cell))
    above = [row for row in table.above if row not in (top, heads) and (row.numbered.size or row not in table.header)]
    for rows, where in ((above, "above"), (table.below, "below")):
        if rows:
            yield f"{_span(rows)} {where} the table ({rows[0].text.strip()[:30]!r}{', …' * (len(rows) > 1)})"


def _span(rows: Sequence[Row]) -> str:
    return f"line {rows[0].line}" if len(rows) == 1 else f"{len(rows)} lines from {rows[0].line} to {rows[-1].line}"
