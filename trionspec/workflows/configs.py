"""The public ways to get a `Config`."""

from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path
from typing import Any

from trionspec.config.loading import build_config, read_config
from trionspec.config.rules import Command
from trionspec.config.schema import Config
from trionspec.errors import InputError
from trionspec.files.atomic import write_bytes
from trionspec.files.results import is_result
from trionspec.workflows.outputs import PathLike, stored_config


def load_config(
    source: PathLike | Mapping[str, Any],
    overrides: Mapping[str, Any] | None = None,
    *,
    command: Command | None = None,
) -> Config:
    """Reads a TOML file, the config stored in a result file, or a dict laid out like the TOML.

    `overrides` maps dotted keys to values, as in {"doping.density_cm2": 1e11}. Raises an `InputError` that lists
    every mistake; with `command`, also what only that command needs.
    """
    if isinstance(source, Mapping):
        return build_config(source, overrides or {}, "config", Path(), command)
    path = Path(source)
    return (stored_config if is_result(path) else read_config)(path, dict(overrides or {}), command)


def write_template(path: Path, force: bool) -> Path:
    path = path / "trionspec.toml" if path.is_dir() else path
    if path.exists() and not force:
        raise InputError(f"{path}: exists already. Name another file, or add --force to replace it.")
    write_bytes(path, files("trionspec").joinpath("data/template.toml").read_bytes())
    return path
