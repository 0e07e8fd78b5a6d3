"""Qudi: settings behind #, among them the headings of the columns with ;; between them, and then the numbers.

Its spectrometer module saves the spectrum as Signal, and may add the raw counts that it was computed from.
"""

import re
from dataclasses import replace

from trionspec.readers.measured.formats.base import TextFormat, found_in, setting
from trionspec.readers.measured.plain import read_plain
from trionspec.readers.measured.plain.settings import Settings
from trionspec.readers.measured.spectra import MeasuredKeys, RawSpectra, Role

_END = re.compile(r"^# ?-+ END HEADER -+.*", re.M)
_RAW = {"Signal raw", "Signal ON", "Signal OFF"}


def _claims(text: str) -> bool:
    return bool(_END.search(text) and setting(text, "column_headers"))


def _read(text: str, keys: MeasuredKeys, role: Role) -> RawSpectra:
    end = found_in(text, _END)
    headings = setting(text[: end.start()], "column_headers").strip("'").split(";;")
    above = "\n" * text.count("\n", 0, end.start())
    table = above + "\t".join(headings) + text[end.end() :]
    if "data" in keys.columns or "Signal" not in headings or _RAW.isdisjoint(headings):
        return read_plain(table, keys, role, Settings())
    found = read_plain(table, replace(keys, columns={"data": "Signal", **keys.columns}), role, Settings())
    return replace(found, named_by_user=False)


FORMAT = TextFormat("Qudi file", _claims, _read)
