"""What python-calamine does not tell of an .xlsx file: how far a sheet reaches, and what its cells show."""

import posixpath
import re
import zipfile
from dataclasses import dataclass, field
from functools import reduce
from xml.etree import ElementTree

from trionspec import limits
from trionspec.errors import InputError

Place = tuple[int, int]  # row and column, from 0

_SPARSE_CELLS, _MOST_CELLS = 2_000_000, 100_000_000  # a sheet may span the first however empty it is
_EMPTIEST = 20  # the cells that a larger one may span for each that holds anything
_PER_CENT_FORMATS = {"9", "10"}  # those that every workbook has
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]{1,3})(\d{1,7})"[^>]*(?<!/)>')


@dataclass(frozen=True)
class Shown:
    """The cells that show something else than the number which they store."""

    per_cent: list[Place] = field(default_factory=list)
    unsaved: dict[Place, str] = field(default_factory=dict)  # formulas without a value, with their names such as B7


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
    for _, element in ElementTree.iterparse(archive.open(path)):
        if element.tag.endswith("}c") and (name := re.fullmatch(r"([A-Z]+)(\d+)", element.get("r", ""))):
            place = int(name[2]) - 1, _column(name[1].encode()) - 1
            if element.find("{*}f") is not None and not element.findtext("{*}v") and element.get("t") != "str":
                found.unsaved[place] = name[0]
            elif element.get("s") in styles:
                found.per_cent.append(place)
        elif element.tag.endswith("}row"):
            element.clear()
    return found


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
    # A sign in quotes or behind a backslash is only a letter, and does not multiply.
    formats = _PER_CENT_FORMATS | {key for key, code in codes.items() if "%" in re.sub(r'"[^"]*"|\\.', "", code)}
    return {str(i) for i, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")) if style.get("numFmtId") in formats}
