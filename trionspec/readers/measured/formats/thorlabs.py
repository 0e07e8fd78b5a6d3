"""Thorlabs' software for its CCS and OSA spectrometers: settings behind #, then [Data], the numbers and [EndOfFile]."""

import re

from trionspec.readers.measured.formats.base import TextFormat, after, found_in, setting, warned
from trionspec.readers.measured.plain import read_plain
from trionspec.readers.measured.plain.settings import Settings, exposure_in
from trionspec.readers.measured.spectra import MeasuredKeys, RawSpectra, Role

_DATA = re.compile(r'^"?\[Data\].*', re.M)
_IN_AIR = "has wavelengths in air, which are taken as in the vacuum. That puts every energy too high by 0.03 %."


def _claims(text: str) -> bool:
    return bool("#Thorlabs FTS" in text and _DATA.search(text))


def _read(text: str, keys: MeasuredKeys, role: Role) -> RawSpectra:
    start = found_in(text, _DATA).end()
    header, body = text[:start], after(text, start).partition("[EndOfFile]")[0]
    spectral, values = setting(header, "XAxisUnit"), setting(header, "YAxisUnit")
    if values.lower().startswith("db"):
        raise ValueError(f"its values are in {values[:40]}, which is logarithmic. Export them on a linear scale.")
    exposure = exposure_in(f"Integration time (ms): {setting(header, 'IntegrationTime')}")
    found = read_plain(body, keys, role, Settings(f"x: {spectral}", (values,), exposure))
    return warned(found, _IN_AIR) if spectral == "nm_air" else found


FORMAT = TextFormat("Thorlabs export", _claims, _read)
