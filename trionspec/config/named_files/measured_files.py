"""Finds and reads the files that [measured] names."""

from pathlib import Path
from typing import Any

from trionspec.config import paths
from trionspec.config.schema import Config
from trionspec.config.sections.measured import Measured, file_name
from trionspec.readers.measured.measurement import Measurement, read_measurement
from trionspec.readers.measured.spectra import MeasuredKeys
from trionspec.readers.text.decoding import naming

_FILES = ("file", "reference", "dark")


def with_measured_paths(data: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Makes the files' paths absolute, so that a stored config finds them from any folder."""
    datasets = data.get("datasets")
    homes: list[paths.Key] = [(), *(("datasets", name) for name in (datasets if isinstance(datasets, dict) else ()))]
    for key in ((*home, "measured", name) for home in homes for name in _FILES):
        try:
            path = paths.file_path(file_name(paths.get(data, key)), folder)
        except ValueError:
            continue  # the schema reports it
        data = paths.replaced(data, key, str(path.absolute()))
    return data


def load_measurement(config: Config) -> Measurement:
    """Reads the files of [measured]."""
    with naming(config._origin):
        if not (config.measured and config.measured.file):
            raise ValueError('measured.file: is missing. Name the spectrum or the map, as in file = "map.csv".')
        return read_measurement(keys_for_readers(config))


def keys_for_readers(config: Config) -> MeasuredKeys:
    """Converts [measured] to what the readers take. A gain in [fit] lets reflected counts do without a reference."""
    return (config.measured or Measured()).for_readers(has_gain=bool(config.fit and config.fit.gain is not None))
