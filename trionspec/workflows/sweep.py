"""The `sweep` workflow: each eigenbasis once, then the batches, each saved as soon as it is done."""

import logging
from dataclasses import dataclass
from functools import partial
from math import prod
from typing import Literal

from trionspec.config.schema import Config
from trionspec.errors import InputError
from trionspec.files.cache import Cache, cache_folder
from trionspec.model.eigenbasis import Eigenbasis
from trionspec.sample.problems import Progress, silent
from trionspec.sweeps import batches, parts
from trionspec.sweeps.executors import WorkerDied, Workers, open_workers
from trionspec.sweeps.merge import NAMED_FAILURES, assemble, name_failures
from trionspec.sweeps.parts import Parts
from trionspec.sweeps.plan import Plan
from trionspec.threads import serial_blas
from trionspec.workflows import merge, outputs
from trionspec.workflows.merge import SweepResult
from trionspec.workflows.outputs import PathLike

log = logging.getLogger("trionspec")

_MAX_SHARDS = 100_000
_DIED = "its worker died twice, most likely for want of memory. Run the same command with fewer --jobs."


def sweep(
    config: Config,
    *,
    out: PathLike,
    cache: PathLike | None = None,
    plot: bool = False,
    force: bool = False,
    check: bool = False,
    jobs: int | None = 1,
    shard: tuple[int, int] | None = None,
    executor: Literal["local", "mpi"] = "local",
    progress: Progress = silent,
) -> SweepResult:
    """Streams the spectra of the config's [sweep] to `out`, and resumes what an earlier call left there.

    `jobs=None` takes every available core. `shard=(i, n)` computes one part and leaves the rest to `merge`.
    A point that fails raises nothing: see `failed` in the result.
    """
    _require_shard(shard)
    with open_workers(executor, jobs) as workers, serial_blas():
        store = Cache.open(cache)
        plan = Plan(config, check).with_window(store)
        folder = outputs.claim(out, "sweep", plan.config, force, 0)
        parts.claim(folder, plan, force)
        if not force and merge.is_finished(folder, plan):
            log.info("%s holds this sweep already. Add --force to compute it again.", folder / "sweep.h5")
            return SweepResult(0, 0, (), None, config._notices, ()) if shard else merge.report(folder, plan, plot)

        found = Parts(folder, plan)
        numbers = plan.shard(*shard) if shard else plan.batches
        todo = [number for number in numbers if not found.done(number)]
        # The parts and the merged file stand side by side until the end.
        needed = plan.output_bytes * len(todo) // len(plan.batches) + (0 if shard else plan.output_bytes)
        outputs.claim(folder, "sweep", plan.config, True, needed + 500_000)
        if len(todo) < len(numbers):
            log.info("resuming: %d of %d batches are done already.", len(numbers) - len(todo), len(numbers))
        found.begin()
        if shard:
            found.sign(shard, "started")
        store.spare = found.folder / "cache"
        failed, failures = _compute(found, todo, store, workers, progress)
    if shard:
        found.sign(shard, "done")
        count = sum(plan.batch(number).densities.size for number in numbers)
        return SweepResult(count, failed, tuple(failures), None, config._notices, ())
    with outputs.publishing(folder, "sweep", plan.config, force):
        assemble(folder, found, progress)
        return merge.report(folder, plan, plot)


def _compute(
    found: Parts, todo: list[int], cache: Cache, workers: Workers, progress: Progress
) -> tuple[int, list[str]]:
    plan = found.plan
    unsolved = [problem for problem in plan.eigenbases(todo) if not cache.holds(Eigenbasis, problem)]
    if unsolved:
        progress("eigenbases", 0, len(unsolved))
    solve = partial(batches.solve_eigenbasis, cache, workers.threads(len(unsolved)))
    for done, _ in enumerate(workers.run(solve, unsolved, len(unsolved)), 1):
        progress("eigenbases", done, len(unsolved))

    failed = 0
    failures: list[str] = []
    work = batches.Workbench(plan.sample, cache, plan.accuracies, plan.doped)
    progress("batches of spectra", 0, len(todo))
    for done, (batch, part) in enumerate(workers.run(work, map(plan.batch, todo), len(todo)), 1):
        if isinstance(part, WorkerDied):
            part = batches.failed_part(plan.sample, plan.check, batch.densities.size, _DIED)
        found.write(batch.number, part)
        failed += sum(map(bool, part.failures))
        failures = [*failures, *name_failures(batch, part.failures)][:NAMED_FAILURES]
        progress("batches of spectra", done, len(todo))
    return failed, failures


def _require_shard(shard: tuple[int, int] | None) -> None:
    if shard and not 0 <= shard[0] < shard[1] <= _MAX_SHARDS:
        raise InputError(
            f"--shard {shard[0]}/{shard[1]}: in I/N, I counts from 0 to N − 1, and N is at most {_MAX_SHARDS}."
        )


@dataclass(frozen=True)
class Forecast:
    """What a sweep, or one shard of it, would do."""

    axes: dict[str, int]
    points: int
    energies: int
    batches: int
    eigenbases: int
    eigenbases_to_solve: int
    output_bytes: int


def forecast(config: Config, cache: PathLike | None, check: bool, shard: tuple[int, int] | None) -> Forecast:
    """Computes and writes nothing."""
    _require_shard(shard)
    plan, store = Plan(config, check), Cache(cache_folder(cache))
    numbers = plan.shard(*shard) if shard else plan.batches
    count = sum(plan.batch(number).densities.size for number in numbers) if shard else prod(plan.shape)
    needed = plan.eigenbases(numbers)
    return Forecast(
        axes=dict(zip(plan.axes, plan.shape, strict=True)),
        points=count,
        energies=plan.energies,
        batches=len(numbers),
        eigenbases=len(needed),
        eigenbases_to_solve=sum(not store.holds(Eigenbasis, problem) for problem in needed),
        output_bytes=plan.output_bytes * count // prod(plan.shape),
    )
