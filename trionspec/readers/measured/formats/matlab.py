"""MATLAB's .mat files up to version 7. Those of version 7.3 are HDF5."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from trionspec.readers.measured.arrays.container import Container, StoredArray, reporting_damage
from trionspec.readers.measured.arrays.named import read_named_arrays
from trionspec.readers.measured.formats.base import BinaryFormat
from trionspec.readers.measured.spectra import MeasuredKeys, RawSpectra, Role

_SMALL_BYTES = 1_000_000  # compressed zeros may take a thousand times as much in the memory


def _read(path: Path, keys: MeasuredKeys, role: Role) -> RawSpectra:
    from scipy.io import loadmat, whosmat

    with path.open("rb") as file:

        def load(name: str) -> Any:
            return loadmat(file, variable_names=[name], simplify_cells=True)[name]

        def open_struct(name: str) -> dict[str, StoredArray]:
            return dict(_fields(name, load(name)))

        loaded: dict[str, StoredArray] = {}
        with reporting_damage():
            try:
                variables = whosmat(file)
            except TypeError:  # it fails on an object such as a string, which loadmat passes over
                whole = loadmat(file, simplify_cells=True)
                named = (item for name in whole if not name.startswith("__") for item in _fields(name, whole[name]))
                variables, loaded = [], dict(named)
        arrays = {name: StoredArray(shape, partial(load, name)) for name, shape, kind in variables if kind != "struct"}
        container = Container(arrays | loaded, small=path.stat().st_size < _SMALL_BYTES)
        container.closed.update({name: partial(open_struct, name) for name, _, kind in variables if kind == "struct"})
        return read_named_arrays(container, keys, role)


def _fields(name: str, value: Any) -> Iterator[tuple[str, StoredArray]]:
    """The arrays in a struct, and in the structs within it."""
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _fields(f"{name}/{key}", item)
    elif not isinstance(value, list):
        yield name, StoredArray(np.shape(value), lambda: value)


FORMAT = BinaryFormat("MATLAB file", lambda head: head.startswith(b"MATLAB") and head[126:128] in (b"IM", b"MI"), _read)
