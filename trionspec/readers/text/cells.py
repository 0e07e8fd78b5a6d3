"""From text to rows of cells and numbers, whatever the separator and the decimal mark."""

import csv
import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from trionspec.model.units import Array

# Possessive, so that a long cell that is no number fails at once.
NUMBER = re.compile(r"[+-]?+(?:\d++[.,]?+\d*+|[.,]\d++)(?:[eEdD][+-]?+\d++)?+", re.ASCII)
_LEADING_NUMBER = re.compile(r"[\s,;|\"']*+[+-]?\.?\d")
_PLAIN_NUMBERS = re.compile(r"[0-9eE+\-.,]*+")
_GAP = re.compile(r"|-{1,3}|[–—]|[+-]?(nan|inf(inity)?)|n/?a|null|none|#N/?A|#NV|#[A-Z/0]+[!?]", re.I)
_THOUSANDS = re.compile(r"(?<![\d.,])\d{1,3}(?:[\u00a0\u202f\u2009]\d{3})++(?!\d)")
_COMMENT = re.compile(r"\s*+(%|//|#(?!N/?A\b|NV\b|[A-Z/0]++[!?]))")  # but not a spreadsheet's #N/A or #DIV/0!
# A unit belongs to the word before it: "Wavelength (nm)  n  k".
_SPACED_CELL = re.compile(
    r'"[^"]*+"|(?:photon |gate )?\S++(?:\s++(?:[(\[][^)\]]{0,40}+[)\]]|(?:in )?(?:nm|[uμ]m|m?ev)\b))?', re.I
)


@dataclass(frozen=True, eq=False)
class Row:
    """One line of a file, split into cells."""

    line: int
    text: str
    comment: bool
    separator: str
    values: Array  # NaN where a cell holds no number
    words: dict[int, str]  # the cells that are neither a number nor a gap

    @property
    def cells(self) -> list[str]:
        """The cells as text. They are split anew, as a large map's cells would fill the memory."""
        return _split(self.text, self.separator)

    @property
    def filled(self) -> list[str]:
        """The cells that are not empty."""
        return [cell for cell in self.cells if cell]

    @property
    def numbered(self) -> Array:
        """The columns of the cells that hold a number."""
        return np.flatnonzero(~np.isnan(self.values))

    @property
    def starts_with_number(self) -> bool:
        """Whether the line begins with a number, even a damaged one."""
        return bool(_LEADING_NUMBER.match(self.text))

    def split_by(self, separator: str) -> Row:
        """The same line, split at another separator."""
        try:
            return Row(self.line, self.text, self.comment, separator, *_parsed(_split(self.text, separator)))
        except csv.Error:
            return self

    def __str__(self) -> str:
        return repr(self.text.strip()[:80])


def rows_of(text: str) -> Iterator[Row]:
    """Splits every line that holds anything."""
    for line, content in enumerate(text.split("\n"), 1):
        if row := row_of(line, content):
            yield row


def row_of(line: int, content: str) -> Row | None:
    """Splits the line of this number. None if it holds nothing."""
    if not content.isascii():
        if ";" in content or "\t" in content:  # then a no-break space parts thousands, and not cells
            content = _THOUSANDS.sub(lambda match: "".join(match[0].split()), content)
        content = normalised(content)
    comment = bool(_COMMENT.match(content))
    content = content.lstrip("#%/ ") if comment else content.strip(" ")
    if _LEADING_NUMBER.match(content):
        content = content.partition(" # ")[0]
    try:
        separator, cells = _separated(content)
    except csv.Error:
        raise ValueError(f"line {line}: holds an endless cell. Check that it is the right file.") from None
    return Row(line, content, comment, separator, *_parsed(cells)) if any(cells) else None


def normalised(text: str) -> str:
    """Writes raised digits, the minus sign and the like as their plain forms."""
    return unicodedata.normalize("NFKC", text).replace("−", "-")


def _separated(line: str) -> tuple[str, list[str]]:
    """The first separator that the line has, unless it stands only in a note behind the numbers."""
    unquoted = re.sub(r'"[^"]*+"', "0", line)
    marks = [mark for mark in ";\t|" if mark in unquoted]
    if "," in unquoted and not _has_decimal_commas(unquoted):
        marks.append(",")
    marks.append(" ")
    cells = _split(line, marks[0])
    if _LEADING_NUMBER.match(line) and not NUMBER.fullmatch(next(filter(None, cells), "")):
        for mark in marks[1:]:
            if sum(bool(NUMBER.fullmatch(cell)) for cell in _split(line, mark)[:2]) == 2:
                return mark, _split(line, mark)
    if marks[0] == "\t" and any(" " in cell for cell in cells) and all(map(NUMBER.fullmatch, line.split())):
        return " ", line.split()  # tabs and spaces in turn
    return marks[0], cells


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [cell.strip('"').strip() for cell in _SPACED_CELL.findall(line)]
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [cell.rstrip(' ,\t"').lstrip(' \t"') for cell in cells]  # a comma in front is a decimal mark


def _has_decimal_commas(line: str) -> bool:
    words = line.split()
    return len(words) > 1 and all((NUMBER.fullmatch(w) or _GAP.fullmatch(w)) and w[-1] != "," for w in words)


def number(cell: str) -> float:
    """Reads a cell with either decimal mark. NaN for what is no finite number."""
    value = float(cell.lower().replace(",", ".").replace("d", "e")) if NUMBER.fullmatch(cell) else np.nan
    return value if abs(value) < np.inf else np.nan


def _parsed(cells: list[str]) -> tuple[Array, dict[int, str]]:
    if _PLAIN_NUMBERS.fullmatch("".join(cells)):
        try:
            values = np.array([float(cell.replace(",", ".") or "nan") for cell in cells])
            if not np.isinf(values).any():
                return values, {}
        except ValueError:
            pass
    values = np.array([number(cell) for cell in cells])
    return values, {i: cells[i] for i in np.flatnonzero(np.isnan(values)).tolist() if not _GAP.fullmatch(cells[i])}


def require_one_decimal_mark(numbers: Iterable[tuple[int, str]]) -> None:
    """Refuses a mixture of points and commas. Takes lines' numbers, each with the text of the cells that are used."""
    marks: dict[str, int] = {}
    for line, text in numbers:
        marks.update({mark: line for mark in ".," if mark not in marks and mark in text})
    if len(marks) > 1:
        raise ValueError(
            f"line {marks['.']} has a point in a number and line {marks[',']} a comma, so one may part thousands. "
            "Use one decimal mark and no thousands separator."
        )
