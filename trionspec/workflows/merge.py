"""The `merge` workflow, and the report on a finished sweep."""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from trionspec.caveats import Caveat, ranked
from trionspec.config.identity import difference
from trionspec.config.loading import notices
from trionspec.errors import InputError
from trionspec.files.results import FileOnDisk, open_result, stored_warnings
from trionspec.hints import Axes, Scale
from trionspec.model.commands import COMMANDS
from trionspec.model.sheets import MAIN
from trionspec.sample.few_body.problems import Progress
from trionspec.sample.readings import quantities
from trionspec.sample.readings.quantities import Check, Peak
from trionspec.sweeps import footprint, parts
from trionspec.sweeps.merge import assemble
from trionspec.sweeps.parts import Parts
from trionspec.sweeps.plan import Plan
from trionspec.version import NUMERICS_VERSION
from trionspec.workflows.results import outputs
from trionspec.workflows.results.base import Result
from trionspec.workflows.results.notebook import Table, progress_bar
from trionspec.workflows.results.outputs import PathLike
from trionspec.workflows.results.tables import ResultTable

log = logging.getLogger("trionspec")


@dataclass(frozen=True)
class SweepResult(Result):
    """What `sweep` and `merge` return. `to_xarray` gives the spectra. One shard alone has no spectra and no peaks.

    Attributes:
        points: How many spectra there are.
        failed: How many of them failed.
        failures: The first of those by name, each with its reason.
        check: The largest changes at the next finer accuracy. None unless asked for.
        warnings: Each reason to doubt the numbers.
        files: The result's files.
        reused: Whether sweep.h5 held this sweep already, and so is not this call's work.
    """

    points: int
    failed: int
    failures: tuple[str, ...]
    check: Check | None
    warnings: tuple[str, ...]
    files: tuple[Path, ...]
    _table: tuple[Any, ...] = field(default=(), repr=False)
    reused: bool = False

    @property
    def peaks(self) -> Iterator[Peak]:
        """Every line of every point, made one by one since there can be millions."""
        return quantities.peak_rows(*self._table) if self._table else iter(())

    def plot(
        self,
        ax: Axes | None = None,
        *,
        quantity: str | None = None,
        at: Mapping[str, float | str] | None = None,
        scale: Scale = "linear",
        normalise: bool = False,
        derivative: bool = False,
    ) -> Axes:
        """Draws a colour map over photon energy and the scanned axis, and names the lines.

        Args:
            ax: The axes of matplotlib to draw on. Without them, a new figure is made.
            quantity: A curve such as "reflection". The default is the reflectance contrast, or the absorption if
                there is no [stack]. "contrast_swing" draws the swing of 1s over two varied keys instead, or that of
                the line that `at` names, as in `{"line": "2s"}`.
            at: Fixes axes at their nearest values, as in `{"temperature_K": 77}`. Any other axis that is not scanned
                is drawn at its first value, which the title states. If all are fixed, one spectrum is drawn.
            scale: "log" for a logarithmic scale.
            normalise: Whether to divide each spectrum by its largest magnitude.
            derivative: Whether to draw the derivative over energy.

        Returns:
            The axes.
        """
        from trionspec.figures.look import Look
        from trionspec.figures.sweeps.maps import one_map as draw

        return self._plot(draw, ax, quantity=quantity, look=Look(at or {}, scale, normalise, derivative))

    def _title(self) -> str:
        return f"Sweep of {self.points} spectra" + (f", of which {self.failed} failed" if self.failed else "")

    def _tables(self) -> Iterator[Table]:
        yield Table("Failed points", ["point and reason"], ([failure] for failure in self.failures))
        yield self._line_ranges()

    def _line_ranges(self) -> Table:
        named = (peak if peak.sheet == MAIN else replace(peak, line=peak.name) for peak in self.peaks)
        return ResultTable.of(Peak, named).ranges("Lines")


def merge(
    out: PathLike,
    *,
    plot: bool = False,
    force: bool = False,
    expect: str | None = None,
    progress: Progress = progress_bar,
) -> SweepResult:
    """Joins the shards of a sweep into sweep.h5.

    Args:
        out: The folder that the shards share.
        plot: Whether to draw the figures there too.
        force: Whether to replace a sweep.h5 of a different config.
        expect: The fingerprint that `trionspec sweep --preflight` prints. Any other sweep is then refused.
        progress: Called with a task's name, its steps done and its steps in all. The default is a bar in a notebook.

    Returns:
        The same as a whole `sweep`.

    Raises:
        InputError: A shard is missing or unfinished, or the folder holds parts of another sweep.

    Examples:
        >>> config = trionspec.load_config({"material": {"preset": "WS2/hBN-v3"}, "sweep": {"temperature_K": [4, 300]}})
        >>> shards = [trionspec.sweep(config, out="runs/warm", shard=(i, 2)) for i in range(2)]
        >>> trionspec.merge("runs/warm").points
        2
    """
    folder = Path(out)
    if expect is not None and not parts.FINGERPRINT.fullmatch(expect):
        raise InputError(
            f"--expect {expect}: is no fingerprint. Give the one that `trionspec sweep --preflight` prints."
        )
    if not (candidates := _candidates(folder, expect)):
        return _nothing_to_merge(folder, _finished_plan(folder, expect), plot)
    (missing, count), found = min(
        ((c.missing_shards(), c) for c in candidates), key=lambda pair: (len(pair[0][0]), not pair[1].plan.check)
    )
    plan = found.plan
    if not missing:
        outputs.claim(folder, "sweep", plan.config, force, footprint.result_bytes(plan))
        with outputs.publishing(folder, "sweep", plan.config, force):
            if found.standing:  # else another merge was faster
                assemble(folder, found, progress)
                return report(folder, plan, plot)
    if is_finished(folder, plan):
        return _nothing_to_merge(folder, plan, plot)
    names = ", ".join(f"{index}/{count}" for index in missing or range(count))
    raise InputError(
        f"{folder}: missing or unfinished shards: {names}. Run each again with its --shard, which redoes only what "
        "is missing, and then merge."
    )


