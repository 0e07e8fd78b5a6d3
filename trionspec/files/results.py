"""Result files: HDF5 with named axes and units that xarray opens, and plain CSV."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from itertools import chain, zip_longest
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from trionspec.caveats import Caveat, Rank, ranked
from trionspec.errors import InputError
from trionspec.files.atomic import replacing, write_bytes
from trionspec.version import FORMAT_VERSION, NUMERICS_VERSION, __version__

HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_FORMULA = re.compile(r"\s*([=@]|[-+](?![0-9.]*$))")  # how text begins that a spreadsheet would run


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
                text = values.dtype.kind in "UO"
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
        for name, value in attributes.items():  # a file's name in a note may hold bytes that are no text
            plain = value.encode("utf-8", "replace").decode() if isinstance(value, str) else value
            self._file.require_group(group).attrs[name] = plain

    def add_warnings(self, warnings: Iterable[str]) -> None:
        """Stores the warnings line by line, the heaviest first, and beside them the rank of each line."""
        lines = [(line, warning.rank.word) for warning in ranked(warnings) for line in warning.splitlines()]
        self.annotate(warnings="\n".join(line for line, _ in lines), warning_ranks="\n".join(rank for _, rank in lines))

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


def stored_warnings(file: h5py.File) -> tuple[Caveat, ...]:
    """Reads the warnings of a result. Those of formats 1 to 4 have no rank, and get the middle one."""
    ranks = {rank.word: rank for rank in Rank}
    stored = zip_longest(*(file.attrs.get(name, "").splitlines() for name in ("warnings", "warning_ranks")))
    return tuple(Caveat(text, ranks.get(word, Rank.DOUBT)) for text, word in stored if text)


def stored_axes(group: h5py.Group) -> dict[str, Any]:
    """Reads the axes of measured spectra, each with a value for every spectrum. Formats 1 to 4 have one at most."""
    return {name: values(group[name]) for name in group.attrs.get("axes", group.attrs.get("axis", "")).split()}


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    """Writes a table. None becomes an empty cell, and a number keeps every digit."""
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerows(map(_cell, row) for row in chain([header], rows))


def _cell(value: Any) -> Any:
    """Spells a truth value as JSON does, and puts an apostrophe before text that a spreadsheet takes for a formula."""
    if isinstance(value, str):
        return f"'{value}" if _FORMULA.match(value) else value
    return str(value).lower() if isinstance(value, bool) else value
