"""Reads n,k tables as they are downloaded or exported."""

import csv
import re
import unicodedata
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from trionspec.errors import InputError
from trionspec.model.units import HBAR_C, MEV_PER_EV, Array
from trionspec.tables.text import read_text

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eEdD][+-]?\d+)?", re.ASCII)
_UNITS = {
    "nm": re.compile(r"nm|nanomet(er|re)s?"),
    "um": re.compile(r"[uμ]m|microns?|micromet(er|re)s?"),
    "eV": re.compile(r"ev"),
}
_COMMENT = re.compile(r"\s*(%|//|#(?!N/?A\b|NV\b|[A-Z/0]+[!?]))")  # but not a spreadsheet's #N/A or #DIV/0!
_ABSCISSA = {"wl", "wavelength", "wavelengths", "lambda", "lam", "λ", "energy"}
_EV_NM = 2 * np.pi * HBAR_C / MEV_PER_EV
_HOW_TO_STATE = 'Name it in the header, as in "wavelength_nm,n,k", or add unit = "nm", "um" or "eV" beside `table`.'


@dataclass
class _Block:
    """The rows under one header."""

    columns: dict[str, int]  # of "x", "n" and "k"
    width: int  # cells in a row; 0 until one is seen
    unit: str | None = None
    rows: list[list[float]] = field(default_factory=list)


def read_index_table(path: Path, unit: str | None = None) -> tuple[Array, Array, Array]:
    """Photon energies in eV, rising, with n and k. A table without k is transparent."""
    text = unicodedata.normalize("NFKC", read_text(path)).replace("−", "-")
    try:
        curves = _curves(_blocks(text), unit)
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path}: {error}") from None
    low, high = max(x[0] for x, _ in curves.values()), min(x[-1] for x, _ in curves.values())
    energy = np.unique(np.concatenate([x[(x >= low) & (x <= high)] for x, _ in curves.values()]))
    if energy.size < 2:
        raise InputError(f"{path}: needs at least two rows, in a range that both n and k cover.")
    k = np.interp(energy, *curves["k"]) if "k" in curves else np.zeros_like(energy)
    return energy, np.interp(energy, *curves["n"]), k


