"""Saves a state as a config, with the comments of the user's own file, and never over a file unasked."""

from pathlib import Path

from trionspec.config import paths
from trionspec.config.checks.fit_rules import RESULT_HEADING
from trionspec.config.datasets import home_of
from trionspec.errors import InputError
from trionspec.explorer.state import State
from trionspec.files.atomic import write_bytes
from trionspec.workflows.fit.output.files import fitted_text
from trionspec.workflows.fit.output.toml_file import as_toml


def first_name(state: State) -> Path:
    """Suggests a file beside the user's own."""
    origin = Path(state.config._origin)
    return origin.with_name(f"{origin.stem}-explored.toml") if origin.is_file() else Path("explored.toml")


def save(state: State, template: str, name: str, replace: bool) -> Path:
    """Writes the config to a file, and gives its path. Raises `FileExistsError` if that would lose another text."""
    text = _text(state, template)
    try:
        if (path := Path(name).expanduser()).suffix != ".toml":
            raise ValueError("a config's name ends in .toml")
        if not (replace or (path.is_file() and path.read_bytes() == text)):
            path.touch(exist_ok=False)
    except FileExistsError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"{name}: cannot be written ({reason}). Name another file.") from None
    write_bytes(path, text)
    return path.resolve()


def _text(state: State, template: str) -> bytes:
    """Writes the config with a mark beside each value that a fit gave, and beside no other."""
    config, fit = state.config, state.fit
    if fit and config is fit.config and {name for name, _ in state.fitted} <= {*state.settings.moved}:
        return fitted_text(config, template, fit)
    remarks = {}
    for name, dataset in state.fitted:
        home = home_of(config, dataset) if dataset else ()
        if name not in state.settings.per_spectrum:
            remarks[(*home, "set", name) if home else paths.split(name)] = state.fit_remark(name, dataset)
    header = []
    if fit and state.fitted:
        outcome = "a fit" if fit.converged else "a fit that DID NOT CONVERGE"
        header = [f"{RESULT_HEADING} {outcome}, changed by hand afterwards."]
        header += [f"# warning of that fit: {warning}" for warning in fit.warnings]
    return as_toml(config, template, header, remarks).lstrip("\n").encode("utf-8", "replace")
