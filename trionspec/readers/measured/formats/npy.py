"""NumPy's .npy files: one array, which is read as the table that it would be in a text file."""

from pathlib import Path

import numpy as np

from trionspec.readers.measured.arrays.container import finite, reporting_damage
from trionspec.readers.measured.formats.base import BinaryFormat
from trionspec.readers.measured.plain import read_table
from trionspec.readers.measured.spectra import MeasuredKeys, RawSpectra, Role, require_size
from trionspec.readers.text.table import table_of_array


def _read(path: Path, keys: MeasuredKeys, role: Role) -> RawSpectra:
    with reporting_damage():
        array = np.load(path, mmap_mode="r", allow_pickle=False)
        require_size(array.size // 3)  # a long table has three numbers for a point
        headings = array.dtype.names or ()
        array = np.column_stack([array[name] for name in headings]) if headings else np.array(array).squeeze()
    if array.dtype.kind not in "iuf" or array.ndim != 2:
        raise ValueError(
            f"holds an array of shape {array.shape} and type {array.dtype}, which is no table of real numbers. Save "
            "the wavelengths and the values as its columns, or as named arrays with numpy.savez."
        )
    return read_table(table_of_array(finite(array), headings), keys, role)


FORMAT = BinaryFormat(".npy file", lambda head: head.startswith(b"\x93NUMPY"), _read)
