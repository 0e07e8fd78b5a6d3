"""The public ways to get a `Config`."""

from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

from trionspec.config.loading import build_config, changed_copy, read_config
from trionspec.config.schema import Config
from trionspec.config.values import choice
from trionspec.errors import InputError
from trionspec.files.atomic import write_bytes
from trionspec.files.results import is_result
from trionspec.model.presets import presets
from trionspec.workflows.results.outputs import PathLike, stored_config


def load_config(
    source: PathLike | Mapping[str, Any] | Config,
    overrides: Mapping[str, Any] | None = None,
    *,
    command: str | None = None,
) -> Config:
    """Reads and checks a config, and fills in its preset.

    Args:
        source: A TOML file, a result file whose stored config is wanted, or a dict laid out like the TOML. It can
            also be a config, of which you then get a changed copy.
        overrides: Values by dotted key, which replace those of the source, as `--set` does. None removes a key.
        command: The name of a command, such as "sweep", to check also what only that command needs.

    Returns:
        The frozen config, which the other functions take.

    Raises:
        InputError: It lists every mistake, each with its key and a remedy.

    Examples:
        >>> config = trionspec.load_config({"material": {"preset": "MoSe2/hBN-v4"}}, {"doping.density_cm2": 1e11})
        >>> config.doping.density_cm2
        100000000000.0
        >>> trionspec.load_config(config, {"doping.temperature_K": 77}).doping.temperature_K
        77.0
    """
    if isinstance(source, Config):
        return changed_copy(source, overrides or {}, command)
    if isinstance(source, Mapping):
        return build_config(source, overrides or {}, "config", Path(), command)
    path = Path(source)
    return (stored_config if is_result(path) else read_config)(path, dict(overrides or {}), command)


def write_template(path: Path, force: bool, preset: str) -> Path:
    """Writes a commented config that starts from a preset, and returns its path."""
    try:
        text = _template(choice(*presets())(preset))
    except ValueError as error:
        raise InputError(f"--preset: {error}") from None
    path = path / "trionspec.toml" if path.is_dir() else path
    if path.exists() and not force:
        raise InputError(f"{path}: exists already. Name another file, or add --force to replace it.")
    write_bytes(path, text.encode())
    return path


def _template(preset: str) -> str:
    """Fills in the template for a preset.

    What the preset brings stands as a comment, and what it lacks gets a first guess.
    """
    known = {key: entry.value for key, entry in presets()[preset].items()}
    line = known.get("material.exciton_energy_eV")
    return Template(files("trionspec").joinpath("data/template.toml.in").read_text("utf-8")).substitute(
        preset=f'"{preset}"'.ljust(23),
        line=f"{line or 1.65:<10}",
        epsilon=(
            f"# epsilon = {known['environment.epsilon']}" if "environment.epsilon" in known else "epsilon = 4.5"
        ).ljust(32),
        width=("# exciton_meV = 1.0" if "dephasing.exciton_meV" in known else "exciton_meV = 2.0").ljust(32),
        start=f"{(line or 1.65) - 0.06:.2f}",
        stop=f"{(line or 1.65) + 0.06:.2f}",
    )
