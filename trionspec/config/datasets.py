"""Splits the config of a fit into one plain config for each of its data sets."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from trionspec.config import paths
from trionspec.config.assembly import as_typed, assembled
from trionspec.config.checks.mistakes import Mistake
from trionspec.config.paths import Key
from trionspec.config.schema import SAMPLE_SECTIONS, Config
from trionspec.config.sections.datasets import DataSetKeys, OwnTerms
from trionspec.config.sections.fit import Fit
from trionspec.config.sections.measured import Measured
from trionspec.errors import InputError

MEASURED = "measured"  # the name of the data set that [measured] describes
_SETTABLE = (*((section,) for section in SAMPLE_SECTIONS), ("model",), ("spectrum", "polarization"))


def measured_sections(config: Config) -> dict[str, Measured]:
    """Lists the `measured` table of each data set by its name, with that of [measured] first."""
    main = {MEASURED: config.measured} if config.measured else {}
    return main | {name: keys.measured for name, keys in (config.datasets or {}).items()}


def with_measured(config: Config, name: str, keys: Measured) -> Config:
    """Copies a config with another `measured` table for one data set."""
    if not (config.datasets and name in config.datasets):
        return config.model_copy(update={"measured": keys})
    own = config.datasets[name].model_copy(update={"measured": keys})
    return config.model_copy(update={"datasets": config.datasets | {name: own}})


def home_of(config: Config, name: str) -> Key:
    """Gives the key under which a data set's `measured` and `fit` stand. It is empty for that of [measured]."""
    return ("datasets", name) if name in (config.datasets or {}) else ()


def dataset_configs(config: Config) -> dict[str, Config]:
    """Makes a config without [datasets] for each data set, with its own `measured`, `set` and `fit` in their places.

    A config that has no [datasets] is returned as it is, under the name `MEASURED`.
    """
    if not config.datasets:
        return {MEASURED: config}
    common = config.model_copy(update={"datasets": None})
    configs = {MEASURED: common} if config.measured else {}
    for name, keys in config.datasets.items():
        mistakes: list[Mistake] = []
        own = _with_settings(common, keys, mistakes)
        if mistakes:
            origin = f"{config._origin}: datasets.{name}.set"
            raise InputError("\n".join(f"{origin}: {paths.joined(key)}: {text}" for key, text in mistakes))
        own = own.model_copy(update={"measured": keys.measured, "fit": fit_of(config, name)})
        configs[name] = own._within(f"datasets.{name}")
    return configs


def fit_of(config: Config, name: str) -> Fit:
    """Gives [fit] as it holds for one data set."""
    common = config.fit or Fit()
    if not (config.datasets and name in config.datasets):
        return common
    own = config.datasets[name].fit or OwnTerms()
    changed = {term: None if value is False else value for term, value in own if value is not None}
    if own.baseline is False or own.shared_baseline is False:
        changed["shared_baseline"] = False
    return common.model_copy(update={"per_spectrum_values": None} | changed)


def setting_mistakes(config: Config) -> Iterator[Mistake]:
    """Yields the mistakes in the `set` of each data set."""
    for name, keys in (config.datasets or {}).items():
        mistakes: list[Mistake] = []
        _with_settings(config, keys, mistakes)
        yield from ((("datasets", name, "set"), f"{paths.joined(key)}: {text}") for key, text in mistakes)


def _with_settings(config: Config, keys: DataSetKeys, mistakes: list[Mistake]) -> Config:
    """Applies a data set's `set`, and adds what is wrong with it to `mistakes`."""
    settings = {}
    for dotted, value in (keys.set or {}).items():
        try:
            _require_settable(paths.split(dotted), value)
            settings[dotted] = value
        except ValueError as error:
            mistakes.append((paths.split(dotted), str(error)))
    if not settings:
        return config
    made = assembled(as_typed(config.model_copy(update={"datasets": None})), settings, config._origin, Path())
    mistakes += made.mistakes
    return config.model_copy(update={start[0]: getattr(made.config, start[0]) for start in _SETTABLE})


def _require_settable(key: Key, value: Any) -> None:
    if len(key) < 2 or not any(key[: len(start)] == start for start in _SETTABLE):
        sections = ", ".join(f"[{start[0]}]" for start in _SETTABLE if len(start) == 1)
        raise ValueError(f"cannot differ between data sets. Set spectrum.polarization, or a key of {sections}.")
    if key[-1] == "preset":
        raise ValueError("is one for all data sets, which show one sample. Set the single keys that differ.")
    layers = value if isinstance(value, list) else []
    if "table" in key or any(isinstance(layer, dict) and "table" in layer for layer in layers):
        raise ValueError("a data set cannot bring a table of its own. Name a material, or give an index.")
