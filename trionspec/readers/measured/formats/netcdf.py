"""netCDF 3, through SciPy. netCDF 4 is HDF5."""

from pathlib import Path
from typing import Any

from trionspec.readers.measured.arrays.container import Container, StoredArray, reporting_damage, with_attributes
from trionspec.readers.measured.arrays.named import read_named_arrays
from trionspec.readers.measured.formats.base import BinaryFormat
from trionspec.readers.measured.spectra import MeasuredKeys, RawSpectra, Role, require_size


def _read(path: Path, keys: MeasuredKeys, role: Role) -> RawSpectra:
    from scipy.io import netcdf_file

    require_size(path.stat().st_size // 24)  # a long table has three numbers of eight bytes for a point
    with reporting_damage(), netcdf_file(path, mmap=False) as file:
        arrays = {name: _stored(variable) for name, variable in file.variables.items()}
    return read_named_arrays(Container(arrays), keys, role)


def _stored(variable: Any) -> StoredArray:
    data, dims = variable.data, tuple(variable.dimensions)
    if data.dtype.kind == "S" and data.ndim:  # its last dimension runs through the letters of each word
        data, dims = data.copy().view(f"S{data.shape[-1]}")[..., 0], dims[:-1]
    return with_attributes(StoredArray(data.shape, data.copy, dims=dims), variable._attributes)


FORMAT = BinaryFormat("netCDF file", lambda head: head[:4] in (b"CDF\x01", b"CDF\x02"), _read)
