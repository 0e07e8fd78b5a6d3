"""Plain n,k tables: one or more blocks of rows, each under its header."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from trionspec.model.units import Array
from trionspec.readers.index.dispersion import Dispersion, index_of, merged, on_common_rows
from trionspec.readers.index.headings import HOW_TO_HEAD, columns_of, role
from trionspec.readers.text.cells import Row, number, require_one_decimal_mark
from trionspec.readers.text.decoding import naming
from trionspec.readers.text.table import with_units
from trionspec.readers.text.units import heading_unit, is_unit, lone_unit, to_eV

_NO_NAME = re.compile(r"(col(umn)?|var|unnamed|field|[a-cx-z])?[\W\d_]*+", re.I)
_ANOTHER_QUANTITY = re.compile(r"psi|ψ|delta|δ|alpha|α|r|t|(abs|refl|trans)\w*+", re.I)
_HOW_TO_STATE = 'Name it in the header, as in "wavelength_nm,n,k", or add unit = "nm", "um" or "eV" beside `table`.'


@dataclass
class _Block:
    line: int
    headings: list[str]
    headed: bool = True
    rows: list[Row] = field(default_factory=list)


def read_plain_index(rows: list[Row], stated: str | None) -> Dispersion:
    """Reads n and k, or ε, from all blocks. `stated` is the config's unit."""
    pieces: dict[str, list[tuple[Array, Array, Array]]] = {}
    sources: list[str] = []
    texts = []
    for block in _blocks(rows):
        for name, x, y, cells in _columns(block):
            written, values = np.array([(number(first), number(second)) for _, first, second in cells]).T
            if (wrong := np.flatnonzero((written <= 1e-9) | (written >= 1e9) | ((name == "n") & (values <= 0)))).size:
                raise ValueError(
                    f"line {cells[wrong[0]][0]}: the wavelength or energy and n must be positive. Mend or delete the "
                    'line, or head a permittivity as in "energy_eV,e1,e2".'
                )
            unit = _unit(block.headings[x], stated, written)
            pieces.setdefault(name, []).append((to_eV(written, unit), values, written))
            sources += [f"{unit} in column {x + 1}", f"{name} in column {y + 1}"]
            texts += [(line, first + second) for line, first, second in cells]
    require_one_decimal_mark(texts)
    curves = {name: merged(parts, name) for name, parts in pieces.items()}
    source = ", ".join(["plain table", *dict.fromkeys(sources)])
    if "n" in curves and curves.keys() <= {"n", "k"}:
        return on_common_rows(curves["n"], curves.get("k"), source)
    if "ε1" not in curves or not curves.keys() <= {"ε1", "ε2"}:
        raise ValueError(f"holds no column of n, or mixes n and k with ε. Write rows of three numbers. {HOW_TO_HEAD}")
    both = on_common_rows(curves["ε1"], curves.get("ε2"), source)
    return Dispersion(both.energy_eV, *index_of(*both.at(both.energy_eV)), both.source)


def _is_header(row: Row) -> bool:
    roles = set() if row.numbered.size else set(map(role, row.cells))
    return "x" in roles and bool(roles - {"x", None})


def _units(row: Row) -> list[str]:
    """The spectral units in a row of units, and nothing for any other row."""
    if (row.comment or row.numbered.size) and not all(map(is_unit, row.cells)):
        return []
    return [cell if lone_unit(cell) else "" for cell in row.cells]


def _is_data(row: Row, begun: bool, headed: bool) -> bool:
    """Whether a row holds data. A damaged row counts, so that it is refused and not passed over."""
    if begun:
        return bool(row.numbered.size) or (len(row.filled) > 1 and all(re.search(r"\d", cell) for cell in row.filled))
    return row.numbered.size > 1 and (not row.words or (not headed and row.starts_with_number))


