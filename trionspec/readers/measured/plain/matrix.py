"""Tables with a spectrum in each column, in each pair of columns, or in each row."""

import re
from dataclasses import replace
from math import prod

import numpy as np

from trionspec.model.units import Array
from trionspec.readers.measured.axes.headings import (
    axis_in,
    is_spectral_heading,
    is_spectrum,
    may_be_spectral,
    numbered_headings,
    only_counts,
)
from trionspec.readers.measured.grids import from_own_grids
from trionspec.readers.measured.plain.accounting import accounted
from trionspec.readers.measured.plain.columns import is_one_frame, looks_long
from trionspec.readers.measured.plain.headings import spectral_heading, values_headings
from trionspec.readers.measured.spectra import IN_COLUMNS, IN_ROWS, Coordinate, MeasuredKeys, RawSpectra, Role
from trionspec.readers.text.cells import Row, number
from trionspec.readers.text.table import PlainTable
from trionspec.readers.text.units import is_unit, spectral_unit

_WHICH_WAY = f'Set measured.layout to "{IN_COLUMNS}" or "{IN_ROWS}".'


def as_matrix(table: PlainTable, keys: MeasuredKeys, role: Role, frames_in_columns: bool) -> RawSpectra | None:
    """Reads a table as a matrix. None if its columns are rather the energies, the values and perhaps an axis."""
    columns = _without_extra_columns(table)
    if min(len(table.filled), len(columns)) <= 2 and not (role == "data" and keys.axis and _is_only_row_above(table)):
        return None
    if len(table.filled) == 3 and not (keys.layout or frames_in_columns):
        body = table.numbers(table.filled)
        if looks_long(body) or (is_one_frame(body) and not any(row.numbered.size for row in table.header)):
            return None
    if pairs := _in_pairs(table, columns, keys):
        return pairs
    if top := _top_row(table, columns, keys.axis):
        return _under_top_row(table, columns, top, keys)
    sizes = [own.size for own in (keys.axis_values, *keys.axes.values()) if isinstance(own, np.ndarray)]
    is_grid = sizes and prod(sizes) in (len(columns) - 1, table.length - 1)
    count = prod(sizes) if is_grid else next(iter(sizes), None)  # of the spectra that the config lists values for
    if frames_in_columns:
        count = len(columns) - 1
    elif role != "data" and keys.columns and table.length > 2:  # the data's columns serve it too
        return None
    elif role != "data" and count not in (table.length - 1, len(columns) - 1):
        count = None
    headings = table.headings(is_spectral_heading)
    if count is None and table.above and not any(headings) and 2 * table.above[-1].numbered.size >= len(columns):
        raise ValueError(
            f"line {table.above[-1].line}: the first row of a map needs one label, and then a number for each of the "
            f"{len(columns) - 1} columns. Mend it, or give measured.axis_values."
        )
    headed = any(headings[columns[0] + 1 :])
    if len(columns) <= 2 or (headed and (count is None or (role != "data" and not frames_in_columns))):
        return None
    return accounted(
        _without_top_row(table, columns, count, keys, role), table, columns if table.length > 2 else [0, *columns]
    )


def _without_extra_columns(table: PlainTable) -> list[int]:
    """The columns, less a counter of the rows in front and a second column of wavelengths or energies."""
    columns = list(range(table.first, table.filled[-1] + 1))

    def is_headed(column: int, also_as_axis: bool = False) -> bool:
        cells = (row.words.get(column, "") for row in table.header)
        return any(
            is_spectral_heading(cell) or (also_as_axis and axis_in(cell) and not re.search(r"\d", cell))
            for cell in cells
        )

    counter = len(columns) > 2 and not is_headed(columns[0], True) and is_headed(columns[1], True)
    if counter and only_counts(table.numbers(columns[:1])[:, 0]):
        columns.pop(0)
    while len(columns) > 2 and is_headed(columns[0]) and is_headed(columns[1]):
        if not is_spectrum(table.numbers(columns[1:2])[:, 0], None) or _repeats_first(table.numbers(columns[:3:2])):
            break
        columns.pop(1)
    return columns


def _is_only_row_above(table: PlainTable) -> bool:
    """Whether one spectrum has a map's first row. Under other lines, "Wavelength (nm),750" is only a setting."""
    return len(table.above) == 1 and is_spectral_heading(table.above[0].cells[0])


def _repeats_first(two: Array) -> bool:
    """Whether the second of two columns holds the wavelengths of the first again, or much the same ones."""
    first, second = (column[~np.isnan(column)] for column in two.T)
    if not (is_spectrum(first, None) and is_spectrum(second, None)):
        return False
    if min(first.size, second.size) < 8:  # so few values may rise by chance
        return np.array_equal(first, second)
    overlap = min(first.max(), second.max()) - max(first.min(), second.min())
    return bool(overlap > 0.5 * max(np.ptp(first), np.ptp(second)))


