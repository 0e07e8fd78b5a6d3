"""The unfinished state of a sweep: DIR/sweep.parts/<fingerprint>/ with one sealed file for each batch."""

import logging
import re
import shutil
from contextlib import suppress
from pathlib import Path

from trionspec.config.identity import difference
from trionspec.config.loading import build_config, parse_toml, to_toml
from trionspec.errors import InputError, TrionspecError
from trionspec.files import sealed
from trionspec.files.atomic import WriteError, write_bytes
from trionspec.sweeps.batches import Part
from trionspec.sweeps.plan import Plan

ROOT = "sweep.parts"
_CONFIG = "config.toml"
FINGERPRINT = re.compile(r"[0-9a-f]{16}(-check)?")
_RECEIPT = re.compile(r"shard-(\d+)-of-([1-9]\d*)\.(started|done)")

log = logging.getLogger("trionspec")


class Parts:
    """The parts of one sweep in an output folder."""

    def __init__(self, out: Path, plan: Plan) -> None:
        self.out, self.plan, self.folder = out, plan, out / ROOT / plan.fingerprint

    def begin(self) -> None:
        """Writes the config beside the parts.

        The folder's name vouches for the parts, so a config that was damaged or lost is simply written again.
        """
        text = to_toml(self.plan.config).encode()
        with suppress(sealed.Unreadable):
            if sealed.contents(self.folder / _CONFIG) == text:
                return
        write_bytes(self.folder / _CONFIG, text)

    @property
    def standing(self) -> bool:
        """Whether the parts' config is there.

        False before `begin`, and once another run has merged or discarded these parts.
        """
        return (self.folder / _CONFIG).exists()

    def _locate(self, number: int) -> tuple[Path, str]:
        return self.folder / f"part-{number:07d}.h5", f"{self.folder.name}/{number}"

    def write(self, number: int, part: Part) -> None:
        try:
            sealed.write(*self._locate(number), "failed" if any(part.failures) else "done", part)
        except WriteError:
            if self.standing:  # else the folder was removed under our hands, which the caller looks out for
                raise

    def read(self, number: int) -> Part | None:
        return sealed.read(*self._locate(number), Part)

    def present(self, number: int) -> bool:
        return sealed.verified(*self._locate(number)) is not None

    def claims_done(self, number: int) -> bool:
        """Whether a part's label says that it is done.

        A batch with a failed point is tried again, and so is one that cannot be read.
        """
        try:
            return sealed.peek(self._locate(number)[0]).get("summary") == "done"
        except sealed.Unreadable:
            return False

    def done(self, number: int) -> bool:
        return self.claims_done(number) and self.present(number)

    def sign(self, shard: tuple[int, int], state: str) -> None:
        write_bytes(self.folder / f"shard-{shard[0]}-of-{shard[1]}.{state}", b"")

    def missing_shards(self) -> tuple[list[int], int]:
        """The unfinished shards and the count of all, for the way of sharding that is nearest to its end."""
        receipts = [match for path in _listing(self.folder) if (match := _RECEIPT.fullmatch(path.name))]
        done = {(int(match[1]), int(match[2])) for match in receipts if match[3] == "done"}

        def missing(count: int) -> list[int]:
            return [
                index
                for index in range(count)
                if (receipts and (index, count) not in done)
                or not all(map(self.present, self.plan.shard(index, count)))
            ]

        counts = {int(match[2]) for match in receipts} or {1}
        return min(((missing(count), count) for count in counts), key=lambda pair: len(pair[0]) / pair[1])


def _listing(folder: Path) -> list[Path]:
    """Lists a folder. Unlike a glob, it does not take a folder that it may not read for an empty one."""
    try:
        return sorted(folder.iterdir())
    except FileNotFoundError, NotADirectoryError:
        return []
    except OSError as error:
        raise sealed.Unreadable(folder, error) from None


def _folders(out: Path) -> list[Path]:
    return [folder for folder in _listing(out / ROOT) if FINGERPRINT.fullmatch(folder.name)]


def _plan_of(folder: Path) -> Plan | None:
    """Reads the plan of a folder of parts.

    None for an orphan. The config is our own file, so the limit on the size of users' files does not apply.
    """
    path = folder / _CONFIG
    text = sealed.contents(path).decode(errors="replace")
    if not text and not path.exists():
        return None
    config = build_config(parse_toml(text, str(path)), {}, str(path), folder, "sweep")
    return Plan(config, folder.name.endswith("-check"))


def plans_in(out: Path) -> dict[Path, Plan]:
    """The sweeps that have parts in an output folder. Those of another release are not under their fingerprint."""
    plans = {}
    for folder in _folders(out):
        try:
            if plan := _plan_of(folder):
                plans[folder] = plan
        except InputError as error:
            raise InputError(
                f"{error}\n{folder}: its config is damaged, or comes from another release of trionspec. Run the "
                "shards again, which keeps every part that fits."
            ) from None
    return plans


def orphans(out: Path) -> list[Path]:
    """Folders of parts without their config, as a kill during the clean-up leaves them."""
    return [folder for folder in _folders(out) if all(path.name != _CONFIG for path in _listing(folder))]


def clear_way(found: Parts, force: bool) -> None:
    """Refuses to work beside the parts of a different config, or with `force` removes them."""
    for folder in _folders(found.out):
        if folder != found.folder and (obstacle := _obstacle(folder, found)):
            if not force:
                raise InputError(f"{obstacle} another --out, or add --force to discard them.")
            _remove(folder)


def _obstacle(folder: Path, found: Parts) -> str:
    """Why these parts are in the way, up to the remedies that always apply. Nothing if they are not."""
    try:
        other = _plan_of(folder)
    except TrionspecError as error:
        return f"{error}\n{found.out}: holds unfinished parts whose config this release cannot read. Choose"
    if other is None:
        return ""
    keys = difference(other.config, found.plan.config, "sweep")
    if folder.name == other.fingerprint:
        return keys and f"{found.out}: holds unfinished parts of a different config ({keys}). Finish that sweep, choose"
    if keys:
        return f"{found.out}: holds unfinished parts of a different config ({keys}) from another release. Choose"
    if not found.standing:
        log.info("the parts in %s come from another release of trionspec, and are computed again.", folder)
    return ""


def discard(out: Path, plan: Plan) -> None:
    """Removes every part of this config, once its sweep.h5 stands."""
    for folder in _folders(out):
        with suppress(TrionspecError):  # parts that we cannot tell for ours stay
            other = plan if folder.name == plan.fingerprint else _plan_of(folder)
            if other and not difference(other.config, plan.config, "sweep"):
                _remove(folder)
    tidy(out)


def tidy(out: Path) -> None:
    """Removes parts that have lost their config, and their folder once it is empty."""
    for folder in orphans(out):
        shutil.rmtree(folder, ignore_errors=True)
    with suppress(OSError):
        (out / ROOT).rmdir()


def _remove(folder: Path) -> None:
    try:
        (folder / _CONFIG).unlink(missing_ok=True)  # first, since that tells a run which still writes here to stop
    except OSError as error:
        raise WriteError(folder, error) from None
    shutil.rmtree(folder, ignore_errors=True)
