"""JCAMP-DX with plain numbers: as pairs (XY..XY), or as lines of one x and several y (X++(Y..Y))."""

import re

import numpy as np

from trionspec.readers.measured.formats.base import TextFormat, found_in, in_per_cent, setting, with_count_checked
from trionspec.readers.measured.plain.settings import Settings, with_settings
from trionspec.readers.measured.spectra import MeasuredKeys, RawSpectra, Role, require_size
from trionspec.readers.text.cells import number

_LABEL = re.compile(r"^[ \t]*##([^=\n]{1,80})=", re.M)
_DATA = re.compile(r"^##XY(?:POINTS|DATA)= *(\(.*\)).*\n((?:(?!##).*\n?)*+)", re.M)
_PLAIN = re.compile(r"[+-]?(?:(?:\d+\.\d*|\.\d+)(?:[eE][+-]?\d{1,3})?|\d+(?:[eE][+-]\d{2,3})?)")  # "7E2" is compressed


def _tidied(text: str) -> str:
    """Drops the comments, and writes the labels as the standard compares them: "##Y_Factor =" is "##YFACTOR="."""
    return _LABEL.sub(lambda label: f"##{re.sub('[ /_-]', '', label[1]).upper()}=", re.sub(r"\$\$.*", "", text))


def _claims(text: str) -> bool:
    return "##JCAMPDX=" in (tidy := _tidied(text)) and bool(_DATA.search(tidy))


def _read(text: str, keys: MeasuredKeys, role: Role) -> RawSpectra:
    text = _tidied(text)
    block = found_in(text, _DATA)
    header, lines = text[: block.start()], [_PLAIN.findall(line) for line in block[2].split("\n")]
    if _PLAIN.sub("", block[2]).strip(" ,;\t\n") or not any(lines):
        raise ValueError("holds compressed numbers, or none. Export it without compression (AFFN), or as CSV.")
    require_size(sum(map(len, lines)) // 2)
    x_factor, y_factor = (number(setting(header, f"{axis}FACTOR") or "1") for axis in "XY")
    if "++" in block[1]:
        values = np.array([cell for line in lines for cell in line[1:]], float)
        spectral = np.linspace(number(setting(header, "FIRSTX")), number(setting(header, "LASTX")), values.size)
        is_whole = values.size == number(setting(header, "NPOINTS"))
    else:
        numbers = np.array([cell for line in lines for cell in line], float)
        spectral, values, is_whole = x_factor * numbers[::2], numbers[1::2], not numbers.size % 2
    if not (is_whole and np.isfinite(y_factor)):
        raise ValueError("is damaged: its numbers do not match its header. Export it again.")
    unit = setting(header, "XUNITS")
    unit = f"Raman shift ({unit})" if "raman" in setting(header, "DATATYPE").lower() else unit
    more = len(_DATA.findall(text)) - 1
    found = RawSpectra(spectral, y_factor * values[None], "one spectrum", unused=(f"{more} more spectra",) * (more > 0))
    quantity = setting(header, "YUNITS")
    settings = Settings(unit, (in_per_cent(quantity, keys) if np.max(found.values) > 2 else quantity,))
    return with_count_checked(with_settings(found, settings), setting(header, "NPOINTS"))


FORMAT = TextFormat("JCAMP-DX file", _claims, _read)