def _in_pairs(table: PlainTable, columns: list[int], keys: MeasuredKeys) -> RawSpectra | None:
    """Reads a table in which each spectrum has its own column of wavelengths."""
    if len(columns) < 4 or keys.layout == IN_ROWS:
        return None
    if not set(columns[2::3]) & set(table.filled):  # an empty column parts the pairs
        columns = [column for i, column in enumerate(columns) if i % 3 < 2]
    front = table.numbers(columns[:5])
    periods = [period for period in range(2, front.shape[1]) if _repeats_first(front[:, [0, period]])]
    if not periods or _repeats_first(front[:, :2]):  # then all columns are alike, as in a map with spectra in rows
        return None
    body = table.numbers(columns)
    if len(columns) % 2 or not all(_repeats_first(body[:, [0, i]]) for i in range(2, len(columns), 2)):
        raise ValueError(
            f"its column {columns[periods[0]] + 1} holds the wavelengths or energies again. Keep two columns for each "
            "spectrum, or pick one spectrum as in measured.columns = { energy = 1, data = 2 }."
        )
    rows = ((row, _steps_over_pairs(row, columns, keys.axis)) for row in reversed(table.header))
    top, steps = next(((row, steps) for row, steps in rows if steps), (None, None))
    table.refuse_a_damaged_edge(above=not top)
    found = replace(
        from_own_grids(body[:, ::2].T, body[:, 1::2].T, "a pair of columns for each spectrum"),
        spectral_name=spectral_heading(table, columns[0]),
        values_names=values_headings(table, columns[1::2]),
        coordinates=(Coordinate(*steps),) if steps else (),
    )
    return accounted(found, table, columns, top)


def _steps_over_pairs(row: Row, columns: list[int], axis: str | None) -> tuple[Array, str] | None:
    """The axis values that a row of the header gives, over either column of each pair."""
    cells = row.cells
    for side in (columns[1::2], columns[::2]):
        own = [cells[column] for column in side]
        if not np.isnan(values := np.array([number(cell) for cell in own])).any():
            return values, ""
        if (found := numbered_headings(own, axis)) and not spectral_unit(found[1]):
            return found
    return None


def _top_row(table: PlainTable, columns: list[int], axis: str | None) -> tuple[Row, Array, str] | None:
    """The row over a matrix that has a number for each further column, with those and the words among them."""
    count = len(columns) - 1
    for row in reversed(table.above[-3:]):
        cells = row.filled
        if row.numbered.size >= count and (not row.words or max(row.words) < row.numbered[0]):
            over_empty = columns[1] == row.numbered[0] and row.numbered[-1] < table.rows[0].values.size
            if row.numbered.size == count or over_empty:
                label = [
                    word for column, word in row.words.items() if column <= columns[0] or columns[1] == columns[0] + 1
                ]
                return row, row.values[row.numbered], " ".join(label)
        elif len(cells) - count in (0, 1) and (found := numbered_headings(cells[-count:], axis)):
            return row, found[0], " ".join([*cells[:-count], found[1]])
        elif row in table.header and (found := numbered_headings(row.cells[columns[1] : columns[-1] + 1], axis)):
            return row, found[0], f"{row.cells[columns[0]]} {found[1]}"
        one_name = count > 1 and len(cells) == count + 1 and len(set(cells[1:])) == 1
        if len(cells) > 1 and not (row.comment or one_name or all(map(is_unit, cells))):
            break  # a header, so the numbers above it are settings
    return None


