"""The material presets, which are data: trionspec/data/materials.toml."""

from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

import tomli


@dataclass(frozen=True)
class Sourced:
    """A preset's value, with where it comes from."""

    value: Any
    source: str
    fitted_to: str | None = None  # the measurement, which is then no test of the value


@cache
def _data() -> dict[str, Any]:
    return tomli.loads(files("trionspec").joinpath("data/materials.toml").read_text("utf-8"))


@cache
def presets() -> dict[str, dict[str, Sourced]]:
    """Gives for each preset its config keys in dotted form, with those of the preset that it is based on."""
    sources, found = _data()["sources"], dict[str, dict[str, Sourced]]()
    for name, entries in _data()["presets"].items():
        own = {key: entry for key, entry in entries.items() if key != "based_on"}
        found[name] = dict(found[entries["based_on"]]) if "based_on" in entries else {}
        found[name] |= {key: Sourced(value, sources[source], *fitted) for key, (value, source, *fitted) in own.items()}
    return found


def kinds() -> dict[str, str]:
    """What each preset describes: the paper's model, an ab-initio one, or real samples."""
    return _data()["kinds"]


def replaced_by() -> dict[str, str]:
    """For each preset that has a successor, the successor's name."""
    return _data()["replaced_by"]
