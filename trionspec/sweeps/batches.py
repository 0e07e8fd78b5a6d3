"""The work that a worker does. It never raises: a failure is part of the answer."""

from dataclasses import dataclass

import numpy as np

from trionspec.config.loading import with_values
from trionspec.config.schema import Config
from trionspec.errors import TrionspecError
from trionspec.files.cache import Cache
from trionspec.model.problem import Accuracy, ThreeBody
from trionspec.model.units import Array
from trionspec.sample import problems, quantities
from trionspec.sample.sheet import Sheet
from trionspec.sweeps.plan import Batch


@dataclass(frozen=True)
class Part:
    """One batch, computed."""

    values: dict[str, Array]  # each quantity over the batch's densities, NaN where a point failed
    failures: tuple[str, ...]  # for each density the reason why it failed, or ""


def solve_eigenbasis(cache: Cache, threads: int, problem: ThreeBody) -> None:
    """Fills the cache. If that fails, the batches that need the entry will say why."""
    try:
        problems.eigenbasis(problem, cache, threads=threads)
    except Exception:
        return


def compute_batch(sample: Config, cache: Cache, accuracies: list[Accuracy], doped: bool, batch: Batch) -> Part:
    try:
        config = with_values(sample, batch.values)
        sheets = [Sheet(config, cache, doped, accuracy) for accuracy in accuracies]
    except Exception as error:
        return failed_part(sample, len(accuracies) > 1, batch.densities.size, _reason(error))
    return _compute(config, sheets, batch.densities)


def _compute(config: Config, sheets: list[Sheet], densities: Array) -> Part:
    """A second sheet is the finer one of --check."""
    try:
        found, *finer = (sheet.in_frequency(densities) for sheet in sheets)
        if finer:
            found |= quantities.compare(found, finer[0], quantities.inner_axes(config)["energy_eV"].data)
        return Part(found, ("",) * densities.size)
    except Exception as error:
        if densities.size == 1:
            return failed_part(config, len(sheets) > 1, 1, _reason(error))
    # Halving finds the points that fail, and saves their neighbours.
    first, second = (_compute(config, sheets, half) for half in np.array_split(densities, 2))
    joined = {name: np.concatenate([first.values[name], second.values[name]]) for name in first.values}
    return Part(joined, first.failures + second.failures)


def failed_part(config: Config, check: bool, count: int, reason: str) -> Part:
    sizes = {name: len(axis.data) for name, axis in quantities.inner_axes(config).items()}
    layout = quantities.layout(config, check)
    return Part(
        {name: np.full((count, *map(sizes.__getitem__, dims)), np.nan) for name, dims in layout.items()},
        (reason,) * count,
    )


def _reason(error: Exception) -> str:
    text = str(error) if isinstance(error, TrionspecError) else f"{type(error).__name__}: {error}"
    return " ".join(text.split())