def _under_top_row(
    table: PlainTable, columns: list[int], top: tuple[Row, Array, str], keys: MeasuredKeys
) -> RawSpectra:
    """Reads a matrix whose first row holds the axis values or the wavelengths."""
    table.refuse_a_damaged_edge(above=False)
    row, across, label = top
    may_be_spoilt = re.search(r"^$|^[^a-z]*\d", label, re.I) and not table.has_comment_row
    for other in table.above[-4:]:
        same_width = other.separator == row.separator and len(other.filled) == across.size + 1
        headed = same_width and row.numbered.size and numbered_headings(other.filled[1:], keys.axis)
        rival = other.numbered.size >= across.size or (same_width and may_be_spoilt)
        rival = rival or (headed and not np.allclose(headed[0] * np.ptp(across), across * np.ptp(headed[0])))
        if other is not row and across.size > 1 and rival:
            raise ValueError(
                f"lines {other.line} and {row.line} could both be the first row of the map. Mend or delete one, or "
                "name their labels in measured.axes."
            )
    used = [columns[0], *range(columns[1], columns[1] + across.size)]
    body = table.numbers(used)
    heading = spectral_heading(table, columns[0], but=row)
    found = _oriented(body[:, 0], across, body[:, 1:], f"{heading} {label}".strip(), keys)
    corner = [part for part in re.split(r"\\", label) if len(part.strip()) > 1 or "%" in part]  # T is no transmission
    names = values_headings(table, columns[1:], but=row)
    # A title over the first row says what that row holds.
    titles = [
        name for name in names if not re.search(r"\d", name.replace("-2", "")) and row.words.keys() <= {columns[0]}
    ]
    (axis,) = found.axes
    if axis.values is across and not axis_in(axis.heading):
        found = replace(found, coordinates=(replace(axis, heading=next(filter(axis_in, titles), axis.heading)),))
    elif axis.values is not across and not spectral_unit(found.spectral_name):
        found = replace(found, spectral_name=next(filter(spectral_unit, titles), found.spectral_name))
    return accounted(replace(found, values_names=(*names, *corner)), table, used, row)


def _oriented(down: Array, across: Array, values: Array, label: str, keys: MeasuredKeys) -> RawSpectra:
    """Decides whether the first column or the first row holds the wavelengths.

    The label heads the first column, but labs also use it for the first row; so the values must agree.
    """
    layout, unit = keys.layout, spectral_unit(label) or keys.unit
    plain = is_spectral_heading(label) and not re.search(r"[\\/]", label.replace("1/", "")) and not axis_in(label)
    if not layout:
        fits = [way for way, written in ((IN_COLUMNS, down), (IN_ROWS, across)) if is_spectrum(written, unit)]
        doubtful = IN_ROWS in fits and across.size > down.size  # few maps have more spectra than energies
        if plain and not doubtful and (may_be_spectral(down, unit) or not fits):
            fits = [IN_COLUMNS]
        if len(fits) != 1:
            raise ValueError(
                f"{'both' if fits else 'neither'} the first column ({down[0]:g} to {down[-1]:g}) "
                f"{'and' if fits else 'nor'} the first row ({across[0]:g} to {across[-1]:g}) could be wavelengths or "
                f"energies. {_WHICH_WAY}"
            )
        layout = fits[0]
    if layout == IN_COLUMNS:
        return RawSpectra(
            down, values.T, "a matrix with a spectrum in each column", label, (), (Coordinate(across, label),)
        )
    return RawSpectra(across, values, "a matrix with a spectrum in each row", label, (), (Coordinate(down, label),))


def _without_top_row(
    table: PlainTable, columns: list[int], count: int | None, keys: MeasuredKeys, role: Role
) -> RawSpectra:
    """Reads a spectrum in two rows, a map of `count` spectra without axis values, or one with 0 in its corner."""
    body = table.numbers(columns)
    table.refuse_a_damaged_edge()
    cornered = body[0, 0] == 0 and (len(columns) > 3 or keys.layout)  # three columns may be pixel, nm and counts
    if cornered and len(body) > 1 and count in (None, len(body) - 1, len(columns) - 1):
        return _oriented(body[1:, 0], body[0, 1:], body[1:, 1:], "", keys)  # [0, V; E, R], as MATLAB users join it
    labels = [" ".join(row.words.values()) for row in table.rows[:2]]
    heading = table.headings(is_spectral_heading)[columns[0]] or spectral_heading(table, columns[0])
    ways = {
        IN_COLUMNS: RawSpectra(body[:, 0], body[:, 1:].T, "a spectrum in each column", heading),
        IN_ROWS: RawSpectra(body[0], body[1:], "a spectrum in each row", labels[0], (labels[-1],)),
    }
    fits = [
        layout
        for layout, way in ways.items()
        if keys.layout in (None, layout) and len(way.values) == (count or 1) and is_spectrum(way.spectral, keys.unit)
    ]
    if fits == [IN_COLUMNS]:
        return replace(ways[IN_COLUMNS], values_names=values_headings(table, columns[1:]))
    if fits == [IN_ROWS] and (count or body.shape[1] > 4):
        return ways[IN_ROWS]
    if count:
        raise ValueError(
            f"cannot match its {len(body)} rows of {body.shape[1]} numbers with {count} spectra. Check the count of "
            f"measured.axis_values. {_WHICH_WAY}"
        )
    raise ValueError(
        f"has {body.shape[1]} columns and no header. For one spectrum, name them as in measured.columns = "
        f'{{ energy = 1, {role} = 2 }}. For a map, begin the first row with a label such as "energy_eV", or give '
        "measured.axis_values. Decimal commas need semicolons or tabs between the cells."
    )
