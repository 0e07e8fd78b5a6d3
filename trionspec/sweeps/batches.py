"""The work that a worker does. It never raises: a failure is part of the answer."""

import secrets
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from trionspec.config.loading import at_point
from trionspec.config.schema import Config
from trionspec.errors import TrionspecError
from trionspec.files.cache import Cache
from trionspec.model.problem import Accuracy, ThreeBody
from trionspec.model.states import OTHER_SEA
from trionspec.model.units import Array
from trionspec.sample.few_body import problems
from trionspec.sample.forward import Forward
from trionspec.sample.memory import Memory
from trionspec.sample.readings import quantities
from trionspec.sample.readings.spectra import read_spectra
from trionspec.sweeps.plan import Batch, layout

_REMEMBERED = 250  # dopings: those of one batch, in linear light


@dataclass(frozen=True)
class Part:
    """One batch, computed."""

    values: dict[str, Array]  # each quantity over the batch's densities, NaN where a point failed
    failures: tuple[str, ...]  # for each density the reason why it failed, or ""


def fill_cache(cache: Cache, threads: int, problem: ThreeBody) -> None:
    """Fills the cache. If that fails, the batches that need the entry will say why."""
    try:
        problems.eigenbasis(problem, cache, threads=threads)
    except Exception:
        return


class Workbench:
    """What the batches of one sweep share. Each process has one, so that a batch finds the Σ of the one before it."""

    def __init__(self, sample: Config, cache: Cache, accuracies: list[Accuracy], doped: bool, token: str = "") -> None:
        self._arguments = sample, cache, accuracies, doped, token or secrets.token_hex(8)
        self._sample, self._doped = sample, doped
        # A second model is the finer one of --check.
        self._models = [Forward(cache, accuracy, remember=_REMEMBERED) for accuracy in accuracies]

    def __reduce__(self) -> tuple[Callable[..., Workbench], tuple[Any, ...]]:
        return _in_this_process, self._arguments

    def __call__(self, batch: Batch) -> Part:
        try:
            fixed = at_point(self._sample, batch.values)
            configs = [at_point(fixed, {batch.axis: value}) for value in batch.scanned.tolist()]
            for model in self._models:  # what fails here would fail for every point
                model.sample(configs[0], self._doped)
        except Exception as error:
            return self._failed(batch.scanned.size, error)
        return self._compute(configs)

    def _compute(self, configs: list[Config]) -> Part:
        try:
            found, *finer = (read_spectra(model, configs, self._doped) for model in self._models)
            if finer:
                found |= quantities.compare(found, finer[0], self._sample.spectrum.energies)
            if self._sample.sweep.other_sea:
                model = {"model": self._sample.model.in_other_sea()}
                other = read_spectra(self._models[0], [one.model_copy(update=model) for one in configs], self._doped)
                found |= {OTHER_SEA + name: other[name] for name in quantities.PEAKS}
            return Part(found, ("",) * len(configs))
        except Exception as error:
            if len(configs) == 1:
                return self._failed(1, error)
        # Halving finds the points that fail, and saves their neighbours.
        first, second = self._compute(configs[: len(configs) // 2]), self._compute(configs[len(configs) // 2 :])
        joined = {name: np.concatenate([first.values[name], second.values[name]]) for name in first.values}
        return Part(joined, first.failures + second.failures)

    def _failed(self, count: int, error: Exception) -> Part:
        return failed_part(self._sample, len(self._models) > 1, count, _reason(error))


_WORKBENCH: Memory[Workbench] = Memory(1)


def _in_this_process(*arguments: Any) -> Workbench:
    return _WORKBENCH.get(arguments[-1], lambda: Workbench(*arguments))


def failed_part(config: Config, check: bool, count: int, reason: str) -> Part:
    """Makes the part of a batch whose points have all failed."""
    sizes = {name: len(axis.data) for name, axis in quantities.inner_axes(config).items()}
    return Part(
        {name: np.full((count, *map(sizes.__getitem__, dims)), np.nan) for name, dims in layout(config, check).items()},
        (reason,) * count,
    )


def _reason(error: Exception) -> str:
    text = str(error) if isinstance(error, TrionspecError) else f"{type(error).__name__}: {error}"
    return " ".join(text.split())
