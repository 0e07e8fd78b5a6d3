"""A changed copy of a config. It is the config that the same overrides would make of the original's file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from trionspec.config import paths
from trionspec.config.base import Table
from trionspec.config.identity import has_default
from trionspec.config.loading import build_config
from trionspec.config.rules import Command
from trionspec.config.schema import Config
from trionspec.model.presets import presets


def changed_copy(config: Config, overrides: Mapping[str, Any], command: Command | None = None) -> Config:
    """Copies a config with some values replaced at dotted keys, and checks the copy as a whole."""
    origin, folder = config._origin, Path(config._origin).parent
    data = _as_typed(config)
    # A typed value that equals the preset's can still matter: a typed band gap displaces the preset's measured line.
    if build_config(data, {}, origin, folder).to_dict() != config.to_dict():
        data = config.to_dict()
    copy = build_config(data, overrides, origin, folder, command)
    copy._overridden = (*config._overridden, *copy._overridden)
    return copy


def _as_typed(config: Config) -> dict[str, Any]:
    """The keys of a config, less those that its preset or a default brings, so that these follow a new preset."""
    data, preset = config.to_dict(), presets()[config.material.preset] if config.material.preset else {}
    for name, section in config:
        for key, value in section.to_dict().items() if isinstance(section, Table) else ():
            if entry := preset.get(f"{name}.{key}"):
                is_implied = value == entry.value
            else:  # a typed "dilute" is the default too, but silences a warning
                is_choice = (name, key) == ("model", "scattering") and config._names_scattering
                is_implied = has_default(config, (name, key)) and not is_choice
            if is_implied:
                data = paths.replaced(data, (name, key), None)
    return data
