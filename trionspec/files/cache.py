"""The cache of solved few-body problems: one sealed file for each, named by a digest of the problem.

Entries never change and appear by an atomic rename, so any number of jobs can share a folder without locks.
Two jobs that need the same missing entry both solve it, and either result will do.
"""

import errno
import hashlib
import logging
import os
import re
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import platformdirs

from trionspec.errors import TrionspecError
from trionspec.files import sealed
from trionspec.files.atomic import TEMPORARY, WriteError
from trionspec.model.complexes import GroundState, ManyCarriers
from trionspec.model.eigenbasis import Eigenbasis
from trionspec.model.emission import BoundProblem, BoundTrion
from trionspec.model.levels import ExcitonLevels, TrionLevels
from trionspec.model.problem import ThreeBody, TwoBody
from trionspec.version import NUMERICS_VERSION

Problem = TwoBody | ThreeBody | BoundProblem | ManyCarriers

_KINDS: dict[type, str] = {
    ExcitonLevels: "excitons",
    TrionLevels: "trions",
    BoundTrion: "bound",
    GroundState: "complex",
    Eigenbasis: "eigenbasis",
}
_NAME = re.compile(rf"(?P<key>trionspec-(?P<kind>{'|'.join(_KINDS.values())})-[0-9a-f]{{32}})\.h5")
_ABANDONED = 3600.0  # seconds after which no living writer holds a temporary file

log = logging.getLogger("trionspec")


def cache_folder(given: str | os.PathLike[str] | None) -> Path:
    return Path(given or os.environ.get("TRIONSPEC_CACHE") or platformdirs.user_cache_dir("trionspec"))


@dataclass
class Cache:
    folder: Path
    writable: bool = True
    spare: Path | None = None  # takes the entries that `folder` will not
    _unsaved: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def open(cls, given: str | os.PathLike[str] | None) -> Cache:
        cache = cls(cache_folder(given))
        existing = next(path for path in (cache.folder, *cache.folder.absolute().parents) if os.path.lexists(path))
        if not (os.path.isdir(existing) and os.access(existing, os.W_OK)):  # noqa: PTH112
            cache._give_up("it is read-only")
        return cache

    def holds(self, kind: type, problem: Problem) -> bool:
        key = _key(kind, problem)
        for path in self._paths(key):
            with suppress(sealed.Unreadable):  # `fetch` will say so
                if sealed.verified(path, key):
                    return True
        return False

    def fetch[Record](self, kind: type[Record], problem: Problem, solve: Callable[[], Record]) -> Record:
        key = _key(kind, problem)
        if key in self._unsaved:
            return self._unsaved[key]
        candidates = self._paths(key)[0 if self.writable else 1 :]
        for path in self._paths(key):
            present = os.path.lexists(path)
            try:
                if (record := sealed.read(path, key, kind)) is not None:
                    return record
            except sealed.Unreadable as error:
                if present:  # most likely a colleague's, and healthy
                    log.warning("the cache entry %s cannot be read (%s), and is passed over.", path, error.reason)
                    candidates = [other for other in candidates if other != path]
                continue
            if present and self.writable:
                log.warning("the cache entry %s is damaged, and is being rebuilt.", path)
        record = solve()
        self._keep(candidates, key, problem, record)
        return record

    def _keep(self, candidates: list[Path], key: str, problem: Problem, record: Any) -> None:
        for path in candidates:
            try:
                return sealed.write(path, key, repr(problem), record)
            except WriteError as error:
                self._give_up(error.reason)
        self._unsaved[key] = record

    def _paths(self, key: str) -> list[Path]:
        return [folder / f"{key}.h5" for folder in (self.folder, self.spare) if folder]

    def _give_up(self, reason: str) -> None:
        if self.writable:
            log.warning(
                "the cache %s cannot be written (%s), so new results are not kept. Choose another with --cache.",
                self.folder,
                reason,
            )
        self.writable = False


class NoCache(Cache):
    """Solves every problem anew. The hundreds of masses and screenings that a fit tries are not worth a file each."""

    def fetch[Record](self, kind: type[Record], problem: Problem, solve: Callable[[], Record]) -> Record:
        return solve()


def _key(kind: type, problem: Problem) -> str:
    digest = hashlib.sha256(f"{NUMERICS_VERSION} {problem!r}".encode()).hexdigest()
    return f"trionspec-{_KINDS[kind]}-{digest[:32]}"


@dataclass(frozen=True)
class Entry:
    path: Path
    kind: str
    size: int
    age_days: float
    state: str  # "ok", "unchecked", "damaged", "unreadable", "outdated", "newer" or "abandoned"
    problem: str


def entries(folder: Path, verify: bool) -> Iterator[Entry]:
    """Our own files in a folder, and no others."""
    try:
        listing = sorted(folder.iterdir()) if folder.exists() else []
    except OSError as error:
        raise TrionspecError(f"{folder}: cannot be listed ({error.strerror}). Check --cache.") from None
    for path in listing:
        temporary = TEMPORARY.fullmatch(path.name)
        name = _NAME.fullmatch(temporary["name"] if temporary else path.name)
        try:
            if not name or not path.is_file():
                continue
            status = path.stat()
        except OSError as error:
            if error.errno in (errno.ENOENT, errno.ESTALE):  # another job has just moved or pruned it
                continue
            raise sealed.Unreadable(path, error) from None
        age = time.time() - status.st_mtime
        if temporary and age < _ABANDONED:
            continue
        try:
            label = sealed.peek(path)
            state = _state(path, name["key"], label, verify)
        except sealed.Unreadable:
            label, state = {}, "unreadable"
        state = "abandoned" if temporary else state
        yield Entry(path, name["kind"], status.st_size, age / 86400, state, str(label.get("summary", "")))


def _state(path: Path, key: str, label: dict[str, Any], verify: bool) -> str:
    version = label.get("numerics_version")
    if not isinstance(version, int) or (verify and not sealed.verified(path, key)):
        return "damaged"
    if version != NUMERICS_VERSION:
        return "outdated" if version < NUMERICS_VERSION else "newer"
    return "ok" if verify else "unchecked"


def prune(folder: Path, older_than_days: float) -> list[Entry]:
    """Removes what can never be read again, and whatever is older than the given age."""
    doomed = [
        entry
        for entry in entries(folder, verify=True)
        if entry.state in ("damaged", "outdated", "abandoned") or entry.age_days >= older_than_days
    ]
    for entry in doomed:
        try:
            entry.path.unlink(missing_ok=True)
        except OSError as error:
            raise TrionspecError(f"{entry.path}: cannot be removed ({error.strerror}). Check --cache.") from None
    return doomed
