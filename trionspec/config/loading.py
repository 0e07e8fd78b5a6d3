"""Reads a config: text, overrides, preset and tables, with all of its mistakes reported at once."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import tomli
import tomli_w
from pydantic import ValidationError

from trionspec.caveats import note, prefixed
from trionspec.config import paths, rules
from trionspec.config.assembly import DISPLACES, Assembled, as_typed, assembled
from trionspec.config.base import Table, as_written
from trionspec.config.checks import fit_rules
from trionspec.config.checks.mistakes import Mistake, explain
from trionspec.config.checks.sheet_rules import sheet_notices
from trionspec.config.named_files.media import with_tables_stored_once
from trionspec.config.named_files.screening import table_warnings
from trionspec.config.paths import Key
from trionspec.config.schema import Config, Source
from trionspec.errors import InputError
from trionspec.model.axes import AXES, DENSITY, POLARIZATION
from trionspec.model.commands import COMMANDS
from trionspec.model.presets import presets
from trionspec.readers.text.decoding import read_text

_MOST_SHOWN = 50
# To leave these out is not the same as to give their defaults: a run warns if nobody has chosen the theory, and
# `track` fits a background that is not given.
ONLY_IF_GIVEN = ("model", "scattering"), ("material", "background_nm")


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
    made, overridden = assembled(data, overrides, origin, folder), [paths.split(dotted) for dotted in overrides]
    config, found = made.config, made.mistakes
    found += [mistake for mistake in rules.mistakes(config, command) if not _follows(mistake[0], found)]
    _refuse(found, origin, overridden)
    return config._from(Source(origin, tuple(overridden), tuple(_unused_input(made, overridden, origin, command))))


def _unused_input(made: Assembled, overridden: list[Key], origin: str, command: str | None) -> Iterator[str]:
    """Warns of each key and table that the user gave, and that does not count."""
    config = made.config
    varied = set(map(paths.split, config.sweep.vary or ()))
    for key, reason in rules.idle_keys(config).items():
        if paths.get(made.typed, key) is not None or key in varied:
            yield note(f"{origin}: {paths.joined(key)} has no effect {reason}. Remove it.")
    for key in overridden:
        if why := rules.passed_over(config, command, key):
            yield f"--set {paths.joined(key)} has no effect {why}."
    for dropped, by in made.dropped.items():
        yield note(f"{origin}: {dropped} is dropped, since {by} was set in its place.")
    yield from prefixed(f"{origin}: ", table_warnings(config))


def changed_copy(config: Config, overrides: Mapping[str, Any], command: str | None = None) -> Config:
    """Makes the config that these overrides would make of the original's file."""
    copy = build_config(as_typed(config), overrides, config._origin, Path(config._origin).parent, command)
    return copy._from(replace(copy._source, overridden=config._source.overridden + copy._source.overridden))


def notices(config: Config, command: str) -> tuple[str, ...]:
    """Warns of all in a config that a command does not use."""
    of_sheets = prefixed(f"{config._origin}: ", sheet_notices(config, COMMANDS[command].reads_data))
    return *config._source.notices, *fit_rules.unread_values(config, command), *of_sheets


def require(config: Config, command: str) -> None:
    """Refuses a config that lacks what this command needs."""
    require_loaded(config)
    _refuse(list(rules.mistakes(config, command)), config._origin, [])


def require_loaded(config: object) -> None:
    """Refuses a path or a dict where a public function takes a config."""
    if not isinstance(config, Config):
        raise InputError(f"config: is a {type(config).__name__}. Pass what trionspec.load_config makes of it.")


def with_values(config: Config, values: Mapping[str, Any]) -> Config:
    """Copies a config with values that the program chose, at dotted keys."""
    sections = {paths.split(dotted)[0] for dotted in values}
    data = {name: _given(section) for name, section in config if name in sections and section is not None}
    for dotted, value in values.items():
        data = paths.replaced(data, paths.split(dotted), value)
    try:
        changed = Config.model_validate(data)
    except ValidationError as error:
        _refuse(explain(error), config._origin, [])
    return config.model_copy(update={str(name): getattr(changed, str(name)) for name in sections})


def _given(section: Any) -> Any:
    """Writes a section as TOML would hold it, less its defaults, so that these stay apart from a user's choice."""
    keys = as_written(section)
    return (
        {name: keys[name] for name in keys if name in section.model_fields_set} if isinstance(section, Table) else keys
    )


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
    if DENSITY.key in values and config.doping.gate_V is not None:  # the gate's carrier stays
        values = {"doping.carrier": config.doping.carrier or rules.carriers(config)[0]} | values
    displaced = {other: None for key in values if key.startswith("doping.") for other in DISPLACES.get(key, ())}
    return with_values(config, displaced | values)


def resolved(config: Config) -> dict[str, Any]:
    """Every key that has an effect, with presets, defaults and tables written out."""
    data = with_tables_stored_once(config.to_dict())
    for key in rules.idle_keys(config):
        data = paths.replaced(data, key, None)
    for section, name in ONLY_IF_GIVEN:
        if name not in getattr(config, section).model_fields_set:
            data = paths.replaced(data, (section, name), None)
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
