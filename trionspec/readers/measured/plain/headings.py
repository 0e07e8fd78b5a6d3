"""What the rows of a header, all of them together, say of a table's columns."""

from collections.abc import Sequence

from trionspec.readers.measured.axes.headings import axis_in, is_spectral_heading
from trionspec.readers.measured.quantities import scale_in
from trionspec.readers.text.cells import Row
from trionspec.readers.text.table import PlainTable
from trionspec.readers.text.units import is_unit


def _rows(table: PlainTable, but: Row | None) -> list[Row]:
    """The rows of the header that hold no setting, the nearest first. A row of units may be short."""
    short = [row for row in table.above[-3:] if row not in table.header and all(map(is_unit, row.cells))]
    rows = [row for row in (*reversed(table.header), *short) if row is not but and not row.numbered.size]
    return [row for row in rows if not row.comment or _is_commented_header(row)]


def _is_commented_header(row: Row) -> bool:
    """Tells it from a remark that happens to have as many cells as there are columns."""
    return all(map(is_unit, row.cells)) or any(is_spectral_heading(cell) or axis_in(cell) for cell in row.cells)


def spectral_heading(table: PlainTable, column: int, but: Row | None = None) -> str:
    """Joins the names and units that stand over the first column of a matrix, in the rows other than `but`."""
    cells = [row.words.get(column, "") for row in reversed(_rows(table, but))]
    return " ".join(
        cell for cell in cells if is_spectral_heading(cell) or (is_unit(cell) and not axis_in(cell))
    ).strip()


def _over(row: Row, column: int, columns: Sequence[int]) -> str:
    """Gives the cell over a column. A title over the first of several columns alone is a merged cell over them all."""
    is_merged = len(columns) > 2 and row.words.keys() & columns == {columns[0]}
    return row.words.get(columns[0] if is_merged else column, "")


def values_headings(table: PlainTable, columns: Sequence[int], but: Row | None = None) -> tuple[str, ...]:
    """All that stands over columns of values, the nearest row first. Refuses a mixture of scales."""
    rows = _rows(table, but)
    scales = [scale_in(_over(row, column, columns) for row in rows) for column in columns]
    if len(set(scales)) > 1:
        scaled, other = (columns[scales.index(end(scales))] + 1 for end in (min, max))
        unit = "per cent" if min(scales) == 0.01 else f"units of {min(scales):g}"
        raise ValueError(f"its column {scaled} is in {unit}, and column {other} does not say so. Head them alike.")
    return tuple(dict.fromkeys(row.words[column] for row in rows for column in columns if column in row.words))
