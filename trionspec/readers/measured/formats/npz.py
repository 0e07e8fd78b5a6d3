"""NumPy's .npz archives of named arrays. Nothing is unpickled."""

import zipfile
from pathlib import Path

import numpy as np

from trionspec.readers.measured.arrays.container import Container, StoredArray, reporting_damage
from trionspec.readers.measured.arrays.named import read_named_arrays
from trionspec.readers.measured.formats.base import BinaryFormat
from trionspec.readers.measured.spectra import MeasuredKeys, RawSpectra, Role


def _read(path: Path, keys: MeasuredKeys, role: Role) -> RawSpectra:
    with path.open("rb") as file:
        with reporting_damage():
            archive = zipfile.ZipFile(file)
            members = [name for name in archive.namelist() if name.endswith(".npy")]
            arrays = {name.removesuffix(".npy"): _stored(archive, name) for name in members}
        return read_named_arrays(Container(arrays), keys, role)


def _stored(archive: zipfile.ZipFile, name: str) -> StoredArray:
    with archive.open(name) as member:
        old = np.lib.format.read_magic(member) == (1, 0)
        header = (np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0)(member)
    return StoredArray(header[0], lambda: np.lib.format.read_array(archive.open(name), allow_pickle=False))


FORMAT = BinaryFormat(".npz file", lambda head: head.startswith(b"PK\x03\x04"), _read)
