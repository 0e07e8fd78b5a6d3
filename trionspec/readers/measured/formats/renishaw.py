"""Renishaw's WiRE: a row for each point, under #Wave and #Intensity. A series has #Time, or #X and #Y, in front."""

import re
from dataclasses import replace

from trionspec.readers.measured.formats.base import TextFormat, found_in
from trionspec.readers.measured.plain import read_table
from trionspec.readers.measured.plain.settings import Settings
from trionspec.readers.measured.spectra import MeasuredKeys, RawSpectra, Role, require_size
from trionspec.readers.text.table import plain_table

_HEADER = re.compile(r'^(?:"?#\w++"?[\t,; ]++){0,3}"?#Wave"?[\t,; ]++"?#Intensity\b.*', re.M)
_NO_UNIT = (
    "does not state its unit, and WiRE writes Raman shifts under the same heading. If the values are wavelengths or "
    "photon energies, say so with measured.unit."
)


def _read(text: str, keys: MeasuredKeys, role: Role) -> RawSpectra:
    header = found_in(text, _HEADER)
    names = re.findall(r"#(\w+)", header[0])
    # The header has two tabs between its cells, and the rows have one or two.
    body = re.sub(r"\t\t+", "\t", text[header.end() :])
    table = plain_table("\n" * text.count("\n", 0, header.start()) + "\t".join(names) + body, require_size)
    if table.filled != list(range(len(names))):
        raise ValueError(f"does not have a number under each of {', '.join(names)}. Export it again.")
    columns = {"energy": names.index("Wave") + 1, "data": names.index("Intensity") + 1}
    found = read_table(table, replace(keys, columns=columns, layout=None), "data", Settings())
    return replace(found, named_by_user="data" in keys.columns, warnings=() if keys.unit else (_NO_UNIT,))


FORMAT = TextFormat("WiRE export", _HEADER.search, _read)
