"""Result files: HDF5 with named axes and units that xarray opens, and plain CSV."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from trionspec.errors import InputError
from trionspec.files.atomic import replacing, write_bytes
from trionspec.version import FORMAT_VERSION, NUMERICS_VERSION, __version__

HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"


@dataclass(frozen=True)
class Variable:
    """Data over named axes. An axis is a variable over itself."""

    dims: tuple[str, ...]
    data: Any
    units: str = ""


class _Deferring(io.FileIO):
    """Holds a write error back from HDF5, which after one can neither close the file nor exit cleanly."""

    error: OSError | None = None

    def write(self, data: Any) -> int:
        rest = view = memoryview(data).cast("B")
        try:
            while rest and not self.error:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.error = error
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.error = self.error or error
            return size or 0


class ResultWriter:
    """Adds datasets and attributes to a result file that is being written."""

    def __init__(self, file: h5py.File, raw: _Deferring | io.BytesIO) -> None:
        self._file, self._raw = file, raw

    def add(self, variables: Mapping[str, Variable], group: str = "/") -> None:
        """Writes datasets, axes before the data over them. Complex data become two, as netCDF has no such type."""
        for name, variable in variables.items():
            data = np.asarray(variable.data)
            parts = {f"{name}_real": data.real, f"{name}_imag": data.imag} if data.dtype.kind == "c" else {name: data}
            for part, values in parts.items():
                text = values.dtype.kind == "U"
                dtype = h5py.string_dtype() if text else values.dtype
                self.reserve(part, variable.dims, values.shape, dtype, variable.units, group)[...] = (
                    values.astype(object) if text else values
                )

    def reserve(
        self,
        name: str,
        dims: tuple[str, ...],
        shape: tuple[int, ...],
        dtype: Any,
        units: str,
        group: str = "/",
    ) -> h5py.Dataset:
        """Creates a dataset to be filled piece by piece."""
        parent = self._file.require_group(group)
        dataset = parent.create_dataset(name, shape, dtype)
        if units:
            dataset.attrs["units"] = units
        if dims == (name,):
            dataset.make_scale(name)
        else:
            for dimension, axis in zip(dataset.dims, dims, strict=True):
                dimension.attach_scale(parent[axis])
        return dataset

    def annotate(self, group: str = "/", **attributes: str | float) -> None:
        """Sets attributes of the file, or of one of its groups."""
        self._file.require_group(group).attrs.update(attributes)

    def raise_if_failed(self) -> None:
        """Raises a write error that was held back."""
        if isinstance(self._raw, _Deferring) and self._raw.error:
            raise self._raw.error


@contextmanager
def _writing(raw: _Deferring | io.BytesIO, kind: str, config: str) -> Iterator[ResultWriter]:
    with h5py.File(raw, "w", track_order=True) as file:
        writer = ResultWriter(file, raw)
        writer.annotate(
            kind=kind,
            format_version=FORMAT_VERSION,
            numerics_version=NUMERICS_VERSION,
            trionspec_version=__version__,
            config=config,
        )
        yield writer


@contextmanager
def new_result(path: Path, kind: str, config: str) -> Iterator[ResultWriter]:
    """Writes a result file, which takes its name only once it is whole."""
    with replacing(path) as temporary, _Deferring(temporary, "w+") as raw:
        try:
            with _writing(raw, kind, config) as writer:
                yield writer
        finally:
            if raw.error:  # the cause of whatever else went wrong
                raise raw.error


@dataclass
class FileInMemory:
    """The bytes of a result file. A result keeps them, so that it can draw itself though no folder was named."""

    contents: bytes = b""

    @contextmanager
    def writing(self, kind: str, config: str) -> Iterator[ResultWriter]:
        """Fills it, as `new_result` fills a file on the disk."""
        with io.BytesIO() as raw:
            with _writing(raw, kind, config) as writer:
                yield writer
            self.contents = raw.getvalue()

    def save(self, path: Path) -> Path:
        """Writes it to the disk, and returns the path."""
        write_bytes(path, self.contents)
        return path

    def open(self) -> h5py.File:
        """Opens it for reading."""
        return h5py.File(io.BytesIO(self.contents), "r")


@dataclass(frozen=True)
class FileOnDisk:
    """A result file that may be too large for memory. Its config tells whether another run has replaced it."""

    path: Path
    config: str

    @contextmanager
    def open(self) -> Iterator[h5py.File]:
        """Opens it for reading."""
        with open_result(self.path) as file:
            if file.attrs["config"] != self.config:
                raise InputError(f"{self.path}: now holds the result of a different config. Compute this one again.")
            yield file


def is_result(path: Path) -> bool:
    """Whether a file is HDF5, and so no TOML config."""
    try:
        if not path.is_file():  # a pipe must not lose its first bytes
            return False
        with path.open("rb") as file:
            return file.read(8) == HDF5_SIGNATURE
    except OSError, ValueError:
        return False


@contextmanager
def open_result(path: Path) -> Iterator[h5py.File]:
    """Opens a result for reading. Refuses any other file, and a newer format."""
    with ExitStack() as stack:
        try:
            # Through a Python file, HDF5 takes no lock and does not clash with a notebook that has the result open.
            file = stack.enter_context(h5py.File(stack.enter_context(path.open("rb")), "r"))
        except OSError as error:
            state = f"cannot be read ({error.strerror})" if error.filename else "is damaged, or no HDF5 file"
            raise InputError(f"{path}: {state}. Name an .h5 file that trionspec wrote.") from None
        kinds = {"kind": str, "format_version": np.integer, "config": str}  # a lab's own file may use these names too
        if not all(isinstance(file.attrs.get(name), kind) for name, kind in kinds.items()):
            raise InputError(f"{path}: is no trionspec result. Name an .h5 file that trionspec wrote to --out.")
        if file.attrs["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{path}: has format version {file.attrs['format_version']}. Upgrade trionspec to read it."
            )
        yield file


def values(dataset: h5py.Dataset, index: Any = ()) -> Any:
    """Reads a dataset: numbers as they are, and text as str."""
    return (dataset.asstr() if dataset.dtype.kind == "O" else dataset)[index]


def axis_names(dataset: h5py.Dataset) -> list[str]:
    """The names of a dataset's dimensions."""
    return [dimension[0].name.rpartition("/")[2] for dimension in dataset.dims]


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    """Writes a table. None becomes an empty cell, and a number keeps every digit."""
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(rows)
