"""HDF5 files: a lab's own, MATLAB's of version 7.3, and our results. Links and virtual datasets are followed."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from trionspec.errors import InputError
from trionspec.model.units import Array
from trionspec.readers.measured.arrays.container import Container, StoredArray, reporting_damage, with_attributes
from trionspec.readers.measured.arrays.named import read_named_arrays
from trionspec.readers.measured.arrays.results import is_ours, read_result
from trionspec.readers.measured.formats.base import BinaryFormat
from trionspec.readers.measured.spectra import MeasuredKeys, RawSpectra, Role

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_MOST_REVISITS = 1000  # of groups that several links lead to


def _read(path: Path, keys: MeasuredKeys, role: Role, transposed: bool = False) -> RawSpectra:
    with reporting_damage():
        file = _opened(path)
    with file:
        with reporting_damage():
            container = Container({name: _stored(name, node, transposed) for name, node in _datasets(file)})
            ours = is_ours(file)
        return read_result(file, container, keys) if ours else read_named_arrays(container, keys, role)


def _opened(path: Path) -> Any:
    """Opens a file by its path, from which alone HDF5 finds the files that it refers to."""
    import h5py

    try:
        return h5py.File(path, "r", locking=False)  # so as not to clash with a notebook that has it open
    except OSError:
        return h5py.File(path, "r")  # this very process has it open, with a lock


def _datasets(file: Any) -> Iterator[tuple[str, Any]]:
    """Each dataset under every name that it has, and None for a link that leads nowhere."""
    import h5py

    groups, seen, revisits = [("", file, frozenset([file.id]))], {file.id}, 0
    for prefix, group, parents in groups:
        for name in group:
            try:
                node = group[name]
            except KeyError, OSError, RuntimeError:
                node = None
            if isinstance(node, h5py.Group):
                revisits += node.id in seen
                if node.id not in parents and (node.id not in seen or revisits < _MOST_REVISITS):
                    groups.append((f"{prefix}{name}/", node, parents | {node.id}))
                    seen.add(node.id)
            elif node is None or (isinstance(node, h5py.Dataset) and node.shape is not None and not _is_bare(node)):
                yield f"{prefix}{name}", node


def _is_bare(dataset: Any) -> bool:
    """Whether a dataset only marks a dimension of netCDF that has no coordinate."""
    return "not a netCDF variable" in str(dataset.attrs.get("NAME", ""))


def _dimensions(dataset: Any) -> tuple[str, ...]:
    """The names of a dataset's dimensions, if each has a scale attached, as in netCDF."""
    if dataset.is_scale and dataset.ndim == 1:
        return (dataset.name.lstrip("/"),)
    with suppress(KeyError, IndexError, OSError, RuntimeError):
        if "DIMENSION_LIST" in dataset.attrs:
            return tuple(dimension[0].name.lstrip("/") for dimension in dataset.dims)
    return ()


def _stored(name: str, dataset: Any, transposed: bool) -> StoredArray:
    def load() -> Array:
        if dataset is None:
            raise InputError(f"its link {name!r} leads nowhere. Copy the file that it points to along with this one.")
        _require_sources(name, dataset, ())
        return np.transpose(dataset[()]) if transposed else dataset[()]

    if dataset is None:
        return StoredArray((0,), load)
    array = StoredArray(dataset.shape[::-1] if transposed else dataset.shape, load, dims=_dimensions(dataset))
    return with_attributes(array, dataset.attrs, group="".join(name.rpartition("/")[:2]))


def _require_sources(name: str, dataset: Any, through: tuple[tuple[Path, str], ...]) -> None:
    """Refuses a virtual dataset of which a part is missing, for which HDF5 would give zeros without a word."""
    if not dataset.is_virtual:
        return
    path, sources = Path(dataset.file.filename).resolve(), dataset.virtual_sources()
    problem = f"its virtual dataset {name!r}"
    if (path, dataset.name) in through:
        raise InputError(f"{problem} is its own source. Save the numbers themselves.")
    if sum(source.vspace.get_select_npoints() for source in sources) < dataset.size:
        raise InputError(f"{problem} has parts without a source. Save the numbers themselves.")
    for source in sources:
        written = path if source.file_name == "." else Path(source.file_name)
        # HDF5 looks for it there.
        beside = path.parent / (written.name if written.is_absolute() else written)
        candidates = [
            own for own in ((written, beside) if written.is_absolute() else (beside, written)) if own.is_file()
        ]
        if not candidates:
            raise InputError(f"{problem} needs {source.dset_name!r} in {written}. Put that file at {beside}.")
        with _opened(candidates[0]) as file:
            if source.dset_name not in file or not _holds_selection(file[source.dset_name], source):
                raise InputError(
                    f"{problem} needs {source.dset_name!r}, or more of it than {candidates[0]} holds. Copy it again."
                )
            _require_sources(name, file[source.dset_name], (*through, (path, dataset.name)))


def _holds_selection(dataset: Any, source: Any) -> bool:
    """Tells whether a source has every point that is taken from it."""
    from h5py import h5s

    if source.src_space.get_select_type() != h5s.SEL_HYPERSLABS:
        return bool(dataset.size >= source.vspace.get_select_npoints())
    last = source.src_space.get_select_bounds()[1]
    return len(last) == dataset.ndim and bool(np.all(np.less(last, dataset.shape)))


FORMAT = BinaryFormat("HDF5 file", lambda head: head.startswith(_SIGNATURE), _read)
MATLAB_FORMAT = BinaryFormat(
    "MATLAB 7.3 file", lambda head: head[512:520] == _SIGNATURE, partial(_read, transposed=True)
)
