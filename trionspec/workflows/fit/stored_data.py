"""Lets a fit.h5 be fitted again without the files that its data came from."""

from math import inf
from pathlib import Path

from trionspec.config.loading import with_values
from trionspec.config.schema import Config
from trionspec.files.results import is_result, open_result
from trionspec.workflows import outputs

_WINDOWS = ("window_eV", "axis_window")
_NAMING_FILES = {("measured",), ("measured", "file"), ("measured", "reference"), ("measured", "dark")}


def with_stored_data(config: Config) -> Config:
    """Points a config that came out of a fit.h5 at the data in there, unless it asks for others.

    A file that an override names is always read, since it may have changed under the same name.
    """
    path, measured = Path(config._origin), config.measured
    if not (measured and is_result(path)) or _NAMING_FILES.intersection(config._overridden):
        return config
    with open_result(path) as file:
        is_fit = file.attrs["kind"] in ("fit", "track")
    if not (is_fit and (stored := outputs.stored_config(path).measured)):
        return config
    windows = {name: getattr(measured, name) for name in _WINDOWS}
    narrower = all(_lies_within(window, getattr(stored, name)) for name, window in windows.items())
    if not narrower or measured != stored.model_copy(update=windows):
        return config
    kept = {name: value for name, value in measured.to_dict().items() if name in ("quantity", *_WINDOWS)}
    return with_values(config, {"measured": kept | {"file": str(path.absolute())}})


def _lies_within(inner: tuple[float, float] | None, outer: tuple[float, float] | None) -> bool:
    """Tells whether one window holds no more than another. None holds everything."""
    (low, high), (first, last) = inner or (-inf, inf), outer or (-inf, inf)
    return first <= low and high <= last
