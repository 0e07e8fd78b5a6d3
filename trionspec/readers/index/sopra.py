"""The .MAT and .nk files of SOPRA's ellipsometers."""

import re

import numpy as np

from trionspec.readers.index.dispersion import Dispersion
from trionspec.readers.index.rows import columns_of_numbers, from_rows
from trionspec.readers.text.cells import Row, number
from trionspec.readers.text.units import settled_unit

_SOPRA_UNITS = {1: "eV", 2: "um", 3: "1/cm", 4: "nm"}


def is_sopra_mat(text: str) -> bool:
    """Whether a text has the records VERSION and FORMAT."""
    return bool(re.search(r"^[ \t]*+VERSION\*\s*+\d++\s*+\*\s*+FORMAT\*", text, re.M))


def read_sopra_mat(text: str, unit: str | None) -> Dispersion:
    """Reads records of fields that each end in a star, with wavelengths in nm. TFCalc writes the same."""
    text = re.sub(r"\s", "", text)
    if "FORMAT*1*" not in text or not (count := re.search(r"POINTS\*(\d{1,9})\*", text)):
        raise ValueError("holds no table (FORMAT*1* with POINTS). Save the material as a table of n and k.")
    records = re.findall(r"DATA1\*\d++\*([^*]*+)\*([^*]*+)\*([^*]*+)\*", text)
    table = np.array([[number(field) for field in record] for record in records]).reshape(-1, 3)
    if wrong := [record for record, row in zip(records, table, strict=True) if np.isnan(row).any()]:
        raise ValueError(f"DATA1 needs a wavelength, n and k, but has {'*'.join(wrong[0])[:80]!r}. Mend the record.")
    if len(table) != int(count[1]):
        raise ValueError(f"announces {count[1]} POINTS but holds {len(table)}. Copy the file again, or mend POINTS.")
    return from_rows(table[:, 0], settled_unit("nm", unit, "format"), table[:, 1], table[:, 2], "SOPRA .MAT")


def is_sopra_nk(rows: list[Row]) -> bool:
    """Whether rows hold the unit's code, start, stop and the number of steps, and then pairs of n and k."""
    body = _from_first_numbers(rows)
    if len(body) < 2 or body[0].words or [row.numbered.size for row in body[:2]] != [4, 2]:
        return False
    code, _, _, steps = body[0].values[body[0].numbered]
    return code in _SOPRA_UNITS and steps.is_integer()


def read_sopra_nk(rows: list[Row], unit: str | None) -> Dispersion:
    """Reads pairs of n and k on the even grid that the first line gives."""
    head, *body = _from_first_numbers(rows)
    code, start, stop, steps = head.values[head.numbered]
    n, k = columns_of_numbers(body, 2, "n and k")
    if n.size != steps + 1:
        raise ValueError(
            f"line {head.line}: announces {steps:g} steps, so {steps + 1:g} rows of n and k, but {n.size} follow. "
            "Copy the file again, or mend the line."
        )
    unit = settled_unit(_SOPRA_UNITS[int(code)], unit, f"line {head.line}")
    return from_rows(np.linspace(start, stop, n.size), unit, n, k, "SOPRA .nk")


def _from_first_numbers(rows: list[Row]) -> list[Row]:
    starts = (index for index, row in enumerate(rows) if row.numbered.size > 1 and not (row.words or row.comment))
    return rows[next(starts, len(rows)) :]
