"""Andor's Solis as text: wavelengths and counts, with the settings above or below them.

The frames of a kinetic series stand side by side, or one after another. Accumulations are added up.
"""

import re

from trionspec.readers.measured.camera import with_rows_added
from trionspec.readers.measured.formats.base import TextFormat, count_of, setting
from trionspec.readers.measured.plain import read_plain
from trionspec.readers.measured.plain.settings import Settings
from trionspec.readers.measured.spectra import Exposure, MeasuredKeys, RawSpectra, Role
from trionspec.readers.text.cells import number

_EXPOSURE = r"Exposure Time \(secs\):"
_SETTING = re.compile(r'^"?[A-Za-z][^\n:]*+:.*', re.M)


def _claims(text: str) -> bool:
    return bool(setting(text, _EXPOSURE) and setting(text, "Date and Time:|Acquisition Mode:"))


def _read(text: str, keys: MeasuredKeys, role: Role) -> RawSpectra:
    header = "\n".join(_SETTING.findall(text))
    seconds, summed = number(setting(header, _EXPOSURE)), count_of(setting(header, "Number of Accumulations:"))
    tracks = re.search("image|multi|random", setting(header, "Readout Mode:"), re.I)
    is_image = bool(tracks) and not (keys.columns or (keys.axis_values is not None and not keys.camera_rows))
    settings = Settings(
        values=(setting(header, "Data Type:"),),
        exposure=Exposure(seconds, summed) if 0 < seconds < 1e6 else None,
        frames_in_columns=is_image or not tracks,
    )
    found = read_plain(_SETTING.sub("", text), keys, role, settings)
    return found if tracks and not is_image else with_rows_added(found, len(found.values) if tracks else 1, keys)


FORMAT = TextFormat("Solis export", _claims, _read)
