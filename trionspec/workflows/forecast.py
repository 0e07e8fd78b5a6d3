"""What a sweep would do, and whether it can: `sweep --dry-run` and `sweep --preflight`."""

from dataclasses import dataclass, replace
from math import prod

from trionspec.config.schema import Config
from trionspec.files.cache import Cache, NoCache, cache_folder
from trionspec.model.eigenbasis import Eigenbasis
from trionspec.sweeps import footprint, parts
from trionspec.sweeps.executors import require_workers
from trionspec.sweeps.parts import Parts
from trionspec.sweeps.plan import Plan
from trionspec.threads import serial_blas
from trionspec.workflows import merge
from trionspec.workflows.results import outputs
from trionspec.workflows.results.outputs import PathLike
from trionspec.workflows.sweep import require_room, require_shard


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
    parts_bytes: int  # besides, until the parts are merged
    fingerprint: str | None = None  # known after a preflight


def forecast(config: Config, cache: PathLike | None, check: bool, shard: tuple[int, int] | None) -> Forecast:
    """Counts the work of a sweep. It writes nothing, and solves no more than the excitons."""
    require_shard(shard)
    plan, store = Plan(config, check), Cache(cache_folder(cache))
    numbers = plan.shard(*shard) if shard else plan.batches
    count = sum(plan.batch(number).scanned.size for number in numbers) if shard else prod(plan.shape)
    needed = plan.eigenbases(numbers, NoCache(store.folder))
    return Forecast(
        axes=dict(zip(plan.axes, plan.shape, strict=True)),
        points=count,
        energies=plan.energies,
        batches=len(numbers),
        eigenbases=len(needed),
        eigenbases_to_solve=sum(not store.holds(Eigenbasis, problem) for problem in needed),
        output_bytes=footprint.result_bytes(plan) * count // prod(plan.shape),
        parts_bytes=footprint.parts_bytes(plan, len(numbers)),
    )


def preflight(
    config: Config,
    out: PathLike,
    cache: PathLike | None,
    check: bool,
    shard: tuple[int, int] | None,
    force: bool,
    jobs: int | None,
) -> Forecast:
    """Counts the work of a sweep, and checks its output folder.

    Raises what the sweep would raise about `out`. Solves no more than the excitons that set a default window.
    """
    require_workers("local", jobs)
    counted = forecast(config, cache, check, shard)
    with serial_blas():
        plan = Plan(config, check).with_window(Cache.open(cache))
    folder = outputs.claim(out, "sweep", plan.config, force, 0)
    found = Parts(folder, plan)
    if not force:
        parts.clear_way(found, force=False)
    if force or not merge.is_finished(folder, plan):
        numbers = plan.shard(*shard) if shard else plan.batches
        require_room(found, sum(not found.claims_done(number) for number in numbers), merging=not shard)
    return replace(counted, fingerprint=plan.fingerprint)
