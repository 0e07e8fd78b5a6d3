"""Puts a config together from what was typed, the changes to it, its preset and its tables.

This is the one way in which a user's change reaches a config: by `--set`, by a data set's `set`, or on the page.
"""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from trionspec import limits
from trionspec.config import paths
from trionspec.config.base import Table
from trionspec.config.checks.contradictions import DARK_KEYS
from trionspec.config.checks.mistakes import Mistake, explain
from trionspec.config.named_files.measured_files import with_measured_paths
from trionspec.config.named_files.media import with_index_tables, with_tables_repeated
from trionspec.config.named_files.screening import with_rows
from trionspec.config.schema import Config
from trionspec.config.sections.fit import typed_names
from trionspec.config.values import choice, plain
from trionspec.errors import InputError
from trionspec.model.presets import presets

_VOLTAGES = ("doping.gate_V", "doping.top_gate_V")
_DOPING = ("doping.carrier", "doping.density_cm2")
# Keys that stand in place of each other. To set one is to drop the others.
DISPLACES = {
    **dict.fromkeys(_VOLTAGES, _DOPING),
    **dict.fromkeys(_DOPING, _VOLTAGES),
    "gate.density_cm2_per_V": ("gate.thickness_nm", "gate.epsilon"),
    "gate.top_ratio": ("gate.top_thickness_nm",),
    "gate.top_thickness_nm": ("gate.top_ratio",),
}


@dataclass(frozen=True)
class Assembled:
    """A config whose single keys are checked, but not yet the rules that join them."""

    config: Config  # less the keys that are wrong
    mistakes: list[Mistake]
    typed: dict[str, Any]  # what the user gave, with the changes
    dropped: dict[str, str]  # each typed key that a change has displaced, with the key of that change


def assembled(data: Mapping[str, Any], changes: Mapping[str, Any], origin: str, folder: Path) -> Assembled:
    """Applies changes at dotted keys, and fills in the preset and the tables. A change to None removes its key."""
    found: list[Mistake] = []
    typed = with_tables_repeated(_as_toml(data, origin), found)
    keys = [paths.split(dotted) for dotted in changes]
    given = [paths.joined(key) for key, value in zip(keys, changes.values(), strict=True) if value is not None]
    displaced = {other: name for name in given for other in DISPLACES.get(name, ()) if paths.split(other) not in keys}
    dropped = {other: name for other, name in displaced.items() if paths.get(typed, paths.split(other)) is not None}
    for other in dropped:
        typed = paths.replaced(typed, paths.split(other), None)
    for key, value in zip(keys, changes.values(), strict=True):
        if len(key) > limits.NESTING:
            raise InputError(f"--set {paths.joined(key)}: nests past the limit of {limits.NESTING}. Shorten the key.")
        try:
            # The preset goes under first, so that one term of its dephasing law can be set alone.
            inherited = paths.get(_with_preset(typed), key[:2]) if len(key) > 2 else None
            typed = typed if inherited is None else paths.replaced(typed, key[:2], inherited)
            typed = paths.replaced(typed, key, _as_toml(value, origin))
        except ValueError as error:
            found.append((key, str(error)))
    typed = with_measured_paths(typed, folder)
    filled = with_rows(_with_preset(typed), folder, found)
    config = _validate(with_index_tables(filled, folder, keys, found), found)
    if paths.get(typed, ("model", "lines")) is None and config.model.channels != "converged":
        lines = tuple(line for line in config.model.lines if line in config.model.channels)
        config = config.model_copy(update={"model": config.model.model_copy(update={"lines": lines})})
    return Assembled(config, found, typed, dropped)


def as_typed(config: Config) -> dict[str, Any]:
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


def _as_toml(value: Any, origin: str, depth: int = 0) -> Any:
    """Python's tuples, arrays and paths in TOML's types."""
    if depth > limits.NESTING:
        raise InputError(f"{origin}: nests past the limit of {limits.NESTING} levels. Simplify it.")
    if isinstance(value, Mapping):
        return {str(key): _as_toml(item, origin, depth + 1) for key, item in value.items()}
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, list | tuple):
        return [_as_toml(item, origin, depth + 1) for item in value]
    return os.fspath(value) if isinstance(value, Path) else value


def _with_preset(data: dict[str, Any]) -> dict[str, Any]:
    try:
        preset = presets()[choice(*presets())(paths.get(data, ("material", "preset")))]
    except ValueError:
        return data  # the schema reports it
    overruled = _overruled(data)
    for dotted, entry in preset.items():
        key = paths.split(dotted)
        if isinstance(data.get(str(key[0]), {}), dict) and paths.get(data, key) is None and dotted not in overruled:
            data = paths.replaced(data, key, entry.value)
    return data


def _overruled(typed: dict[str, Any]) -> set[str]:
    """The keys of a preset that give way to what the user asks for."""

    def differs(section: str, name: str, expected: str) -> bool:
        value = paths.get(typed, (section, name))
        return value is not None and plain(str(value)) != expected

    overruled: set[str] = set()
    if differs("model", "recoil", "resolved") or differs("model", "resummation", "resonant"):
        overruled.add("model.scattering")
    if overruled or differs("model", "scattering", "polaron"):
        overruled.update(("model.own_valley", "model.sea"))
    if differs("model", "own_valley", "quasiparticle"):
        overruled.add("model.sea")
    if differs("model", "resummation", "resonant"):
        overruled.add("dephasing.excited_meV")
    if differs("material", "doped_conduction_band", "dark"):
        overruled.update(f"material.{name}" for name in DARK_KEYS)
    # Under the preset's measured line, a gap of the user's would move nothing.
    gap, varied = ("material", "band_gap_eV"), ("sweep", "vary")
    if any(paths.get(typed, key) is not None for key in (gap, (*varied, *gap), (*varied, paths.joined(gap)))):
        overruled.add("material.exciton_energy_eV")
    if paths.joined(gap) in typed_names(typed.get("fit")):
        overruled.add("material.exciton_energy_eV")
    return overruled


def _validate(data: dict[str, Any], found: list[Mistake]) -> Config:
    """Builds the config less the keys that are wrong, so that the rules can still look at the rest."""
    while True:
        try:
            return Config.model_validate(data)
        except ValidationError as error:
            fresh = explain(error)
        known = {key for key, _ in found}
        found += [mistake for mistake in fresh if mistake[0] not in known]
        for key in {key[:2] for key, _ in fresh}:
            data = paths.replaced(data, key, None)
