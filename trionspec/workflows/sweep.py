"""The `sweep` workflow: each eigenbasis once, then the batches, each saved as soon as it is done."""

import logging
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal

from trionspec.config.loading import notices
from trionspec.config.schema import Config
from trionspec.errors import InputError, TrionspecError
from trionspec.files.atomic import prepare_folder
from trionspec.files.cache import Cache
from trionspec.files.results import FileInMemory
from trionspec.model.eigenbasis import Eigenbasis
from trionspec.sample.few_body.problems import Progress
from trionspec.sweeps import batches, footprint, parts
from trionspec.sweeps.executors import WorkerDied, Workers, open_workers
from trionspec.sweeps.merge import NAMED_FAILURES, assemble, name_failures
from trionspec.sweeps.parts import Parts
from trionspec.sweeps.plan import Plan
from trionspec.threads import serial_blas
from trionspec.workflows import merge
from trionspec.workflows.merge import SweepResult
from trionspec.workflows.results import notes, outputs
from trionspec.workflows.results.base import without_folder
from trionspec.workflows.results.notebook import progress_bar
from trionspec.workflows.results.outputs import PathLike

log = logging.getLogger("trionspec")

_MAX_SHARDS = 100_000
_ATTEMPTS = 3  # at parts that go missing, as when another run in the same folder clears up
_DIED = "its worker died twice, most likely for want of memory. Run the same command with fewer --jobs."


def sweep(
    config: Config,
    *,
    out: PathLike | None = None,
    cache: PathLike | None = None,
    plot: bool = False,
    force: bool = False,
    check: bool = False,
    jobs: int | None = 1,
    shard: tuple[int, int] | None = None,
    executor: Literal["local", "mpi"] = "local",
    progress: Progress = progress_bar,
) -> SweepResult:
    """Computes the spectra of the config's [sweep]. With `out` it resumes what an earlier call left there.

    Args:
        config: From `load_config`.
        out: The folder for sweep.h5, the table of peaks and the unfinished parts. Without it, the spectra are
            kept in memory and nothing stays on the disk.
        cache: The cache's folder, in place of $TRIONSPEC_CACHE or your own.
        plot: Whether to draw the figures too: into `out`, or without it under a notebook's cell.
        force: Whether to replace the result of a different config in `out`.
        check: Whether to repeat the work at the next finer accuracy, and report the changes.
        jobs: How many processes work, or None for every core. With more than one, a script needs an
            `if __name__ == "__main__":` guard.
        shard: (i, n) computes only part i of n, counted from 0, and leaves the joining to `merge`.
        executor: "mpi" shares the work among the ranks of mpiexec.
        progress: Called with a task's name, its steps done and its steps in all. The default is a bar in a notebook.

    Returns:
        The spectra, the peaks and the warnings. A point that fails raises nothing, and is counted in `failed`.

    Raises:
        InputError: The config lacks a key, or `out` holds another config's result.
        TrionspecError: The result could not be written.

    Examples:
        >>> config = trionspec.load_config({"material": {"preset": "WS2/hBN-v3"}, "sweep": {"magnetic_T": [0, 30, 60]}})
        >>> trionspec.sweep(config).to_xarray().magnetic_T.values
        array([ 0., 30., 60.])
    """
    require_shard(shard)
    if out is not None:
        return _sweep_into(out, config, cache, plot, force, check, jobs, shard, executor, progress)
    if shard:
        raise InputError("shard: the shards of a sweep meet in a folder. Name it with out=…, the same for each.")
    with TemporaryDirectory(prefix="trionspec-") as folder:
        result = _sweep_into(folder, config, cache, False, False, check, jobs, None, executor, progress)
        result = replace(result, files=(), _file=FileInMemory(result.files[0].read_bytes()))
    without_folder(result, plot and result.failed < result.points)
    return result