def _candidates(folder: Path, expect: str | None) -> list[Parts]:
    """The parts that can be merged: those of one config, with or without --check."""
    plans = parts.plans_in(folder)
    for first, other in pairwise(plans.values()):
        if keys := difference(first.config, other.config, "sweep"):
            raise InputError(
                f"{folder}: holds parts of different configs ({keys}), which cannot be merged. Run the shards of "
                "the one you want again with --force, which discards the other's."
            )
    current = [Parts(folder, plan) for home, plan in plans.items() if home.name == plan.fingerprint]
    if plans and not current:
        raise InputError(f"{folder}: its parts come from another release of trionspec. Run every shard again.")
    return [found for found in current if expect in (None, found.folder.name)]


def _finished_plan(folder: Path, expect: str | None) -> Plan:
    """Reads the plan of sweep.h5, and refuses if there is a sign that another sweep was meant to stand there."""
    main = folder / "sweep.h5"
    plan, known = None, set()
    if main.is_file():
        with open_result(main) as file:
            check, current = "check_change" in file, file.attrs["numerics_version"] == NUMERICS_VERSION
        plan = Plan(outputs.stored_config(main), check)
        known = {plan.fingerprint, Plan(plan.config, False).fingerprint} if current else set()
    if expect is not None and expect not in known:
        raise InputError(
            f"{folder}: holds no parts of the expected sweep {expect}"
            f"{', and its sweep.h5 is that of another config or release' if plan else ''}. Read the shards' logs: "
            "they failed, or their config has changed since the sweep was submitted."
        )
    for orphan in parts.orphans(folder):
        if expect is None and orphan.name.removesuffix("-check") not in known:
            raise InputError(
                f"{orphan}: has lost its config.toml. Run its shards again, which keeps every whole part, or remove it."
            )
    if plan is None:
        raise InputError(f"{folder}: holds no parts of a sweep. Name the --out of the shards.")
    return plan


def _nothing_to_merge(folder: Path, plan: Plan, plot: bool) -> SweepResult:
    log.info("nothing to merge: %s was finished before.", folder / "sweep.h5")
    with outputs.publishing(folder, "sweep", plan.config, force=False):
        return report(folder, plan, plot, reused=True)


def is_finished(folder: Path, plan: Plan) -> bool:
    """Whether sweep.h5 already answers this plan, by today's numerics and without a failed point."""
    try:
        if difference(outputs.stored_config(folder / "sweep.h5"), plan.config, "sweep"):
            return False
        with open_result(folder / "sweep.h5") as file:
            current = file.attrs["numerics_version"] == NUMERICS_VERSION
            return bool(current and not file["failed"][()].any() and (not plan.check or "check_change" in file))
    except InputError, OSError, KeyError:
        return False


def report(folder: Path, plan: Plan, plot: bool, reused: bool = False) -> SweepResult:
    """Within `publishing`, writes the peaks and the figures of a whole sweep.h5, and clears its parts away."""
    main, table = (folder / name for name in COMMANDS["sweep"].files)
    with open_result(main) as file:
        found = {name: file[name][()] for name in file if name.startswith(("peak_", "check_"))}
        stored = FileOnDisk(main.absolute(), file.attrs["config"])
        failed = int(file["failed"][()].sum())
        warnings, failures = stored_warnings(file), tuple(file.attrs["failures"].splitlines())
        if file.attrs["numerics_version"] != NUMERICS_VERSION:
            outdated = (
                f"{main} holds the numbers of trionspec {file.attrs['trionspec_version']}, whose numerics differ."
            )
            warnings += (Caveat(f"{outdated} Run the sweep again."),)
    result = SweepResult(
        points=int(np.prod(plan.shape)),
        failed=failed,
        failures=failures,
        check=Check.of(found, plan.accuracies[-1]) if plan.check else None,
        warnings=ranked([*notices(plan.config, "sweep"), *warnings]),
        files=(main, table),
        _table=(plan.grid, quantities.line_entries(plan.config), found),
        reused=reused,
        _file=stored,
    )
    ResultTable.of(Peak, result.peaks).write_csv(table)
    if not failed:  # else the parts stay, so that a rerun tries only the failed batches
        parts.discard(folder, plan)
    return replace(result, files=(main, table, *outputs.figures(folder, "sweep", plot and failed < result.points)))
