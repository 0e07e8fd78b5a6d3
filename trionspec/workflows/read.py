"""`trionspec.read`: a measured file as an xarray.DataArray."""

import os
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import ValidationError

from trionspec.config import paths
from trionspec.config.checks.mistakes import explain
from trionspec.config.schema import Config
from trionspec.config.sections.measured import Measured
from trionspec.errors import InputError
from trionspec.hints import DataArray
from trionspec.readers.measured.data_array import to_data_array
from trionspec.readers.measured.measurement import read_measurement


def read(file: str | os.PathLike[str], **keys: Any) -> DataArray:
    """Reads a measured spectrum or map, as `fit` would.

    Args:
        file: A file of any format that trionspec reads, or a pattern such as `"scan/{gate_V}V_{power_uW}uW.txt"`.
        **keys: The other keys of [measured], such as `reference="bare.csv"` and `axis="gate_V"`.

    Returns:
        The values over their axes and `energy_eV`, named by their quantity, with NaN in gaps. Several axes are
        dimensions if they fill a grid, and else coordinates along `spectrum`. Errors are the coordinate `error`.
        `attrs["notes"]` says how the file was read, and `attrs["warnings"]` repeats the warnings.

    Raises:
        InputError: A key is wrong, or the file cannot be read without doubt.

    Examples:
        >>> data = trionspec.read("map.csv", reference="bare.csv", axis="gate_V")  # doctest: +SKIP
        >>> data.sel(gate_V=0, method="nearest").plot()  # doctest: +SKIP
    """
    section = measured_section({"file": file} | keys)
    # Whoever names the quantity of bare counts may still give their fit a gain. That fit checks it.
    has_gain = "quantity" in section.model_fields_set and section.quantity != Measured().quantity
    measurement = read_measurement(section.for_readers(has_gain), any_quantity=True)
    for line in measurement.warnings:
        warnings.warn(line, stacklevel=2)
    return to_data_array(measurement)


def measured_section(keys: Mapping[str, Any]) -> Measured:
    """Checks the keys of [measured] as those of a config are checked."""
    try:
        section = Config.model_validate({"measured": _as_in_toml(keys)}).measured
    except ValidationError as error:
        raise InputError("\n".join(f"{paths.joined(key)}: {message}" for key, message in explain(error))) from None
    assert section is not None
    return section


def _as_in_toml(value: Any) -> Any:
    """Turns paths into text and arrays into lists, and drops the keys that are None."""
    if isinstance(value, Mapping):
        return {name: _as_in_toml(item) for name, item in value.items() if item is not None}
    if isinstance(value, list | tuple | range):
        return [_as_in_toml(item) for item in value]
    if hasattr(value, "__array__"):
        return np.asarray(value).tolist()
    return os.fspath(value) if isinstance(value, os.PathLike) else value