def _sweep_into(
    out: PathLike,
    config: Config,
    cache: PathLike | None,
    plot: bool,
    force: bool,
    check: bool,
    jobs: int | None,
    shard: tuple[int, int] | None,
    executor: Literal["local", "mpi"],
    progress: Progress,
) -> SweepResult:
    """Streams the spectra to a folder, beside any other runs that work there."""
    with open_workers(executor, jobs) as workers, serial_blas():
        store = Cache.open(cache)
        plan = Plan(config, check).with_window(store)
        notes.of_preset(config)
        notes.of_media(next(plan.corners()), store)
        folder = outputs.claim(out, "sweep", plan.config, force, 0)
        found = Parts(folder, plan)
        store.spare = found.folder / "cache"
        replaced = _stamp(folder) if force else None
        numbers = plan.shard(*shard) if shard else plan.batches
        todo = [number for number in numbers if not found.done(number)]
        failures: dict[int, tuple[str, ...]] = {}
        # Other runs can change the folder while this one computes, so each round looks at it afresh.
        for attempt in range(_ATTEMPTS + 1):
            with outputs.publishing(folder, "sweep", plan.config, force):
                parts.clear_way(found, force and not attempt)
                if _stamp(folder) != replaced and merge.is_finished(folder, plan):
                    log.info("%s holds this sweep already. Add --force to compute it again.", folder / "sweep.h5")
                    if not shard:
                        return merge.report(folder, plan, plot, reused=True)
                    parts.tidy(folder)
                    return SweepResult(0, 0, (), None, notices(config, "sweep"), (), reused=True)
                if not found.standing:
                    todo = [number for number in numbers if not found.done(number)]
                if attempt and not todo:
                    found.begin()
                    if shard:
                        found.sign(shard, "done")
                        return _shard_result(plan, numbers, failures)
                    workers.close()  # the merge may need their memory
                    assemble(folder, found, progress)
                    return merge.report(folder, plan, plot)
                if attempt == _ATTEMPTS:
                    break
                require_room(found, len(todo), merging=not shard)
                found.begin()
                if shard:
                    found.sign(shard, "started")
            if len(todo) < len(numbers):
                log.info("resuming: %d of %d batches are done already.", len(numbers) - len(todo), len(numbers))
            failures |= _compute(found, todo, store, workers, progress)
            todo = [number for number in numbers if not found.present(number)]
    raise TrionspecError(f"{found.folder}: its parts keep vanishing. Check the disk, or choose another --out.")


def _stamp(folder: Path) -> tuple[int, int] | None:
    """Gives a mark that tells one sweep.h5 from the next."""
    try:
        status = (folder / "sweep.h5").stat()
    except FileNotFoundError:
        return None
    return status.st_ino, status.st_mtime_ns


def require_room(found: Parts, batches: int, merging: bool) -> None:
    """Refuses a sweep that the disk has no room for. The parts and the merged file stand side by side until the end."""
    needed = footprint.parts_bytes(found.plan, batches) + (footprint.result_bytes(found.plan) if merging else 0)
    prepare_folder(found.out, needed + 500_000)


def _shard_result(plan: Plan, numbers: range, failures: dict[int, tuple[str, ...]]) -> SweepResult:
    count = sum(plan.batch(number).scanned.size for number in numbers)
    failed = sum(bool(reason) for reasons in failures.values() for reason in reasons)
    names = (name for number in sorted(failures) for name in name_failures(plan.batch(number), failures[number]))
    return SweepResult(count, failed, tuple(islice(names, NAMED_FAILURES)), None, notices(plan.config, "sweep"), ())


def _compute(
    found: Parts, todo: list[int], cache: Cache, workers: Workers, progress: Progress
) -> dict[int, tuple[str, ...]]:
    """Computes and saves some batches.

    Returns the `failures` of each batch. Stops early if another run takes the parts away.
    """
    plan = found.plan
    unsolved = [problem for problem in plan.eigenbases(todo, cache) if not cache.holds(Eigenbasis, problem)]
    if unsolved:
        progress("eigenbases", 0, len(unsolved))
    solve = partial(batches.fill_cache, cache, workers.threads(len(unsolved)))
    for done, _ in enumerate(workers.run(solve, unsolved, len(unsolved)), 1):
        progress("eigenbases", done, len(unsolved))

    failures = {}
    work = batches.Workbench(plan.sample, cache, plan.accuracies, plan.doped)
    progress("batches of spectra", 0, len(todo))
    # Dense and warm seas take longest. They go first, so that no worker is left alone with one at the end.
    for done, (batch, part) in enumerate(workers.run(work, map(plan.batch, reversed(todo)), len(todo)), 1):
        if isinstance(part, WorkerDied):
            part = batches.failed_part(plan.sample, plan.check, batch.scanned.size, _DIED)
        if not found.standing:
            break
        found.write(batch.number, part)
        failures[batch.number] = part.failures
        progress("batches of spectra", done, len(todo))
    return failures


def require_shard(shard: tuple[int, int] | None) -> None:
    """Refuses a shard (i, n) that does not exist."""
    if shard and not 0 <= shard[0] < shard[1] <= _MAX_SHARDS:
        raise InputError(
            f"--shard {shard[0]}/{shard[1]}: in I/N, I counts from 0 to N − 1, and N is at most {_MAX_SHARDS}."
        )
