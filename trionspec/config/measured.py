"""The section [measured]: where a lab's spectra are, and what settles how to read them."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from trionspec.config import paths, values
from trionspec.config.base import Read, Table, key
from trionspec.config.values import choice
from trionspec.tables.measurement import AXES, QUANTITIES, Measurement, read_measurement
from trionspec.tables.text import naming

if TYPE_CHECKING:
    from trionspec.config.schema import Config

_FILES = ("file", "reference", "dark")


def _path(value: Any) -> str:
    if not (isinstance(value, str) and value.strip()):
        raise ValueError(f'{values.shown(value)} is no path. Write one in quotes, as in "map.csv".')
    paths.file_path(value, Path())
    return value


def _window(value: Any) -> tuple[float, float]:
    if not (isinstance(value, list) and len(value) == 2):
        raise ValueError(f"{values.shown(value)} will not do. Write the two ends, as in [1.58, 1.70].")
    low, high = sorted(map(values.PHOTON_ENERGY, value))
    if low == high:
        raise ValueError("the two ends are the same. Move one.")
    return low, high


class Measured(Table):
    file: Annotated[str | None, Read(_path)] = None
    reference: Annotated[str | None, Read(_path)] = None
    dark: Annotated[str | None, Read(_path)] = None
    quantity: Annotated[str, Read(choice(*QUANTITIES))] = "reflectance_contrast"
    unit: Annotated[str | None, Read(choice("nm", "um", "eV", "meV"))] = None
    axis: Annotated[str | None, Read(choice(*AXES))] = None
    window_eV: Annotated[tuple[float, float] | None, Read(_window)] = key(None, "eV")


def with_measured_paths(data: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Makes the files' paths absolute, so that a stored config finds them from any folder."""
    for name in _FILES:
        try:
            path = paths.file_path(_path(paths.get(data, ("measured", name))), folder)
        except ValueError:
            continue  # the schema reports it
        data = paths.replaced(data, ("measured", name), str(path.absolute()))
    return data


def load_measurement(config: "Config") -> Measurement:
    """Reads the files of [measured]."""
    with naming(config._origin):
        if not (config.measured and config.measured.file):
            raise ValueError('measured.file: is missing. Name the spectrum or the map, as in file = "map.csv".')
        return read_measurement(**dict(config.measured))
