"""What python-calamine does not tell of an .xlsx file: how far a sheet reaches, and what its cells show."""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import reduce
from typing import IO
from xml.etree import ElementTree

from trionspec import limits
from trionspec.errors import InputError

type Cell = tuple[int, int]  # row and column, from 0

_SPARSE_CELLS, _MOST_CELLS = 2_000_000, 100_000_000  # a sheet may span the first however empty it is
_EMPTIEST = 20  # the cells that a larger one may span for each that holds anything
_PER_CENT_FORMATS = {"9", "10"}  # those that every workbook has
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]{1,3})(\d{1,7})"[^>]*(?<!/)>')


@dataclass(frozen=True)
class Shown:
    """The cells that show something else than the number which they store."""

    per_cent: list[Cell] = field(default_factory=list)
    unsaved: dict[Cell, str] = field(default_factory=dict)  # formulas without a value, with their names such as B7


def require_modest_size(archive: zipfile.ZipFile) -> None:
    """Refuses a workbook that would fill the memory. The library makes room for every cell up to the last one used."""
    if sum(member.file_size for member in archive.infolist()) > limits.MEASURED_BYTES:
        raise InputError(f"unpacks to more than {limits.MEASURED_BYTES // 10**6} MB. Save the sheet as CSV.")
    for name in (name for name in archive.namelist() if "worksheets/" in name):
        text, letters, last, count = archive.read(name), {b"A"}, 0, 0
        for cell in _FILLED_CELL.finditer(text):
            letters.add(cell[1])
            last, count = max(last, int(cell[2])), count + 1
        corners = [(max(letters, key=_column).decode(), last, max(_SPARSE_CELLS, _EMPTIEST * count))]
        if stated := re.search(rb'<dimension ref="\w+:([A-Z]{1,3})(\d{1,7})"', text[:4096]):
            corners.append((stated[1].decode(), int(stated[2]), _MOST_CELLS))
        for column, row, most in corners:
            if _column(column.encode()) * row > most:
                raise InputError(f"has a sheet that reaches to {column}{row}. Delete the stray cells.")


def _column(letters: bytes) -> int:
    return reduce(lambda count, letter: 26 * count + letter - 64, letters, 0)


def shown_cells(archive: zipfile.ZipFile, sheet: str) -> Shown:
    """Finds the cells of one sheet that show per cent, or that hold a formula without its value."""
    found, styles, path = Shown(), _per_cent_styles(archive), _path_of(archive, sheet)
    if not (styles or re.search(rb"<(\w+:)?f[ >]", archive.read(path))):
        return found
    # XlsxWriter stores 0 for each formula, and asks whoever opens the file to compute them.
    is_uncomputed = re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml"))
    zeros, computed = {}, set()
    for (row, column), cell in _cells(archive.open(path)):
        if cell.find("{*}f") is not None and cell.get("t") != "str":
            if not (value := cell.findtext("{*}v")):
                found.unsaved[row, column] = _name(row, column)
            elif value == "0" and is_uncomputed:
                zeros[row, column] = _name(row, column)
            else:
                computed.add(column)
        if cell.get("s") in styles:
            found.per_cent.append((row, column))
    found.unsaved.update({cell: name for cell, name in zeros.items() if cell[1] not in computed})
    return found


def _cells(sheet: IO[bytes]) -> Iterator[tuple[Cell, ElementTree.Element]]:
    """Yields each cell with its row and column. A row or a cell that does not state its own follows the last."""
    row = -1
    for _, element in ElementTree.iterparse(sheet):
        if element.tag.endswith("}row"):
            row, column = int(element.get("r", row + 2)) - 1, -1
            for cell in element.iterfind("{*}c"):
                name = re.fullmatch(r"([A-Z]+)(\d+)", cell.get("r", ""))
                row, column = (int(name[2]) - 1, _column(name[1].encode()) - 1) if name else (row, column + 1)
                yield (row, column), cell
            element.clear()


def _name(row: int, column: int) -> str:
    """Writes a cell's name, such as B7."""
    before = _name(row, column // 26 - 1).rstrip("0123456789") if column >= 26 else ""
    return f"{before}{chr(65 + column % 26)}{row + 1}"


def _path_of(archive: zipfile.ZipFile, sheet: str) -> str:
    book, links = (
        ElementTree.fromstring(archive.read(name)) for name in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
    )
    entry = next(entry for entry in book.iterfind(".//{*}sheet") if entry.get("name") == sheet)
    link = next(value for key, value in entry.items() if key.endswith("}id"))
    target = next(own.get("Target", "") for own in links if own.get("Id") == link)
    return posixpath.normpath(posixpath.join("xl", target)).lstrip("/")


def _per_cent_styles(archive: zipfile.ZipFile) -> set[str]:
    if "xl/styles.xml" not in archive.namelist():
        return set()
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    codes = {own.get("numFmtId"): own.get("formatCode", "") for own in styles.iterfind("{*}numFmts/{*}numFmt")}
    # A sign in quotes, in brackets, or behind \, _ or * is only a letter or padding, and does not multiply.
    formats = _PER_CENT_FORMATS | {
        key for key, code in codes.items() if "%" in re.sub(r'"[^"]*"|\[[^]]*]|[\\_*].', "", code)
    }
    return {str(i) for i, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")) if style.get("numFmtId") in formats}
