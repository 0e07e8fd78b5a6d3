"""Andor's .sif files, through sif_parser."""

import io
import re
from pathlib import Path

import numpy as np
from numpy.polynomial.polynomial import polyval

from trionspec.errors import InputError
from trionspec.readers.measured.arrays.container import finite, reporting_damage
from trionspec.readers.measured.camera import with_rows_added
from trionspec.readers.measured.formats.base import BinaryFormat, mended_copy, optional_library, warned
from trionspec.readers.measured.grids import from_own_grids
from trionspec.readers.measured.plain.settings import Settings, with_settings
from trionspec.readers.measured.spectra import Exposure, MeasuredKeys, RawSpectra, Role, require_size

_SIGNATURE = b"Andor Technology Multi-Channel File"
_EMPTY_BLOCKS = re.compile(rb"(?<=File\n\d{5} )0\n(?:0\n)*1\n")  # before the first of signal, reference and background
_NAMELESS = re.compile(rb"(\n6553[67] [^\n]*\n)0 \n(?=6553)")  # the spectrograph
_REGION = re.compile(rb"\n65538 (\d+) \d+ \d+ \d+ \d+ (\d+) ?\d*(?=\s)")  # its first pixel, and its binning


class _EndingReader(io.BufferedReader):
    """Raises at the end of the file, where sif_parser would wait for the rest of a header for ever."""

    def read(self, size: int | None = -1) -> bytes:
        data = super().read(size)
        if size and len(data) < max(size, 1):
            raise EOFError
        return data

    def readline(self, size: int | None = -1) -> bytes:
        if not (line := super().readline(size)).endswith(b"\n"):
            raise EOFError
        return line


def _read(path: Path, keys: MeasuredKeys, role: Role) -> RawSpectra:
    library = optional_library("sif_parser")
    require_size(path.stat().st_size // 4 - 100_000)  # four bytes for a point, and a header
    content, skipped = _EMPTY_BLOCKS.subn(b"1\n", path.read_bytes(), 1)
    content = _NAMELESS.sub(rb"\g<1>1 -\n", content, 1)
    with reporting_damage("Save it again, or export it as text."), mended_copy(content) as copy:
        with _EndingReader(io.FileIO(copy)) as file:
            counts, info = library.np_open(file)
        (frames, rows, pixels), header = counts.shape, content[: info["offset"]]
        regions = set(_REGION.findall(header[header.rindex(info["ImageAxis"]) :]))
        if len(regions) != 1:
            raise InputError("holds regions with different wavelengths. Save the one of the sample alone.")
        first, binning = map(int, regions.pop())
        centres = first + binning * np.arange(pixels) + (binning - 1) / 2  # the polynomial counts the sensor's pixels
        polynomials = [
            info.get(f"Calibration_data_for_frame_{i + 1}") or info.get("Calibration_data") for i in range(frames)
        ]
        with np.errstate(all="ignore"):
            spectral = finite(np.array([polyval(centres, own or (0, 1)) for own in polynomials]))
        if np.all(np.diff(spectral) == binning):
            raise InputError("has pixel numbers in place of wavelengths. Save it with its calibration.")
        axis_name, data_type = (info[name].decode("latin-1") for name in ("FrameAxis", "DataType"))
    seconds = info["ExposureTime"]
    exposure = Exposure(seconds, max(info["AccumulatedCycles"], 1)) if 0 < seconds < 1e6 else None
    found = from_own_grids(spectral.repeat(rows, 0), finite(counts.reshape(-1, pixels)), "a spectrum in each frame")
    if skipped and role == "data":
        found = warned(
            found, "holds no signal, so its reference or background is read. Check that it is the right file."
        )
    # The polynomial gives nm even where Solis showed a shift.
    axis_name = "Wavelength (nm)" if "aman" in axis_name else "" if "ixel" in axis_name else axis_name
    return with_settings(with_rows_added(found, rows, keys), Settings(axis_name, (data_type,), exposure))


FORMAT = BinaryFormat("Andor .sif file", lambda head: head.startswith(_SIGNATURE), _read)
