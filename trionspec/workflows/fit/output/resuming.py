"""Which earlier files in the output folder a fit may go on from or replace, and where a stopped fit keeps its point."""

import logging
import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from trionspec.config.checks.fit_rules import STOPPED_HEADING
from trionspec.config.identity import difference, differing_keys, fit_digest, listed
from trionspec.config.loading import build_config, parse_toml, read_config
from trionspec.config.schema import Config
from trionspec.config.sections.fit import Fit
from trionspec.errors import InputError
from trionspec.files.atomic import write_bytes
from trionspec.files.results import open_result
from trionspec.model.commands import COMMANDS
from trionspec.workflows.fit.output import files
from trionspec.workflows.fit.sources import Sources
from trionspec.workflows.results import outputs

log = logging.getLogger("trionspec")

_HEADING = f"{STOPPED_HEADING} It has no errors, and no other file here belongs to it. Start: "
_REMEDY = "Choose another --out, or add --force to replace it."


@dataclass(frozen=True)
class Start:
    """What tells one fit from another: the config that it begins with, and the arrays that it was handed."""

    config: Config
    arrays: str = ""  # their digest

    @classmethod
    def of(cls, sources: Sources) -> Self:
        return cls(sources.config, sources.digest)

    def digest(self, steered_as: Config | None = None) -> str:
        """Hashes it. The files of a fit hold its config only with the values moved."""
        return "-".join(filter(None, (fit_digest(self.config, steered_as), self.arrays)))

    def began(self, digest: str, stored: Config) -> bool:
        """Tells whether a stored fit began with this start, however its search was steered."""
        return digest in (self.digest(), self.digest(steered_as=stored))

    def has_arrays_of(self, digest: str) -> bool:
        return digest.partition("-")[2] == self.arrays

    def may_replace(self, digest: str, stored: Config) -> bool:
        """Tells whether a stored fit began with this start, or ended where this one goes on from."""
        goes_on = self.has_arrays_of(digest) and not difference(stored, self.config, "fit")
        return goes_on or self.began(digest, stored)


def refuse_to_overwrite(folder: Path, start: Start) -> None:
    """Raises an `InputError` unless each fit in the folder began with this start, or is one that it goes on from."""
    stopped = [path for path in _stopped_paths(folder) if _start_digest(path)]
    for path in stopped:
        if not _may_replace(path, start):
            raise InputError(f"{path}: is in the way, and holds a stopped fit of a different config. {_REMEDY}")
    if not os.path.lexists(main := folder / files.MAIN):
        if all(path in stopped or not os.path.lexists(path) for path in map(folder.joinpath, COMMANDS["fit"].files)):
            return
    elif found := _finished(main):
        digest, stored, first = found
        if digest in map(_start_digest, stopped) or start.may_replace(digest, stored):
            return
        keys = _changed_keys(start.config, stored, first)
        problem = f"a different config ({listed(keys)})" if keys else "a fit to other data"
        raise InputError(f"{main}: holds the result of {problem}. {_REMEDY}")
    outputs.refuse_to_overwrite(folder, "fit", start.config)


def _finished(main: Path) -> tuple[str, Config, Config | None] | None:
    """Reads from a fit.h5 the digest of its start, its fitted config, and since format 4 the one that it began with."""
    with suppress(InputError):
        with open_result(main) as file:
            digest, text = str(file.attrs.get("start_digest")), file.attrs.get("start_config")
        first = build_config(parse_toml(str(text), str(main)), {}, str(main), main.parent) if text else None
        return digest, outputs.stored_config(main), first
    return None


def _changed_keys(config: Config, fitted: Config, first: Config | None) -> list[str]:
    """Lists what the user has changed, in the config that a stored fit began with or in the one that it wrote."""
    if first:
        return min((differing_keys(other, config, "fit") for other in (first, fitted)), key=len)
    keys, moved = differing_keys(fitted, config, "fit"), (*(fitted.fit or Fit()).moved, "fit.per_spectrum_values")
    return [key for key in keys if not key.startswith(moved) and not any(n.startswith(key) for n in moved)] or keys


def stopped_point(folder: Path, start: Start) -> Config | None:
    """Reads the point at which an earlier run from this start was stopped, if there is one."""
    for path in reversed(_stopped_paths(folder)):
        with suppress(InputError):
            if (digest := _start_digest(path)) and start.began(digest, stopped := read_config(path, {}, "fit")):
                log.info("going on from %s, where this fit was stopped", path)
                return stopped
    return None


def keep(folder: Path, start: Start, best: Config, template: str, force: bool) -> None:
    """Writes the best point of a stopped fit to fitted.toml. If a finished fit has that, it goes beside it."""
    with outputs.publishing(folder, "fit", start.config, force=True):
        first, second = _stopped_paths(folder)
        is_taken = os.path.lexists(folder / files.MAIN) or (os.path.lexists(first) and not _start_digest(first))
        for path in (second,) if is_taken else (first, second):
            if force or not os.path.lexists(path) or _may_replace(path, start):
                write_bytes(path, files.config_text(best, template, [_HEADING + start.digest()], "fitted so far"))
                log.warning("the fit is unfinished. Its best point is in %s, which `trionspec fit` goes on from.", path)
                return
    log.warning("the fit is unfinished, and its best point is not kept: other fits have taken %s.", folder)


def _stopped_paths(folder: Path) -> tuple[Path, Path]:
    return folder / files.FITTED, folder / files.STOPPED


def _start_digest(path: Path) -> str | None:
    """Reads the digest of what a stopped fit began with. Any other file has none."""
    with suppress(OSError), path.open(encoding="utf-8", errors="replace") as file:
        if (line := file.readline(500)).startswith(_HEADING):
            return line.removeprefix(_HEADING).strip()
    return None


def _may_replace(path: Path, start: Start) -> bool:
    """Tells whether a file is a stopped fit that began with this start, or that this start goes on from."""
    if not (digest := _start_digest(path)):
        return False
    try:
        return start.may_replace(digest, read_config(path, {}))
    except InputError:
        return digest == start.digest()
