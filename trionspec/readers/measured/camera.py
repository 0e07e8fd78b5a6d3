"""A camera's image: only its owner knows which of its rows hold the sample."""

from dataclasses import replace

import numpy as np

from trionspec.caveats import note
from trionspec.errors import InputError
from trionspec.readers.measured.spectra import MeasuredKeys, RawSpectra

_FULL_COUNT = 65535


def with_rows_added(found: RawSpectra, rows: int, keys: MeasuredKeys) -> RawSpectra:
    """Adds up the rows that `measured.camera_rows` names. In `found`, each frame's `rows` spectra follow each other."""
    if rows == 1:
        idle = (note("holds no camera image, so measured.camera_rows has no effect on it."),) * bool(keys.camera_rows)
        return replace(found, rows_added=1, warnings=(*found.warnings, *idle))
    if not keys.camera_rows:
        raise InputError(
            f"holds {rows} rows or regions of the camera in each frame. Name those of the sample, as in "
            f"measured.camera_rows = [1, {rows}]."
        )
    first, last = keys.camera_rows
    if last > rows:
        raise InputError(f"has {rows} rows of the camera, and no row {last}. Mend measured.camera_rows.")
    image = found.values.reshape(-1, rows, found.spectral.size)[:, first - 1 : last]
    is_full = image >= keys.saturation if keys.saturation else image == _FULL_COUNT
    return replace(
        found,
        values=np.where(is_full.any(axis=1), np.inf, image.sum(axis=1)),
        coordinates=tuple(one.at(slice(None, None, rows)) for one in found.coordinates if one.values.size > rows),
        form=f"{found.form}, as the sum of the camera's rows {first} to {last}",
        unused=(*found.unused, *[f"{rows - image.shape[1]} of the camera's {rows} rows"] * (image.shape[1] < rows)),
        rows_added=image.shape[1],
    )
