"""The unfinished state of a sweep: DIR/sweep.parts/<fingerprint>/ with one sealed file for each batch."""

import re
import shutil
from contextlib import suppress
from pathlib import Path

from trionspec.config.identity import difference
from trionspec.config.loading import read_config, to_toml
from trionspec.errors import InputError
from trionspec.files import sealed
from trionspec.files.atomic import write_bytes
from trionspec.sweeps.batches import Part
from trionspec.sweeps.plan import Plan

ROOT = "sweep.parts"
_FINGERPRINT = re.compile(r"[0-9a-f]{16}(-check)?")
_RECEIPT = re.compile(r"shard-(\d+)-of-([1-9]\d*)\.(started|done)")


class Parts:
    def __init__(self, out: Path, plan: Plan) -> None:
        self.plan, self.folder = plan, out / ROOT / plan.fingerprint

    def begin(self) -> None:
        if not (self.folder / "config.toml").exists():
            write_bytes(self.folder / "config.toml", to_toml(self.plan.config).encode())

    def _locate(self, number: int) -> tuple[Path, str]:
        return self.folder / f"part-{number:07d}.h5", f"{self.folder.name}/{number}"

    def write(self, number: int, part: Part) -> None:
        sealed.write(*self._locate(number), "failed" if any(part.failures) else "done", part)

    def read(self, number: int) -> Part | None:
        return sealed.read(*self._locate(number), Part)

    def present(self, number: int) -> bool:
        return sealed.verified(*self._locate(number)) is not None

    def done(self, number: int) -> bool:
        """A batch with a failed point is tried again."""
        return sealed.peek(self._locate(number)[0]).get("summary") == "done" and self.present(number)

    def sign(self, shard: tuple[int, int], state: str) -> None:
        write_bytes(self.folder / f"shard-{shard[0]}-of-{shard[1]}.{state}", b"")

    def missing_shards(self) -> tuple[list[int], int]:
        """The unfinished shards and the count of all, for the way of sharding that is nearest to its end."""
        receipts = [match for path in self.folder.iterdir() if (match := _RECEIPT.fullmatch(path.name))]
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


def plans_in(out: Path) -> dict[Path, Plan]:
    """The sweeps that have parts in an output folder."""
    plans = {}
    for config in sorted((out / ROOT).glob("*/config.toml")):
        if _FINGERPRINT.fullmatch(config.parent.name):
            with suppress(InputError):  # whatever stands beside a damaged config cannot be told from foreign
                plans[config.parent] = Plan(read_config(config, {}), config.parent.name.endswith("-check"))
    return plans


def claim(out: Path, plan: Plan, force: bool) -> None:
    """Refuses to work beside the parts of a different config, or with `force` removes them."""
    for folder, other in plans_in(out).items():
        if keys := difference(other.config, plan.config, "sweep"):
            if not force:
                raise InputError(
                    f"{out}: holds unfinished parts of a different config ({keys}). Finish that sweep, choose another "
                    "--out, or add --force to discard them."
                )
            shutil.rmtree(folder, ignore_errors=True)


def discard(out: Path, plan: Plan) -> None:
    """Removes every part of this config, once its sweep.h5 stands."""
    same = [f for f, other in plans_in(out).items() if not difference(other.config, plan.config, "sweep")]
    for folder in (*same, Parts(out, plan).folder):  # a kill in an earlier clean-up may have taken its config.toml
        shutil.rmtree(folder, ignore_errors=True)
    with suppress(OSError):
        (out / ROOT).rmdir()
