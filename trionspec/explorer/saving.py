"""Saves a state as a config, with the comments of the user's own file, and never over a file unasked."""

from pathlib import Path

from trionspec.config import paths
from trionspec.errors import InputError
from trionspec.explorer.state import State
from trionspec.files.atomic import write_bytes
from trionspec.workflows.fit.files import fitted_text
from trionspec.workflows.fit.toml_file import as_toml


def first_name(state: State) -> Path:
    """Suggests a file beside the user's own."""
    origin = Path(state.config._origin)
    return origin.with_name(f"{origin.stem}-explored.toml") if origin.is_file() else Path("explored.toml")


def save(state: State, template: str, path: Path, replace: bool) -> None:
    """Writes the config, with each fitted value marked. Raises `FileExistsError` unless it may replace the file."""
    if path.suffix != ".toml":
        raise InputError(f"{path}: is no name for a config. End it in .toml.")
    if state.fit:
        text = fitted_text(state.config, template, state.fit)
    else:
        remarks = {
            paths.split(name): "fitted so far" for name in state.fitted if name not in state.settings.per_spectrum
        }
        text = as_toml(state.config, template, (), remarks).lstrip("\n").encode("utf-8", "replace")
    try:
        if not replace:
            path.touch(exist_ok=False)
    except FileExistsError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(
            f"{path}: cannot be written ({getattr(error, 'strerror', error)}). Name another file."
        ) from None
    write_bytes(path, text)
