"""Agilent's Cary WinUV: a row of the samples' names, two columns for each, and then a report on each scan."""

import re

from trionspec.readers.measured.formats.base import TextFormat
from trionspec.readers.measured.plain import read_plain
from trionspec.readers.measured.plain.settings import Settings
from trionspec.readers.measured.spectra import MeasuredKeys, RawSpectra, Role

_SIGNATURE = re.compile(r"\A[^\n]*+\nWavelength \(nm\)[,;](?:Abs|%[TR])[,;]")
_REPORT = re.compile(r"\n[,;]*+\n[^\n]*+\n(?:[^\n]*+\n)?Collection Time")


def _read(text: str, keys: MeasuredKeys, role: Role) -> RawSpectra:
    end = match.start() + 1 if (match := _REPORT.search(text)) else len(text)
    return read_plain(text[:end], keys, role, Settings())


FORMAT = TextFormat("Cary export", _SIGNATURE.match, _read)
