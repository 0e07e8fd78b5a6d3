"""Princeton Instruments' .spe files, through spexread: version 2 of WinSpec, and version 3 of LightField."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from trionspec.errors import InputError
from trionspec.model.units import Array
from trionspec.readers.measured.arrays.container import finite, reporting_damage
from trionspec.readers.measured.camera import with_rows_added
from trionspec.readers.measured.formats.base import BinaryFormat, count_of, mended_copy, optional_library, warned
from trionspec.readers.measured.plain.settings import Settings, with_settings
from trionspec.readers.measured.spectra import Exposure, MeasuredKeys, RawSpectra, Role, require_size
from trionspec.readers.text.cells import number

_SIGNATURE_AT, _SIGNATURE = 2996, (0x01234567).to_bytes(4, "little")
_HEADER_BYTES = 4100
_WITH_ERRORS = re.compile(rb"<WavelengthError\b[^>]*>([^<]*)</WavelengthError>")  # pairs of a wavelength and its error
_PART_OF_SENSOR = "is binned or cropped along the spectrum. Compare its wavelengths once with those that WinSpec shows."


def _read(path: Path, keys: MeasuredKeys, role: Role) -> RawSpectra:
    parsing = optional_library("spexread.parsing")
    require_size(path.stat().st_size // 4 - 100_000)
    content = _WITH_ERRORS.sub(
        lambda found: b"<Wavelength>%s</Wavelength>" % b",".join(re.findall(rb"(\S+),", found[1])), path.read_bytes()
    )
    with (
        reporting_damage("Save it again, or export it as text."),
        mended_copy(content) as copy,
        np.errstate(all="ignore"),
    ):
        header = optional_library("spexread.structdef").SPEInfoHeader.from_buffer_copy(content[:_HEADER_BYTES])
        old = header.file_header_ver < 3
        if not old and b"</SpeFormat>" not in content[header.XMLOffset :]:
            raise EOFError
        info = _info_of_version_2(header) if old else parsing.parse_spe_metadata(copy)
        frames, regions = info.FrameInfo, info.FrameInfo.ROIs
        if not 0 < frames.count * max(frames.stride, regions[0].size) <= len(content) - _HEADER_BYTES:
            raise EOFError
        require_size(frames.count * sum(region.width * region.height for region in regions))
        parts = parsing.parse_spe_data(copy, info, with_calibration=False)
        if any(not np.array_equal(part.x, parts[0].x) for part in parts):
            raise InputError("holds regions with different wavelengths. Save the one of the sample alone.")
        image = np.concatenate([part.transpose("frame", "y", "x").values for part in parts], axis=1)
        binning = info.Calibrations.SensorMapping[0].xBin if info.Calibrations.SensorMapping else 1
        centres = parts[0].x.values - binning // 2 + (binning - 1) / 2  # counted from 0
        if old:  # its polynomial counts the pixels from 1
            spectral = np.polynomial.polynomial.polyval(centres + 1, list(header.xcalibration.polynom_coeff))
            exposure = Exposure(float(f"{header.exp_sec:.6g}"), max(header.lavgexp, 1))
        else:
            spectral = _wavelengths(info.Calibrations.WavelengthCalib, centres)
            exposure = _exposure_of_version_3(content[header.XMLOffset :].decode("utf-8", "replace"))
        if (old and not header.xcalibration.calib_valid) or np.all(np.diff(spectral) == binning):
            raise InputError("has pixel numbers in place of wavelengths. Save it with its calibration.")
    partial_sensor = old and not np.array_equal(centres, np.arange(spectral.size))
    found = RawSpectra(finite(spectral), finite(image.reshape(-1, spectral.size)), "a spectrum in each frame")
    found = with_rows_added(warned(found, _PART_OF_SENSOR) if partial_sensor else found, image.shape[1], keys)
    return with_settings(found, Settings("Wavelength (nm)", exposure=exposure if 0 < exposure.seconds < 1e6 else None))


def _wavelengths(calibration: Any, centres: Array) -> Array:
    """Looks up each point's wavelength. LightField lists one for each pixel of the sensor, or for each point."""
    if calibration is None:
        return centres
    listed = np.asarray(calibration.wavelength)
    if listed.size == centres.size:
        return listed
    return np.interp(centres, np.arange(listed.size), listed, np.nan, np.nan)


def _info_of_version_2(header: Any) -> Any:
    """Describes the frames. A file of the whole sensor may list no region, which spexread does not expect."""
    header.date, header.ExperimentTimeLocal, header.ExperimentTimeUTC = (
        b"01Jan2000",
        b"000000",
        b"000000",
    )  # in any language
    if header.NumROI == 0:
        header.NumROI, region = 1, header.ROIinfblk[0]
        region.startx = region.starty = region.groupx = region.groupy = 1
        region.endx, region.endy = header.xdim, header.ydim
    return optional_library("spexread.data_models").SPEType.from_struct(header)


def _exposure_of_version_3(footer: str) -> Exposure:
    """Reads the exposure from the XML behind the frames, which spexread passes over. NaN if there is none."""
    milliseconds = re.search(r"<ExposureTime\b[^>]*>([^<]*)", footer)
    combined = re.search(r"<FramesCombined\b[^>]*>(\d+)</FramesCombined><Method\b[^>]*>Sum<", footer)
    seconds = round(number(milliseconds[1]) / 1e3, 12) if milliseconds else np.nan
    return Exposure(seconds, count_of(combined[1]) if combined else 1)


FORMAT = BinaryFormat(".spe file", lambda head: head[_SIGNATURE_AT : _SIGNATURE_AT + 4] == _SIGNATURE, _read)
