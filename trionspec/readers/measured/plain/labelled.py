"""Matrices with several settings for each spectrum: in columns in front of its row, or in rows above its column."""

from dataclasses import replace

import numpy as np

from trionspec.model.axes import POLARIZATION
from trionspec.readers.measured.axes.headings import axis_in, is_spectrum
from trionspec.readers.measured.axes.values import names_helicities
from trionspec.readers.measured.plain.accounting import accounted, coordinates_in
from trionspec.readers.measured.plain.headings import spectral_heading, values_headings
from trionspec.readers.measured.spectra import Coordinate, MeasuredKeys, RawSpectra, listed
from trionspec.readers.text.cells import Row
from trionspec.readers.text.table import PlainTable


def under_settings(table: PlainTable, keys: MeasuredKeys) -> RawSpectra | None:
    """Reads a table with a row for each spectrum, in which its settings stand in front of the values."""
    top = table.above[-1] if table.above else None
    if not (top and top.words and top.numbered.size > 4 and keys.columns.keys() <= {"axis"}):
        return None
    settings = [i for i in range(top.numbered[0]) if i in (*table.filled[: top.numbered[0]], *table.worded)]
    columns = top.numbered.tolist()
    if not (
        max(top.words) < columns[0] and columns[-1] == table.filled[-1] and is_spectrum(top.values[columns], keys.unit)
    ):
        return None
    found = coordinates_in(table, (), settings, [top.words.get(i, "") for i in range(columns[0])])
    sources = [*keys.sources.values(), *keys.columns.values()]
    is_matrix = len(top.words) < 2 or len({*settings} & {*table.filled}) < 2
    if is_matrix and not any(
        one.is_called(source) for one in found for source in (*keys.sources.values(), POLARIZATION)
    ):
        return None
    axes = [one for one in found if any(map(one.is_called, sources))]
    axes += [one for one in found if axis_in(one.heading) and one.varies and not keys.names_axes]
    if not (axes or any(map(names_helicities, found))):
        raise ValueError(
            f"has the settings {listed([one.heading for one in found])} in front of its spectra. Name those that were "
            "stepped, as in measured.axes = { gate_V = 1 }, or one as in measured.columns = { axis = 1 }."
        )
    table.refuse_a_damaged_edge(above=False)
    coordinates = tuple(replace(one, is_axis=one in axes) for one in found)
    spectra = RawSpectra(top.values[columns], table.numbers(columns), "a spectrum in each row", coordinates=coordinates)
    return accounted(spectra, table, [*(int(one.known_as[0]) - 1 for one in axes), *columns], top)


def under_named_rows(table: PlainTable, keys: MeasuredKeys) -> RawSpectra | None:
    """Reads a matrix with a spectrum in each column, under labelled rows of which measured.axes names some."""
    first, *columns = table.filled
    rows = {row: _coordinate(row, first, columns) for row in table.header if first in row.words}
    named = [row for row, one in rows.items() if any(map(one.is_called, keys.sources.values()))]
    if keys.columns or len(columns) < 2 or not any(row.numbered.size for row in named):
        return None
    table.refuse_a_damaged_edge(above=False)
    body, steps = table.numbers([first, *columns]), [row for row in rows if row in named or row.numbered.size]
    headed = replace(table, above=[row for row in table.above if row not in steps])
    heading, names = spectral_heading(headed, first), values_headings(headed, columns)
    coordinates = tuple(replace(rows[row], is_axis=row in named) for row in steps)
    form = "a matrix with a spectrum in each column"
    found = RawSpectra(body[:, 0], body[:, 1:].T, form, heading, names, coordinates)
    return accounted(found, replace(table, above=[row for row in table.above if row not in named]), table.filled)


def _coordinate(row: Row, label: int, columns: list[int]) -> Coordinate:
    values = np.array(row.cells)[columns] if row.words.keys() & columns else row.values[columns]
    heading = row.words[label]
    return Coordinate(values, heading, (heading.partition(" (")[0], heading))
