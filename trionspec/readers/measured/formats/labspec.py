"""Horiba's LabSpec: settings behind #, and then one spectrum in two columns or a series in rows.

The first row of a series holds the wavelengths, behind an empty cell for each coordinate. Many exports have no
lines on their axes, and give the unit only with the range or the position of the spectrometer.
"""

import re

from trionspec.readers.measured.formats.base import TextFormat, after, count_of, setting
from trionspec.readers.measured.plain import read_plain
from trionspec.readers.measured.plain.settings import Settings, with_settings
from trionspec.readers.measured.spectra import Coordinate, Exposure, MeasuredKeys, RawSpectra, Role, require_size
from trionspec.readers.text.cells import number, row_of
from trionspec.readers.text.table import plain_table
from trionspec.readers.text.units import spectral_unit

_SIGNATURE = re.compile(r'^"?#(?:AxisUnit\[1\]|Acq\. time \(s\))=', re.M)
_SET_IN = re.compile(r'^"?#(?:Range|Spectro) \(([^)\n]++)\)=', re.M)
_SETTING = re.compile(r'^"?#.*=.*', re.M)
_BODY = re.compile(r'^(?!"?#)[\t;, "]*+[+-]?\d', re.M)


def _read(text: str, keys: MeasuredKeys, role: Role) -> RawSpectra:
    start = match.start() if (match := _BODY.search(text)) else len(text)
    header = text[:start]
    body = after(text, max((line.end() for line in _SETTING.finditer(header)), default=0))  # with any added headings
    seconds = number(setting(header, r"Acq\. time \(s\)"))
    settings = Settings(
        _spectral_name(header, keys),
        (setting(header, r"AxisUnit\[0\]"),),
        Exposure(seconds, combined=count_of(setting(header, "Accumulations"))) if 0 < seconds < 1e6 else None,
    )
    end = text.find("\n", start)
    top = row_of(0, text[start:end]) if end > 0 else None
    if keys.columns or not (top and top.numbered.size > 2 and top.numbered[0] > 0):
        return read_plain(body, keys, role, settings)
    rows = plain_table(after(text, end), require_size)
    rows.refuse_a_damaged_edge()
    if rows.filled[-1] != top.numbered[-1] or top.words:
        raise ValueError("its first row lacks a wavelength for some of the columns. Export it again.")
    front = top.numbered[0]
    values = rows.numbers([*range(front), *top.numbered.tolist()])
    if front == 1:
        kind, its_unit = setting(header, r"AxisType\[2\]"), setting(header, r"AxisUnit\[2\]")
        name = f"{kind} position" if kind.startswith(("X", "Y", "Z")) else f"{kind} {its_unit}"
        coordinates = [Coordinate(values[:, 0], name.strip() or "time or position", (1,))]
    else:  # a map over X and Y has no single axis
        coordinates = [Coordinate(values[:, i], "position", (i + 1,), is_axis=False) for i in range(front)]
    found = RawSpectra(
        top.values[top.numbered], values[:, front:], "a spectrum in each row", coordinates=tuple(coordinates)
    )
    return with_settings(found, settings)


def _spectral_name(header: str, keys: MeasuredKeys) -> str:
    """The unit of the axis, or else that of the spectrometer's settings, which measured.unit may overrule."""
    unit = setting(header, r"AxisUnit\[1\]")
    if not (unit or keys.unit) and (match := _SET_IN.search(header)):
        unit = "1/cm" if match[1].startswith("cm") else match[1]  # its raised 1 differs between code pages
    return f"Raman shift ({unit})" if spectral_unit(unit) == "1/cm" else unit


FORMAT = TextFormat("LabSpec export", _SIGNATURE.search, _read)
