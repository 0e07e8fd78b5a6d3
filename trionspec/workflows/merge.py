"""The `merge` workflow, and the report on a finished sweep."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from trionspec.config.identity import difference
from trionspec.errors import InputError
from trionspec.files.results import open_result, write_csv
from trionspec.sample import quantities
from trionspec.sample.problems import Progress, silent
from trionspec.sample.quantities import PEAK_COLUMNS, Check, Peak
from trionspec.sweeps import parts
from trionspec.sweeps.merge import assemble
from trionspec.sweeps.parts import Parts
from trionspec.sweeps.plan import Plan
from trionspec.version import NUMERICS_VERSION
from trionspec.workflows import outputs
from trionspec.workflows.outputs import PathLike


@dataclass(frozen=True)
class SweepResult:
    """The spectra themselves are in sweep.h5. One shard alone has no files and no peaks."""

    points: int
    failed: int  # how many of the points
    failures: tuple[str, ...]  # the first of them by name, each with its reason
    check: Check | None
    warnings: tuple[str, ...]
    files: tuple[Path, ...]
    _table: tuple[Any, ...] = field(default=(), repr=False)

    @property
    def peaks(self) -> Iterator[Peak]:
        """Every line of every point, made one by one since there can be millions."""
        return quantities.peak_rows(*self._table) if self._table else iter(())


def merge(out: PathLike, *, plot: bool = False, force: bool = False, progress: Progress = silent) -> SweepResult:
    """Joins the shards in an output folder. `force` replaces a sweep.h5 of a different config."""
    folder = Path(out)
    plans = list(parts.plans_in(folder).values())
    if not plans:
        if not (folder / "sweep.h5").is_file():
            raise InputError(f"{folder}: holds no parts of a sweep. Name the --out of the shards.")
        with open_result(folder / "sweep.h5") as file:
            check = "check_change" in file
        return report(folder, Plan(outputs.stored_config(folder / "sweep.h5"), check), plot)
    for other in plans[1:]:
        if keys := difference(plans[0].config, other.config, "sweep"):
            raise InputError(
                f"{folder}: holds parts of different configs ({keys}), which cannot be merged. Run the shards of "
                "the one you want again with --force, which discards the other's."
            )
    candidates = [found for plan in plans if (found := Parts(folder, plan)).folder.exists()]
    if not candidates:
        raise InputError(f"{folder}: its parts come from another release of trionspec. Run every shard again.")
    (missing, count), found = min(((c.missing_shards(), c) for c in candidates), key=lambda pair: len(pair[0][0]))
    if missing and not is_finished(folder, found.plan):
        names = ", ".join(f"{index}/{count}" for index in missing)
        raise InputError(
            f"{folder}: missing or unfinished shards: {names}. Run each again with its --shard, which redoes only what "
            "is missing, and then merge."
        )
    if not missing:
        outputs.claim(folder, "sweep", found.plan.config, force, found.plan.output_bytes)
        with outputs.publishing(folder, "sweep", found.plan.config, force):
            assemble(folder, found, progress)
    return report(folder, found.plan, plot)


def is_finished(folder: Path, plan: Plan) -> bool:
    """Whether sweep.h5 already answers this plan, by today's numerics and without a failed point."""
    try:
        if difference(outputs.stored_config(folder / "sweep.h5"), plan.config, "sweep"):
            return False
        with open_result(folder / "sweep.h5") as file:
            current = file.attrs["numerics_version"] == NUMERICS_VERSION
            return bool(current and not file["failed"][()].any() and (not plan.check or "check_change" in file))
    except (InputError, OSError, KeyError):
        return False


def report(folder: Path, plan: Plan, plot: bool) -> SweepResult:
    """Everything that follows from a whole sweep.h5: the table of peaks, the figures, and the clean-up."""
    main, table = (folder / name for name in outputs.FILES["sweep"])
    with open_result(main) as file:
        found = {name: file[name][()] for name in file if name.startswith(("peak_", "check_"))}
        failed = int(file["failed"][()].sum())
        warnings, failures = (tuple(file.attrs[name].splitlines()) for name in ("warnings", "failures"))
    result = SweepResult(
        points=int(np.prod(plan.shape)),
        failed=failed,
        failures=failures,
        check=Check.of(found, plan.accuracies[-1]) if plan.check else None,
        warnings=(*plan.config._notices, *warnings),
        files=(main, table),
        _table=(plan.grid, plan.config.model.lines, found),
    )
    write_csv(table, [*list(plan.grid)[:-3], *PEAK_COLUMNS], (peak.row().values() for peak in result.peaks))
    if not failed:  # else the parts stay, so that a rerun tries only the failed batches
        parts.discard(folder, plan)
    return replace(result, files=(main, table, *outputs.figures(folder, "sweep", plot and failed < result.points)))
