"""WITec's Project and Control: perhaps a [Header], then a row of names that begins with X-Axis, and one of units.

Either row may be left out.
"""

import re

from trionspec.readers.measured.formats.base import TextFormat, after, setting, warned, with_count_checked
from trionspec.readers.measured.plain import read_table
from trionspec.readers.measured.plain.settings import Settings
from trionspec.readers.measured.spectra import MeasuredKeys, RawSpectra, Role, require_size
from trionspec.readers.text.table import plain_table
from trionspec.readers.text.units import spectral_unit

_SIGNATURE = re.compile(
    r"\A\s*+(?://Exported ASCII-File|X-Axis\t|X-Axis[,;][^\n]*?(?:Spec\.Data|\n[^\n]*CCD cts)"
    r"|(?:rel\. )?(?:nm|1/cm|m?eV)[\t,;]CCD cts)"
)
_DATA = re.compile(r"^\[Data\].*", re.M)
_NO_UNIT = (
    "does not state its unit, and WITec writes Raman shifts under the same heading. If the values are wavelengths or "
    "photon energies, say so with measured.unit."
)


def _read(text: str, keys: MeasuredKeys, role: Role) -> RawSpectra:
    start = match.end() if (match := _DATA.search(text)) else 0
    if not start and "[Header]" in text and not re.search(r'^[ "]*+[+-]?\d', text, re.M):
        raise ValueError("is only the header of a WITec export in several files. Export the spectra as one table.")
    header, table = text[:start], plain_table(after(text, start), require_size)
    units = [row.cells[0] for row in table.above if spectral_unit(row.cells[0])]
    unit = setting(header, "XAxisUnit") or next(iter(units), "")
    found = read_table(table, keys, role, Settings(unit, (setting(header, "DataUnit"),), frames_in_columns=True))
    found = with_count_checked(found, setting(header, "SizeGraph"))
    return found if keys.unit or spectral_unit(found.spectral_name) else warned(found, _NO_UNIT)


FORMAT = TextFormat("WITec export", _SIGNATURE.match, _read)
