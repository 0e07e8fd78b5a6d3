"""Shimadzu's UVProbe with a summary: settings, among them the measuring mode, then [DATA] and the numbers.

Its usual export has only a title and headings, and is a plain table.
"""

import re

from trionspec.readers.measured.formats.base import TextFormat, after, found_in, in_per_cent, setting
from trionspec.readers.measured.plain import read_plain
from trionspec.readers.measured.plain.settings import Settings
from trionspec.readers.measured.spectra import MeasuredKeys, RawSpectra, Role

_DATA = re.compile(r'^"?\[DATA\].*', re.M)


def _claims(text: str) -> bool:
    return bool(_DATA.search(text)) and setting(text, "Software Name:") == "UVProbe"


def _read(text: str, keys: MeasuredKeys, role: Role) -> RawSpectra:
    start = found_in(text, _DATA).end()
    mode = setting(text[:start], "Measuring Mode:")
    return read_plain(after(text, start), keys, role, Settings("Wavelength (nm)", (in_per_cent(mode, keys),)))


FORMAT = TextFormat("UVProbe export", _claims, _read)
