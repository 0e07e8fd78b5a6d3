"""Spreadsheets (.xlsx, .xls and .ods), through python-calamine. A sheet is read as the table that it shows."""

import zipfile
from dataclasses import replace
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from trionspec.errors import InputError
from trionspec.readers.measured.arrays.container import reporting_damage
from trionspec.readers.measured.formats import xlsx
from trionspec.readers.measured.formats.base import BinaryFormat, warned
from trionspec.readers.measured.plain import read_plain
from trionspec.readers.measured.quantities import is_per_cent
from trionspec.readers.measured.spectra import MeasuredKeys, RawSpectra, Role, listed, require_size
from trionspec.readers.text.cells import number

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_FIRST_MEMBERS = (b"[Content_Types].xml", b"_rels/", b"docProps/", b"xl/", b"mimetype")


def _claims(head: bytes) -> bool:
    return head.startswith(_COMPOUND) or (head.startswith(_ZIP) and head[30:].startswith(_FIRST_MEMBERS))


def _read(path: Path, keys: MeasuredKeys, role: Role) -> RawSpectra:
    from python_calamine import CalamineWorkbook

    with reporting_damage("Save it again, or save the sheet as CSV."), path.open("rb") as file:
        archive = zipfile.ZipFile(file) if zipfile.is_zipfile(file) else None
        if archive:
            xlsx.require_modest_size(archive)
        file.seek(0)
        book = CalamineWorkbook.from_filelike(file)
        name = _sheet(book, keys.sheet, role)
        sheet = book.get_sheet_by_name(name, load_merged_cells=False)
        require_size(prod(last + 1 for last in sheet.end or (0, 0)) // 3)  # a long table has three cells for a point
        rows = sheet.to_python(skip_empty_area=False)
        shown = xlsx.shown_cells(archive, name) if archive and "xl/workbook.xml" in archive.namelist() else None
    found = _as_shown(rows, shown, keys, role)
    others = [repr(other) for other in book.sheet_names if other != name]
    unused = [f"the sheet{'s' * (len(others) > 1)} {listed(others)}"] if others else []
    return replace(found, form=f"sheet {name!r}, {found.form}", unused=(*found.unused, *unused))


def _as_shown(rows: list[list[Any]], shown: xlsx.Shown | None, keys: MeasuredKeys, role: Role) -> RawSpectra:
    """Reads the rows. A cell that shows 32 % stores 0.32, which a heading in per cent must not divide again."""

    def read() -> RawSpectra:
        return read_plain("\n".join("\t".join(map(_as_text, row)) for row in rows), keys, role)

    unsaved = shown.unsaved if shown else {}
    for row, column in unsaved:
        if row < len(rows) and column < len(rows[row]):
            rows[row][column] = ""
    numeric = {i for row in rows for i, cell in enumerate(row) if isinstance(cell, float)} if unsaved else set()
    problem = "is a formula without a saved value. Open the file in a spreadsheet program, and save it again."
    if unsaved and len({column for _, column in unsaved} & numeric) + (len(numeric) < 2):
        raise ValueError(f"its cell {next(iter(unsaved.values()))} {problem}")
    found = read()
    if keys.percent or is_per_cent(found.values_names):
        for row, column in shown.per_cent if shown else ():
            if row < len(rows) and column < len(rows[row]) and isinstance(rows[row][column], float):
                rows[row][column] *= 100
        found = read() if shown and shown.per_cent else found
        if not shown and np.nanmax(np.abs(found.values)) < 2:
            found = warned(found, "says per cent over small numbers. If its cells show %, save it as .xlsx.")
    return warned(found, f"its cell {next(iter(unsaved.values()))} {problem}") if unsaved else found


def _sheet(book: Any, wanted: int | str | None, role: Role) -> str:
    """The sheet that the config names, or else the only one with numbers."""
    names = book.sheet_names
    if chosen := [name for count, name in enumerate(names, 1) if wanted in (count, name)]:
        return chosen[0]
    if wanted is None or role != "data":
        filled = [
            name
            for name in names
            if any(map(_has_numbers, book.get_sheet_by_name(name, load_merged_cells=False).to_python(nrows=500)))
        ]
        if len(filled) <= 1:
            return (filled or names)[0]
    problem = "has numbers on more than one sheet" if wanted is None else f"has no sheet {wanted!r}"
    raise InputError(f"{problem}. Set measured.sheet to one of {', '.join(map(repr, names[:12]))}.")


def _has_numbers(row: list[Any]) -> bool:
    return sum(not np.isnan(number(str(cell))) for cell in row) > 1


def _as_text(cell: Any) -> str:
    """Writes a cell so that nothing in it is taken for a separator."""
    return " ".join(str(cell).replace(";", " ").replace("|", " ").replace('"', "").split())


FORMAT = BinaryFormat("spreadsheet", _claims, _read)
