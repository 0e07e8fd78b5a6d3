"""From one file to spectra over rising photon energies. The file's signature chooses its reader."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from trionspec import limits
from trionspec.model.units import Array
from trionspec.readers.measured.camera import with_rows_added
from trionspec.readers.measured.formats import BINARY_FORMATS, TEXT_FORMATS
from trionspec.readers.measured.formats.base import BinaryFormat
from trionspec.readers.measured.formats.foreign import refuse_foreign
from trionspec.readers.measured.grids import in_frames, over_energy
from trionspec.readers.measured.plain import read_plain
from trionspec.readers.measured.saturation import with_saturation_marked
from trionspec.readers.measured.spectra import MeasuredKeys, RawSpectra, Role, require_size
from trionspec.readers.text.decoding import count_lines, naming, read_text
from trionspec.readers.text.units import spectral_unit

_EXCERPT = 16_000  # characters at each end of a text file, in which its signature must stand
_MOST_SETTINGS = 10_000  # lines of a file that hold no point


def read_file(path: Path, keys: MeasuredKeys, role: Role) -> RawSpectra:
    """Reads a measured file of any format."""
    with naming(path):
        refuse_foreign(path, _head(path))
    if binary := binary_format(path):
        with naming(path):
            found = _of_format(binary.name, binary.read(path, keys, role))
    else:
        found = _read_text_file(path, keys, role)
    with naming(path):
        if keys.camera_rows and not (found.rows_added or found.origin):
            found = with_rows_added(found, len(found.values), keys)  # a table does not say that it is an image
        return over_energy(found, None if binary else keys.unit) if found.origin else checked(in_frames(found), keys)


def checked(found: RawSpectra, keys: MeasuredKeys) -> RawSpectra:
    """Checks the numbers of a file or an array, marks saturated counts, and sorts them by photon energy."""
    if np.any(np.abs(found.values[np.isfinite(found.values)]) > 1e100):
        raise ValueError("holds a number past 1e100. Mend it, or write NaN for a gap.")
    if found.errors is not None and np.any(found.errors < 0):
        raise ValueError(f"has an error of {np.nanmin(found.errors):g}. Give standard deviations, which are positive.")
    if (keys.takes_counts or found.columns) and not found.origin and found.rows_added < 2:
        found = with_saturation_marked(found, keys.saturation)
    # Of several files, measured.unit is for those that state none.
    has_own_unit = (keys.reference or keys.dark) and spectral_unit(found.spectral_name)
    return over_energy(found, None if has_own_unit else keys.unit)


def binary_format(path: Path) -> BinaryFormat | None:
    """The binary format that a file's first bytes show. None for text, a pipe, and what cannot be read."""
    head = _head(path)
    return next((own for own in BINARY_FORMATS if own.claims(head)), None)


def _head(path: Path) -> bytes:
    with suppress(OSError, ValueError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(4100)
    return b""


def _read_text_file(path: Path, keys: MeasuredKeys, role: Role) -> RawSpectra:
    with naming(path):
        require_size(count_lines(path) - _MOST_SETTINGS)
    text = read_text(path, limits.MEASURED_BYTES)
    excerpt = text if len(text) < 2 * _EXCERPT else f"{text[:_EXCERPT]}\n{text[-_EXCERPT:]}"
    with naming(path):
        if known := next((own for own in TEXT_FORMATS if own.claims(excerpt)), None):
            found = _of_format(known.name, known.read(text, keys, role))
        else:
            found = read_plain(text, keys, role)
        _refuse_grouped_digits(found.values)
    return found


def _of_format(name: str, found: RawSpectra) -> RawSpectra:
    return found if found.origin else replace(found, form=f"{name}, {found.form}")


def _refuse_grouped_digits(values: Array) -> None:
    """Refuses 998, 999, 1.002: whole counts, with a thousands separator that was taken for a decimal mark."""
    large, small = values[values >= 100], values[values < 100]
    whole = large.size and np.all((large < 1000) & (large % 1 == 0))
    if whole and np.all(small >= 1) and np.allclose(small, small.round(3), 0, 1e-9) and np.any(small != small.round(2)):
        raise ValueError(
            f"has both {large[0]:g} and {small[0]:.3f}, so a mark may part thousands. Save it without such separators."
        )
