"""Reads a config: text, overrides, preset and tables, with all of its mistakes reported at once."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import tomli
import tomli_w
from pydantic import ValidationError

from trionspec import limits
from trionspec.config import fit_rules, paths, rules
from trionspec.config.base import as_written
from trionspec.config.contradictions import DARK_KEYS
from trionspec.config.measured_files import with_measured_paths
from trionspec.config.media import with_index_tables, with_tables_repeated, with_tables_stored_once
from trionspec.config.mistakes import Mistake, explain
from trionspec.config.paths import Key
from trionspec.config.schema import Config
from trionspec.config.screening import table_warnings, with_rows
from trionspec.config.sections.fit import typed_names
from trionspec.config.sheet_rules import sheet_notices
from trionspec.config.values import choice, plain
from trionspec.errors import InputError
from trionspec.model.axes import AXES, POLARIZATION, VOLTAGES
from trionspec.model.presets import presets
from trionspec.readers.text.decoding import read_text

_MOST_SHOWN = 50


def parse_toml(text: str, origin: str) -> dict[str, Any]:
    """Parses TOML, and explains a mistake in its syntax. `origin` names the text in messages."""
    try:
        return tomli.loads(text)
    except tomli.TOMLDecodeError as error:
        line = text.split("\n")[error.lineno - 1].strip()
        raise InputError(f"{origin}: is not valid TOML: {error}, in {line[:80]!r}. {_toml_remedy(line)}") from None
    except RecursionError, ValueError:
        raise InputError(f"{origin}: nests past the limit, or holds an endless number. Simplify it.") from None


def _toml_remedy(line: str) -> str:
    code = line.partition("#")[0]
    if "\\" in code:
        return paths.BACKSLASH
    if not code.isascii():
        return 'Use plain quotes ("), minus signs and spaces: a word processor may have changed them.'
    if re.search(r"=\s*[+-]?\d+,\d", code):
        return "Write numbers with a decimal point."
    return 'Each line reads key = value, each key stands once, numbers carry no unit, and names go in "quotes".'


def parse_overrides(assignments: Iterable[str], flag: str = "--set") -> dict[str, Any]:
    """Parses `section.key=value`. A value that is not TOML is a name that the shell took the quotes off."""
    overrides = {}
    for assignment in assignments:
        dotted, equals, text = assignment.partition("=")
        if not (equals and dotted.strip()):
            raise InputError(f"{flag} {assignment}: write it as section.key=value, such as environment.epsilon=4.5.")
        try:
            (overrides[dotted],) = tomli.loads(f"value = {text}").values()
        except RecursionError, ValueError:
            overrides[dotted] = text.strip()
    return overrides


def read_config(path: Path, overrides: Mapping[str, Any], command: str | None = None) -> Config:
    """Reads and checks the config in a TOML file."""
    text = read_text(path, fit_rules.size_limit(path))
    return build_config(parse_toml(text, str(path)), overrides, str(path), path.parent, command)


def build_config(
    data: Mapping[str, Any],
    overrides: Mapping[str, Any],
    origin: str,
    folder: Path,
    command: str | None = None,
) -> Config:
    """Checks a config's data, after its overrides, its preset and its tables are filled in.

    `origin` names the data in messages, and `folder` is where relative paths start.
    """
    found: list[Mistake] = []
    typed = with_tables_repeated(_as_toml(data, origin), found)
    overridden = [paths.split(dotted) for dotted in overrides]
    for key, value in zip(overridden, overrides.values(), strict=True):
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
    config = _validate(with_index_tables(filled, folder, overridden, found), found)
    if paths.get(typed, ("model", "lines")) is None and config.model.channels != "converged":
        lines = tuple(line for line in config.model.lines if line in config.model.channels)
        config = config.model_copy(update={"model": config.model.model_copy(update={"lines": lines})})
    found += [mistake for mistake in rules.mistakes(config, command) if not _follows(mistake[0], found)]
    _refuse(found, origin, overridden)

    varied = set(map(paths.split, config.sweep.vary or ()))
    config._origin = origin
    config._overridden = tuple(overridden)
    config._names_scattering = paths.get(_with_preset(typed), ("model", "scattering")) is not None
    config._notices = tuple(
        f"{origin}: {paths.joined(key)} has no effect {reason}. Remove it."
        for key, reason in rules.idle_keys(config).items()
        if paths.get(typed, key) is not None or key in varied
    ) + tuple(
        f"--set {paths.joined(key)} has no effect {reason}."
        for key in overridden
        if (reason := rules.passed_over(config, command, key))
    )
    config._notices += tuple(fit_rules.unread_values(config, command))
    config._notices += tuple(f"{origin}: {warning}" for warning in (*table_warnings(config), *sheet_notices(config)))
    return config


def require(config: Config, command: str) -> None:
    """Refuses a config that lacks what this command needs."""
    _refuse(list(rules.mistakes(config, command)), config._origin, [])


def with_values(config: Config, values: Mapping[str, Any]) -> Config:
    """Copies a config with values that the program chose, at dotted keys."""
    sections = {paths.split(dotted)[0] for dotted in values}
    data = {name: as_written(section) for name, section in config if name in sections and section is not None}
    for dotted, value in values.items():
        data = paths.replaced(data, paths.split(dotted), value)
    try:
        changed = Config.model_validate(data)
    except ValidationError as error:
        _refuse(explain(error), config._origin, [])
    return config.model_copy(update={str(name): getattr(changed, str(name)) for name in sections})


def axis_key(name: str) -> str:
    """The config key that a dimension of a sweep or a map steps."""
    if name == POLARIZATION:
        return "spectrum.polarization"
    if name in AXES:
        return AXES[name].key
    return name if "." in name else f"doping.{name}"


def at_point(config: Config, point: Mapping[str, Any]) -> Config:
    """The config at one point of a sweep or a map. Axes are named as in a result: `gate_V`, or a dotted key."""
    values = {axis_key(axis): value for axis, value in point.items()}
    if not point.keys().isdisjoint(VOLTAGES):
        values |= {"doping.carrier": None, "doping.density_cm2": None}
    elif "density_cm2" in point and config.doping.gate_V is not None:
        carrier = config.doping.carrier or rules.carriers(config)[0]  # an earlier axis may have set it
        values = {"doping.gate_V": None, "doping.top_gate_V": None, "doping.carrier": carrier} | values
    return with_values(config, values)


def resolved(config: Config) -> dict[str, Any]:
    """Every key that has an effect, with presets, defaults and tables written out."""
    data = with_tables_stored_once(config.to_dict())
    for key in rules.idle_keys(config):
        data = paths.replaced(data, key, None)
    if config.model.scattering == "dilute" and not config._names_scattering:  # so that a rerun still warns of it
        data = paths.replaced(data, ("model", "scattering"), None)
    # [emission] acts even when it is empty.
    return {name: section for name, section in data.items() if section or name == "emission"}


def to_toml(config: Config) -> str:
    """Writes out the resolved config, with a comment for each fitted value of its preset."""
    marks = "".join(f"# {key} is the preset's, fitted to {target}\n" for key, target in fitted_keys(config).items())
    return marks + tomli_w.dumps(resolved(config))


def fitted_keys(config: Config) -> dict[str, str]:
    """The keys that keep a fitted value of the preset, each with the measurement that it was fitted to."""
    if not config.material.preset:
        return {}
    data = resolved(config)

    def kept(value: Any, preset: Any) -> bool:
        return (
            preset.items() <= value.items() if isinstance(value, dict) and isinstance(preset, dict) else value == preset
        )

    return {
        key: entry.fitted_to
        for key, entry in presets()[config.material.preset].items()
        if entry.fitted_to and kept(paths.get(data, paths.split(key)), entry.value)
    }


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
        overruled.update(("model.scattering", "model.own_valley"))
    if differs("model", "scattering", "polaron"):
        overruled.add("model.own_valley")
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


def _follows(key: Key, found: list[Mistake]) -> bool:
    """Whether a broken rule may be no more than the result of a mistake that is reported already."""
    wrong = {other[:2] for other, _ in found}
    if key[0] in ("material", "dephasing") and wrong & {
        ("material",),
        ("material", "preset"),
        ("environment", "screening"),
    }:
        return True
    if key[0] == "sheets" and any(other[0] in ("stack", "material", "dephasing", "gate") for other in wrong):
        return True
    if key[:2] == ("sweep", "vary") and any(paths.split(str(key[2]))[:2] == other for other in wrong):
        return True
    return key[:1] in wrong or key[:2] in wrong


def _refuse(found: list[Mistake], origin: str, overridden: list[Key]) -> None:
    lines = []
    for key, message in found[:_MOST_SHOWN]:
        from_flag = any(
            key[: len(other)] == other[: len(key)] for other in overridden if len(key) > 1 or len(other) < 3
        )
        lines.append(f"{origin}: {paths.joined(key)}{' (from --set)' if from_flag else ''}: {message}")
    if len(found) > _MOST_SHOWN:
        lines.append(f"{origin}: and {len(found) - _MOST_SHOWN} more mistakes.")
    if lines:
        raise InputError("\n".join(lines))
