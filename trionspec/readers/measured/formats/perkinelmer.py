"""PerkinElmer's ASCII files, as UV WinLab saves them: a setting on each line without a name, and the numbers.

The lines under #GR are the unit of the wavelengths, that of the values, and as the seventh the number of points.
"""

import re

from trionspec.readers.measured.formats.base import TextFormat, after, found_in, with_count_checked
from trionspec.readers.measured.plain import read_plain
from trionspec.readers.measured.plain.settings import Settings
from trionspec.readers.measured.spectra import MeasuredKeys, RawSpectra, Role

_SIGNATURE = re.compile(r'^"?PE [A-Z]++\s[^\n]*\bPEDS\b', re.M)
_GRAPH = re.compile(r"^#GR[^\n]*+\n((?:[^\n]*+\n){7,20}?)#DATA.*", re.M)
_SYMBOLS = {"A": "absorbance", "INT": "intensity", "EGY": "intensity"}


def _read(text: str, keys: MeasuredKeys, role: Role) -> RawSpectra:
    graph = found_in(text, _GRAPH)
    spectral, values, *_, count = (line.strip(' \t,;"') for line in graph[1].split("\n")[:7])
    settings = Settings(spectral, (_SYMBOLS.get(values.upper(), values),))
    return with_count_checked(read_plain(after(text, graph.end()), keys, role, settings), count)


FORMAT = TextFormat("PerkinElmer export", _SIGNATURE.search, _read)