def _blocks(rows: list[Row]) -> list[_Block]:
    blocks: list[_Block] = []
    captions: list[Row] = []  # the lines of words since a row or a header
    headed = any(map(_is_header, rows))
    for row in rows:
        started = bool(blocks and blocks[-1].rows)
        if _is_header(row):
            headings = row.cells[: max(i for i, cell in enumerate(row.cells) if cell) + 1]
            blocks, captions = [*(block for block in blocks if block.rows), _Block(row.line, headings)], []
        elif blocks and not started and any(units := _units(row)):
            blocks[-1].headings = with_units(blocks[-1].headings, units)
        elif row.comment or not _is_data(row, bool(blocks), headed):
            captions += [] if started and row.comment else [row]
        elif started and captions:
            raise ValueError(
                f"line {row.line}: the rows go on after {captions[-1]}, which is no header of n or k. "
                'Mend it, as in "wavelength_nm,k", or delete it.'
            )
        else:
            blocks, captions = blocks or [_unheaded(row, captions)], []
            blocks[-1].rows.append(row)
    return [block for block in blocks if block.rows]


def _unheaded(row: Row, captions: list[Row]) -> _Block:
    """Takes the columns as wavelength, n and k, unless a line above says otherwise."""
    width = max(i for i, cell in enumerate(_packed(row)) if not np.isnan(number(cell))) + 1
    units = [above for above in captions if lone_unit(above.filled[0]) and all(map(is_unit, above.cells))]
    fitting = [above for above in captions if len(above.filled) == width and not above.numbered.size]
    caption = next((above for above in reversed(fitting) if above not in units), None)
    if caption and role(caption.filled[0]) is None and any(map(role, caption.filled)):
        headings = caption.filled
    elif width > 3 or (caption and _names_other_columns(caption, row)):
        raise ValueError(f"line {row.line}: cannot tell which columns are n and k. {HOW_TO_HEAD}")
    else:
        headings = ["", "n", "k"][:width]
    return _Block(row.line, with_units(headings, units[-1].filled[:1]) if units else headings, headed=False)


def _names_other_columns(caption: Row, row: Row) -> bool:
    """Whether a caption heads other columns than n and k. Between spaces it may be a title: only known names count."""
    names = caption.filled
    if caption.separator == row.separator != " ":
        return not all(map(_NO_NAME.fullmatch, names))
    return bool(role(names[0])) or any(map(_ANOTHER_QUANTITY.fullmatch, names))


def _packed(row: Row) -> list[str]:
    """The cells, without the empty ones that only align."""
    return row.filled if row.separator == "\t" else row.cells[row.cells.index(row.filled[0]) :]


def _aligned(row: Row, block: _Block) -> list[str]:
    cells, width = row.cells, len(block.headings)
    return _packed(row) if not block.headed or (any(cells[width:]) and len(row.filled) == width) else cells


def _columns(block: _Block) -> Iterator[tuple[str, int, int, list[tuple[int, str, str]]]]:
    """Each quantity with its two columns, and its rows as a line's number and two cells."""
    with naming(f"line {block.line}"):
        columns = columns_of(block.headings)
    width, table = len(block.headings), [_aligned(row, block) for row in block.rows]
    table = [cells + [""] * (width - len(cells)) for cells in table]
    two_grids = len({x for x, _ in columns.values()}) > 1
    # Were a filled column nameless, the header might be shifted against the rows, and k only seem empty.
    named = all(role(heading) or not any(cells[i] for cells in table) for i, heading in enumerate(block.headings))
    for name, (x, y) in columns.items():
        if name in ("k", "ε2") and len(columns) > 1 and named and not any(cells[y] for cells in table):
            continue
        found = []
        for row, cells in zip(block.rows, table, strict=True):
            if two_grids and row.separator != " " and not (cells[x] or cells[y]):
                continue
            if np.isnan(number(cells[x]) + number(cells[y])) or not np.isnan([*map(number, cells[width:])]).all():
                raise ValueError(
                    f"line {row.line}: expected {width} cells with a number for the wavelength or energy and for "
                    f"{' and '.join(columns)}, but found {row}. Mend or delete the line; decimal commas need "
                    "semicolons or tabs between the cells."
                )
            found.append((row.line, cells[x], cells[y]))
        if found:
            yield name, x, y, found


def _unit(heading: str, stated: str | None, written: Array) -> str:
    if unit := heading_unit(heading, stated):
        return unit
    if heading.lower() == "wl" and written.min() < 20:  # how refractiveindex.info heads its micrometres
        return "um"
    raise ValueError(
        f"the unit of the values from {written.min():g} to {written.max():g} is not stated. {_HOW_TO_STATE}"
    )
