"""The .mat files of Woollam's ellipsometers: a title, the unit, NK or E1E2, and the rows."""

from itertools import pairwise

from trionspec.readers.index.dispersion import Dispersion, index_of
from trionspec.readers.index.rows import columns_of_numbers, from_rows
from trionspec.readers.text.cells import Row
from trionspec.readers.text.units import lone_unit, settled_unit


def is_woollam(rows: list[Row]) -> bool:
    """Whether rows have the head of a Woollam file."""
    return _woollam_start(rows) is not None


def _woollam_start(rows: list[Row]) -> int | None:
    """Finds the unit, which stands alone on its line, above the kind of model."""
    for index, (unit, kind) in enumerate(pairwise(rows[:20])):
        if len(unit.filled) == len(kind.filled) == 1 and lone_unit(unit.filled[0]) and kind.words:
            return index
    return None


def read_woollam(rows: list[Row], unit: str | None) -> Dispersion:
    """Reads a table of NK or E1E2."""
    head, model, *body = rows[_woollam_start(rows) :]
    unit, kind = settled_unit(lone_unit(head.filled[0]), unit, f"line {head.line}"), model.filled[0].upper()
    if kind not in ("NK", "E1E2"):
        raise ValueError(
            f"line {model.line}: {model} is no table of NK or E1E2. Save the material as tabulated optical constants."
        )
    written, first, second = columns_of_numbers(body, 3, f"a wavelength or energy and the two numbers of {kind}")
    n, k = (first, second) if kind == "NK" else index_of(first, second)
    return from_rows(written, unit, n, k, f"Woollam {kind}")
