"""Ocean Optics' OceanView and SpectraSuite: settings, a line of arrows, and then wavelengths and values.

The Jaz saves the columns W, D, R, S and P: the wavelength, the dark, the reference, the sample and what it computed.
"""

import re
from dataclasses import replace

from trionspec.readers.measured.formats.base import (
    TextFormat,
    after,
    found_in,
    read_own_counts,
    setting,
    warned,
    with_count_checked,
)
from trionspec.readers.measured.plain import read_table
from trionspec.readers.measured.plain.settings import Settings, exposure_in
from trionspec.readers.measured.spectra import MeasuredKeys, RawSpectra, Role, require_size
from trionspec.readers.text.table import plain_table

_BEGIN = re.compile(r"^[#\" ]*+>>>>>[^\n]*<<<<<.*", re.M)
_TIME = re.compile(r"\([mu]?sec\):.*")  # SpectraSuite translates the words in front, but not the unit
_JAZ = {"W": "energy", "D": "dark", "R": "reference", "S": "data"}
_PROCESSED = (
    "was saved with a reference, so its values may be per cent or an absorbance, and it does not say which. Check "
    "them, and set measured.percent to true or false."
)


def _read(text: str, keys: MeasuredKeys, role: Role) -> RawSpectra:
    start = found_in(text, _BEGIN).end()
    header = text[:start]
    mode = setting(header, "XAxis mode") or "Wavelengths"
    lines = [*header.split("\n"), *(f"Integration time {rest}" for rest in _TIME.findall(header))]
    exposure = next(filter(None, map(exposure_in, lines)), None)  # "Scans to average" are no sum
    settings = Settings("Wavelength (nm)" if mode.lower() == "wavelengths" else mode, exposure=exposure)
    table = plain_table(after(text, start), require_size)
    names = table.above[-1].cells if table.above else []
    columns = {_JAZ[name]: i + 1 for i, name in enumerate(names) if name in _JAZ and i in table.filled}
    of_jaz = {"energy", "data"} <= columns.keys()
    if of_jaz and "data" not in keys.columns:
        found = read_own_counts(table, columns, keys, role, replace(settings, values=("counts",)))
    else:
        keys = replace(keys, columns={"energy": columns["energy"], **keys.columns}) if of_jaz else keys
        found = read_table(table, keys, role, settings)
        if setting(header, "Reference Spectrum Present") == "Yes" and keys.percent is None and not keys.takes_counts:
            found = warned(found, _PROCESSED)
    if found.form.startswith("a matrix") and not found.axes[0].heading:  # a series, with the clock in front of each row
        found = replace(found, coordinates=(replace(found.axes[0], heading="time"),))
    return with_count_checked(found, setting(header, "Number of Pixels in (?:Processed )?Spectrum"))


FORMAT = TextFormat("Ocean Optics export", _BEGIN.search, _read)
