"""Text that no instrument's format claims: a spectrum, a matrix either way round, or a row for each point."""

from trionspec.readers.measured.plain.columns import by_columns
from trionspec.readers.measured.plain.labelled import under_named_rows, under_settings
from trionspec.readers.measured.plain.matrix import as_matrix
from trionspec.readers.measured.plain.settings import Settings, settings_in, with_settings
from trionspec.readers.measured.spectra import LONG, MeasuredKeys, RawSpectra, Role, require_size
from trionspec.readers.text.table import PlainTable, plain_table


def read_plain(text: str, keys: MeasuredKeys, role: Role, settings: Settings | None = None) -> RawSpectra:
    """Reads the table in a text. An instrument's format gives its `settings`; else they are sought around the table."""
    return read_table(plain_table(text, require_size), keys, role, settings)


def read_table(table: PlainTable, keys: MeasuredKeys, role: Role, settings: Settings | None = None) -> RawSpectra:
    """Finds the layout of a table, and reads its spectra."""
    require_size(table.length * max(len(table.filled) - 2, 1))
    settings = settings or settings_in(table.above + table.below)
    has_top_row = any(row.numbered.size >= max(len(table.filled) - 1, 2) for row in table.above[-1:])
    names_columns = keys.columns or (keys.sources and not has_top_row)
    by_name = keys.layout == LONG or role in keys.columns or (role == "data" and names_columns)
    found = under_settings(table, keys) or under_named_rows(table, keys)
    if found is None and not by_name:
        found = as_matrix(table, keys, role, settings.frames_in_columns or bool(keys.camera_rows))
    if found is None:
        table.refuse_a_damaged_edge()
        found = by_columns(table, keys, role)
    return with_settings(found, settings)
