"""Lets the result of `fit`, `track` or `invert` be run again without the files that its data came from."""

from collections.abc import Container
from math import inf
from pathlib import Path

from trionspec.config.datasets import home_of, measured_sections, with_measured
from trionspec.config.schema import Config
from trionspec.config.sections.measured import Measured
from trionspec.files.results import is_result, open_result
from trionspec.model.commands import COMMANDS
from trionspec.workflows.results import outputs

_WINDOWS = ("window_eV", "axis_window")
KEYS_FOR_ANY_DATA = ("quantity", *_WINDOWS, "exclude_eV")  # the other keys of [measured] say how to read a file
_FILES = ("file", "reference", "dark")


def with_stored_data(config: Config, but: Container[str] = ()) -> Config:
    """Points each data set of a config that came out of a result at its data in there, unless it asks for others.

    A file that an override names is always read, since it may have changed under the same name. `but` names data sets
    that are left as they are.
    """
    if not is_result(path := Path(config._origin)):
        return config
    with open_result(path) as file:
        if not COMMANDS[file.attrs["kind"]].reads_data:
            return config
        groups = list(file.get("datasets", ()))
    stored = measured_sections(outputs.stored_config(path))
    for name, keys in measured_sections(config).items():
        if name in stored and name not in but and not _names_files(config, name) and _is_part_of(keys, stored[name]):
            config = with_measured(config, name, stored_in(path, keys, name if name in groups else None))
    return config


def stored_in(path: Path, keys: Measured, dataset: str | None) -> Measured:
    """Makes the keys that read a data set from a result file. `dataset` is its name there, if the fit was joint."""
    kept = {name: value for name, value in keys.to_dict().items() if name in KEYS_FOR_ANY_DATA}
    which = {"at": {"dataset": dataset}} if dataset else {}
    return Measured.model_validate(kept | which | {"file": str(path.absolute())})


def _names_files(config: Config, name: str) -> bool:
    """Tells whether an override has set a file of a data set, or a table that holds one."""
    files = [(*home_of(config, name), "measured", role) for role in _FILES]
    return any(file[: len(key)] == key for file in files for key in config._source.overridden)


def _is_part_of(asked: Measured, stored: Measured) -> bool:
    """Tells whether some keys ask for the data that others have read, or for a part of them."""
    narrower = all(_lies_within(getattr(asked, name), getattr(stored, name)) for name in _WINDOWS)
    still_excluded = set(stored.exclude_eV or ()) <= set(asked.exclude_eV or ())
    cuts = {name: getattr(asked, name) for name in (*_WINDOWS, "exclude_eV")}
    return narrower and still_excluded and asked.to_dict() == stored.model_copy(update=cuts).to_dict()


def _lies_within(inner: tuple[float, float] | None, outer: tuple[float, float] | None) -> bool:
    """Tells whether one window holds no more than another. None holds everything."""
    (low, high), (first, last) = inner or (-inf, inf), outer or (-inf, inf)
    return first <= low and high <= last
