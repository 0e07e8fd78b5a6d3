"""The material presets, which are data: trionspec/data/materials.toml."""

from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

import tomli


@dataclass(frozen=True)
class Sourced:
    value: Any
    source: str


@cache
def presets() -> dict[str, dict[str, Sourced]]:
    """For each material, its config keys in dotted form."""
    data = tomli.loads(files("trionspec").joinpath("data/materials.toml").read_text("utf-8"))
    return {
        name: {key: Sourced(value, data["sources"][source]) for key, (value, source) in entries.items()}
        for name, entries in data["presets"].items()
    }
