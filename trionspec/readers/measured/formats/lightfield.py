"""The CSV files of Princeton Instruments' LightField: a row for each pixel, or a block for each frame."""

import re
from dataclasses import replace

import numpy as np

from trionspec.readers.measured.axes.headings import axis_in
from trionspec.readers.measured.camera import with_rows_added
from trionspec.readers.measured.formats.base import TextFormat
from trionspec.readers.measured.grids import from_own_grids, from_points
from trionspec.readers.measured.plain import read_table
from trionspec.readers.measured.plain.accounting import accounted
from trionspec.readers.measured.plain.settings import Settings
from trionspec.readers.measured.spectra import Coordinate, MeasuredKeys, RawSpectra, Role, require_size
from trionspec.readers.text.cells import require_one_decimal_mark, rows_of
from trionspec.readers.text.table import plain_table

_COUNTERS = ("ROI", "Frame", "Row", "Column")
_END = re.compile(r'^"?End (?:Region (\d+)|Frame).*', re.M)


def _claims_table(text: str) -> bool:
    return any(_is_header(re.split(r'[,;\t"]', line)) for line in text[:2000].split("\n")[:10])


def _is_header(cells: list[str]) -> bool:
    names = {cell.strip() for cell in cells}
    if names - {""} == {*_COUNTERS, "Intensity"}:  # without a calibration
        return True
    return {"Wavelength", "Intensity"} <= names and bool(names & set(_COUNTERS)) and not any(map(axis_in, names))


def _read_table(text: str, keys: MeasuredKeys, role: Role) -> RawSpectra:
    table = plain_table(text)  # its rows are its points, and they have been counted
    table.refuse_a_damaged_edge()
    names = next((row.cells for row in table.above if _is_header(row.cells)), [])
    if names and "Wavelength" not in names:
        raise ValueError("has the columns of the camera in place of wavelengths. Export it with its calibration.")
    picked = {
        keys.columns.get(key, name) for key, name in (("data", "Intensity"), (role, "Intensity"), ("axis", "Frame"))
    }
    if not names or picked != {"Intensity", "Frame"} or (keys.sources and role == "data"):
        return read_table(table, keys, role, Settings())
    used = [name for name in ("ROI", "Frame", "Row", "Wavelength", "Intensity") if name in names]
    column = dict(zip(used, table.numbers([names.index(name) for name in used]).T, strict=True))
    ones = np.ones(table.length)
    tracks, track = np.unique([column.get("ROI", ones), column.get("Row", ones)], return_inverse=True, axis=1)
    frame, rows = column.get("Frame", ones), tracks.shape[1]
    order = np.lexsort((track.ravel(), frame)) if rows > 1 else slice(None)
    each = Coordinate((frame * rows + track.ravel())[order], "Frame")
    found = from_points([each], column["Wavelength"][order], column["Intensity"][order], "a row for each pixel")
    found = with_rows_added(
        replace(found, coordinates=(replace(each, values=found.axes[0].values // rows),)), rows, keys
    )
    found = accounted(found, table, [names.index(name) for name in (*used, "Column") if name in names])
    stepped = len(found.values) > 1 and (keys.axis_scale or "axis" in keys.columns)
    coordinates = found.coordinates if stepped else ()
    return replace(found, spectral_name="Wavelength", values_names=("Intensity",), coordinates=coordinates)


def _claims_matrix(text: str) -> bool:
    return bool(_END.search(text)) and "Wavelength" in text


def _read_matrix(text: str, keys: MeasuredKeys, role: Role) -> RawSpectra:
    require_size(max(map(text.count, ",;\t")) // 4)  # each frame has its wavelengths too
    regions = len(set(filter(None, _END.findall(text)))) or 1
    spectral, frames, tracks, lines = None, [], 0, list(rows_of(text))
    require_one_decimal_mark((row.line, "".join(row.cells)) for row in lines if row.numbered.size > 1)
    for row in lines:
        label = row.words.get(0, "")
        if label.startswith("End"):
            tracks = 0
        elif label == "Wavelength" and len(row.words) == 1:
            spectral = row.values[1:]
        elif row.numbered.size > 1 and label not in _COUNTERS:
            if spectral is None or row.words or row.values.size != spectral.size + 1:
                raise ValueError(f"line {row.line}: {row} does not match the row of wavelengths. Export it again.")
            tracks += 1
            frames.append((spectral, row.values[1:], tracks))
    if not frames or len({own.size for own, _, _ in frames}) > 1:
        raise ValueError("holds no frames, or frames of different widths. Export it again.")
    wavelengths, values, numbers = (np.array(part) for part in zip(*frames, strict=True))
    rows = regions * int(numbers.max())
    if len(values) % rows or (regions > 1 and numbers.max() > 1):
        raise ValueError("holds regions of several rows, or frames that differ. Export the region of the sample alone.")
    found = with_rows_added(from_own_grids(wavelengths, values, "a block for each frame"), rows, keys)
    return replace(found, spectral_name="Wavelength", values_names=("Intensity",))


TABLE_FORMAT = TextFormat("LightField export", _claims_table, _read_table)
MATRIX_FORMAT = TextFormat("LightField export", _claims_matrix, _read_matrix)
