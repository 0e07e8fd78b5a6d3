"""A changed copy of a config. It is the config that the same overrides would make of the original's file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from trionspec.config import paths
from trionspec.config.base import Table
from trionspec.config.loading import build_config
from trionspec.config.schema import Config
from trionspec.model.presets import presets


def changed_copy(config: Config, overrides: Mapping[str, Any], command: str | None = None) -> Config:
    """Copies a config with some values replaced at dotted keys, and checks the copy as a whole."""
    copy = build_config(_as_typed(config), overrides, config._origin, Path(config._origin).parent, command)
    copy._overridden = (*config._overridden, *copy._overridden)
    return copy


def _as_typed(config: Config) -> dict[str, Any]:
    """The keys of a config, less those that its preset or a default brings, so that these follow a new preset."""
    data = config.to_dict()
    for name, section in config:
        for key in section.to_dict() if isinstance(section, Table) else ():
            if _is_implied(config, name, key):
                data = paths.replaced(data, (name, key), None)
    return data


def _is_implied(config: Config, section: str, key: str) -> bool:
    """Whether the config would be the same had this key not been typed."""
    dotted, table = f"{section}.{key}", getattr(config, section)
    preset = presets()[config.material.preset] if config.material.preset else {}
    if dotted == "material.band_gap_eV" and config.material.exciton_energy_eV is None:
        return False  # a typed gap displaces the preset's measured line, even if it is the preset's gap
    if dotted not in preset:
        return key not in table.model_fields_set
    as_given = type(table).model_validate({key: preset[dotted].value})
    return bool(getattr(table, key) == getattr(as_given, key))