def _cells(line: str) -> list[str]:
    delimiter = next((mark for mark in ";\t|" if mark in line), None)
    words = line.split()
    if delimiter is None and "," in line and not (len(words) > 1 and all(map(_NUMBER.fullmatch, words))):
        delimiter = ","
    if delimiter is None or (len(words) > 1 and all(_NUMBER.fullmatch(w) and w[-1] != "," for w in words)):
        # A unit belongs to the word before it: "Wavelength (nm)  n  k".
        return re.findall(r'"[^"]*"|(?:photon )?\S+(?:\s+(?:[(\[][^)\]]*[)\]]|(?:in )?(?:nm|[uμ]m|ev)\b))?', line, re.I)
    cells = [cell.strip(" ,\t") for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    return cells[: max((i + 1 for i, cell in enumerate(cells) if cell), default=0)]


def _unit_in(cell: str) -> str | None:
    words = re.findall(r"[^\W\d_]+", cell.lower())
    return next((unit for unit, pattern in _UNITS.items() if any(map(pattern.fullmatch, words))), None)


def _role(cell: str) -> str | None:
    words = re.findall(r"[^\W\d_]+", cell.lower())
    if _unit_in(cell) or _ABSCISSA.intersection(words):
        return "x"
    if {"k", "κ", "kappa", "extinction", "im", "imag", "imaginary"}.intersection(words):
        return None if {"eps", "epsilon", "ε"}.intersection(words) else "k"
    return "n" if {"n", "index"}.intersection(words) and words != ["index"] else None


def _header(cells: list[str], number: int) -> _Block | None:
    roles = [_role(cell) for cell in cells]
    if "x" not in roles or not {"n", "k"}.intersection(roles) or any(map(_NUMBER.fullmatch, cells)):
        return None
    abscissae = [i for i, role in enumerate(roles) if role == "x"]
    x = next((i for i in abscissae if _unit_in(cells[i])), abscissae[0])
    columns = {"x": x} | {role: roles.index(role) for role in ("n", "k") if role in roles}
    if roles.count("n") > 1 or roles.count("k") > 1:
        columns["ambiguous"] = number
    # A bare "wl" is how refractiveindex.info heads its micrometres.
    return _Block(columns, len(cells), _unit_in(cells[x]) or ("wl" if cells[x].lower() == "wl" else None))


def _blocks(text: str) -> list[_Block]:
    blocks: list[_Block] = []
    marks: dict[str, int] = {}
    caption: list[str] = []  # the last line of words since a row or a header
    for number, line in enumerate(text.split("\n"), 1):
        comment = _COMMENT.match(line)
        cells = [cell.strip('"').strip() for cell in _cells(line.lstrip("#%/ ") if comment else line.strip(" "))]
        numeric = [bool(_NUMBER.fullmatch(cell)) for cell in cells]
        started = bool(blocks and blocks[-1].rows)
        if header := _header(cells, number):
            blocks, caption = [*(block for block in blocks if block.rows), header], []
        elif comment or not any(cells):
            continue
        elif not any(numeric):
            caption = cells
            if blocks and not started and len(cells) > (x := blocks[-1].columns["x"]):  # a row of units
                blocks[-1].unit = _unit_in(cells[x]) or blocks[-1].unit
        elif blocks or (all(numeric) and len(cells) > 1):
            if started and caption:
                raise ValueError(
                    f"line {number}: the rows go on after {', '.join(caption)[:60]!r}, which is no header of n or k. "
                    'Mend it, as in "wavelength_nm,k", or delete it.'
                )
            blocks, caption = blocks or [_unheaded(cells, caption, number)], []
            blocks[-1].rows.append(_row(cells, blocks[-1], number, marks))
    if len(marks) > 1:
        raise ValueError(
            f"line {marks['.']} has a point in a number and line {marks[',']} a comma, so one may part thousands. "
            "Use one decimal mark and no thousands separator."
        )
    return [block for block in blocks if block.rows]


def _unheaded(cells: list[str], caption: list[str], number: int) -> _Block:
    if len(cells) > 3 or (len(caption) == len(cells) and _role(caption[0]) == "x"):
        raise ValueError(f'line {number}: cannot tell which columns are n and k. Head them as in "wavelength_nm,n,k".')
    return _Block(dict(zip("xnk", range(len(cells)), strict=False)), len(cells))


def _row(cells: list[str], block: _Block, number: int, marks: dict[str, int]) -> list[float]:
    if "ambiguous" in block.columns:
        raise ValueError(f"line {block.columns['ambiguous']}: more than one column is n or k. Keep one of each.")
    used = [cells[i] if i < len(cells) else "" for i in block.columns.values()]
    if not all(map(_NUMBER.fullmatch, used)) or any(map(_NUMBER.fullmatch, cells[block.width :])):
        raise ValueError(
            f"line {number}: expected {block.width} cells with a number for each of "
            f"{', '.join(block.columns).replace('x', 'wavelength or energy')}, but found {str(cells)[:80]}. "
            "Mend or delete the line; decimal commas need semicolons or tabs between the cells."
        )
    marks.update({mark: number for mark in ".," if mark not in marks and mark in "".join(used)})
    row = [float(re.sub("[dD]", "e", cell.replace(",", "."))) for cell in used]
    values = dict(zip(block.columns, row, strict=True))
    if not (1e-9 < values["x"] < 1e9 and 0 < values.get("n", 1) <= 1e3 and 0 <= values.get("k", 0) <= 1e3):
        raise ValueError(
            f"line {number}: the wavelength or energy and n must be positive, k must not be negative (the index is "
            "n + ik), and both at most 1000. Mend or delete the line."
        )
    return row


def _curves(blocks: list[_Block], stated: str | None) -> dict[str, tuple[Array, Array]]:
    """n and k, each over rising energy."""
    pieces: dict[str, list[Array]] = {}
    for block in blocks:
        table = np.array(block.rows)
        unit = _settle_unit(block.unit, stated, table[:, 0])
        energy = table[:, 0] if unit == "eV" else _EV_NM / table[:, 0] / (1e3 if unit == "um" else 1)
        for column, name in list(enumerate(block.columns))[1:]:
            pieces.setdefault(name, []).append(np.column_stack([energy, table[:, column], table[:, 0]]))
    if "n" not in pieces:
        raise ValueError(
            'holds no column of n. Write rows of three numbers under a header such as "wavelength_nm,n,k".'
        )
    curves = {}
    for name, parts in pieces.items():
        energy, values, written = np.unique(np.concatenate(parts), axis=0).T
        if (twice := np.flatnonzero(np.diff(energy) == 0)).size:
            raise ValueError(f"gives two values of {name} at {written[twice[0]]:g}. Delete one of the rows.")
        curves[name] = energy, values
    return curves


def _settle_unit(found: str | None, stated: str | None, x: Array) -> str:
    if found == "wl":
        found = "um" if stated is None and x.min() < 20 else None
    if found and stated and found != stated:
        raise ValueError(f'its header says {found} but the config says unit = "{stated}". Mend one of them.')
    if unit := found or stated:
        return unit
    raise ValueError(f"the unit of the values from {x.min():g} to {x.max():g} is not stated. {_HOW_TO_STATE}")
