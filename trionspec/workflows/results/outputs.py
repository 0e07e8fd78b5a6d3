"""The output folder: which files a command owns there, and that it overwrites no other config's result."""

import os
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import Any

from trionspec.config import paths
from trionspec.config.identity import difference
from trionspec.config.loading import build_config, parse_toml
from trionspec.config.schema import Config
from trionspec.errors import InputError
from trionspec.files.atomic import TEMPORARY, WriteError, before_replacing, prepare_folder
from trionspec.files.locks import lock
from trionspec.files.results import open_result
from trionspec.model.commands import COMMANDS
from trionspec.version import NUMERICS_VERSION

PathLike = str | os.PathLike[str]
_BACKGROUND = "material", "background_nm"


def stored_config(path: Path, overrides: dict[str, Any] | None = None, command: str | None = None) -> Config:
    """Reads the config that a result file holds."""
    with open_result(path) as file:
        data = parse_toml(str(file.attrs["config"]), str(path))
        # Up to format 4 this default was written out, and stood for a key that was not given.
        if file.attrs["format_version"] <= 4 and paths.get(data, _BACKGROUND) == 0:
            data = paths.replaced(data, _BACKGROUND, None)
    return build_config(data, overrides or {}, str(path), path.parent, command)


def refuse_to_overwrite(folder: Path, command: str, config: Config) -> None:
    """Raises an `InputError` if the folder holds this command's files, and they are not of this config."""
    main, *others = (folder / name for name in COMMANDS[command].files)
    # Looked for first: a run that is publishing just now writes them after its main file.
    strangers = [path for path in others if os.path.lexists(path)]
    if os.path.lexists(main):
        try:
            keys = difference(stored_config(main), config, command)
        except InputError as error:
            problem = f"{error}\n{main}: is in the way, and is no result that this release can read."
        else:
            problem = keys and f"{main}: holds the result of a different config ({keys})."
    else:
        problem = f"{strangers[0]}: is in the way, and has no {main.name} beside it." if strangers else ""
    if problem:
        raise InputError(f"{problem} Choose another --out, or add --force to replace it.")


def claim(out: PathLike, command: str, config: Config, force: bool, needed: int = 1_000_000) -> Path:
    """Makes the output folder, and checks that the result may and can be written there."""
    folder = Path(out)
    if not force:
        refuse_to_overwrite(folder, command, config)
    if _leftovers(folder, command):  # they may take the room that is asked for
        with _lock(folder, command):
            _remove_leftovers(folder, command)
    prepare_folder(folder, needed)
    return folder


@contextmanager
def publishing(folder: Path, command: str, config: Config, force: bool) -> Iterator[None]:
    """Goes around the writing of a result, its tables and its figures, and lets one run at a time do that.

    A run that has been overtaken by one of a different config since its `claim` is refused here.
    """
    main = folder / COMMANDS[command].files[0]
    with _lock(folder, command) as require_lock:
        if not force:
            refuse_to_overwrite(folder, command, config)

        def make_way(path: Path) -> None:
            require_lock()
            # Not sooner, so that a full disk leaves the old result whole. Not later, so that a kill leaves no mixture.
            if path == main and (force or _is_outdated(main)):
                remove(folder, (*COMMANDS[command].files[1:], *COMMANDS[command].figures))

        with before_replacing(make_way):
            yield
        _remove_leftovers(folder, command)


def _lock(folder: Path, command: str) -> AbstractContextManager[Callable[[], None]]:
    return lock(folder / f".{command}.turn")  # every release must look for the same name


def _is_outdated(main: Path) -> bool:
    if not main.exists():
        return False
    with open_result(main) as file:
        return bool(file.attrs["numerics_version"] != NUMERICS_VERSION)


def remove(folder: Path, names: Iterable[str]) -> None:
    """Deletes tables by name, and figures by stem in any format."""
    for name in names:
        for suffix in ("",) if "." in name else (".png", ".pdf", ".svg"):
            try:
                (folder / (name + suffix)).unlink(missing_ok=True)
            except OSError as error:  # it would pass for a part of the new result
                raise WriteError(folder / (name + suffix), error) from None


def _leftovers(folder: Path, command: str) -> list[Path]:
    """Finds the temporary files of killed runs. Only the lock's holder can be sure that they are no living run's."""
    found = []
    with suppress(OSError):
        for path in folder.glob(".*.tmp"):
            name = match["name"] if (match := TEMPORARY.fullmatch(path.name)) else ""
            unlocked = Path(name).stem in (*COMMANDS[command].figures, "probe")  # as `plot` and `claim` write them
            if name in COMMANDS[command].files or (unlocked and path.stat().st_mtime < time.time() - 10):
                found.append(path)
    return found


def _remove_leftovers(folder: Path, command: str) -> None:
    for path in _leftovers(folder, command):
        with suppress(OSError):
            path.unlink()


def figures(folder: Path, command: str, wanted: bool) -> list[Path]:
    """Draws the figures of the result that a command has just written, if they are wanted."""
    if not wanted:
        return []
    from trionspec.figures import plot  # matplotlib takes half a second to import

    return plot(folder / COMMANDS[command].files[0])
