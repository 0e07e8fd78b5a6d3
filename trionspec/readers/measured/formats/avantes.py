"""Avantes' AvaSoft: settings, a row of names that begins with Wave, a row of units, and the numbers.

A file may hold the sample, the dark and the reference as counts, beside what AvaSoft computed from them.
"""

import re

from trionspec.model.observables import CONTRAST, TRANSMISSION
from trionspec.readers.measured.formats.base import TextFormat, after, found_in, read_own_counts, warned
from trionspec.readers.measured.plain import read_table
from trionspec.readers.measured.plain.settings import Settings, exposure_in
from trionspec.readers.measured.quantities import ABSORBANCE, quantity_in
from trionspec.readers.measured.spectra import MeasuredKeys, RawSpectra, Role, require_size
from trionspec.readers.text.table import plain_table

_HEADER = re.compile(r'^"?Wave\b.*\n+"?\[nm\]', re.M)
_ROLES = {"sample": "data", "dark": "dark", "ref": "reference", "reference": "reference"}


def _claims(text: str) -> bool:
    return bool(re.search(r"Data\smeasured\swith\sspectrometer", text) and _HEADER.search(text))


def _read(text: str, keys: MeasuredKeys, role: Role) -> RawSpectra:
    start = found_in(text, _HEADER).start()
    exposure = next(filter(None, map(exposure_in, text[:start].split("\n"))), None)  # its scans are averaged
    table = plain_table(after(text, start), require_size)
    names = table.above[0].cells if table.above else []
    counts = {
        _ROLES[name.lower()]: i + 1 for i, name in enumerate(names) if name.lower() in _ROLES and i in table.filled
    }
    computed = any(quantity_in([name])[0] == keys.quantity for name in names) and not keys.takes_counts
    if "data" in keys.columns or "data" not in counts or computed:
        return read_table(table, keys, role, Settings(exposure=exposure))
    found = read_own_counts(table, counts, keys, role, Settings(exposure=exposure))
    mode, heading = quantity_in(names)
    if mode in (TRANSMISSION.name, ABSORBANCE) and keys.quantity == CONTRAST.name and "reference" in found.columns:
        return warned(
            found,
            f"was saved as {heading[:40]!r}, but its counts are taken as reflected light. For light that went through "
            'the sample, set measured.quantity = "transmission".',
        )
    return found


FORMAT = TextFormat("AvaSoft export", _claims, _read)
