"""Shares a map's spectra among processes. Each keeps its own for the whole fit, and so keeps their Σ."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from typing import Any

import numpy as np

from trionspec.errors import TrionspecError
from trionspec.files.cache import Cache
from trionspec.fitting.model.protocol import SpectrumModel
from trionspec.fitting.problem.problem import Problem
from trionspec.fitting.theories import make_model
from trionspec.model.units import Array
from trionspec.processes import Pool, WorkerLost, first_done, reply_to
from trionspec.threads import serial_blas

_FEWEST = 8  # spectra that are worth a process


class _InWorker:
    """The state of a worker's process."""

    models: list[SpectrumModel]  # one for each data set
    limits = ExitStack()  # is never left

    @classmethod
    def begin(cls, problems: Sequence[Problem], cache: Cache) -> None:
        cls.models = [make_model(problem, cache) for problem in problems]
        cls.limits.enter_context(serial_blas())

    @classmethod
    def call(cls, dataset: int, method: str, *arguments: Any) -> Array:
        return getattr(cls.models[dataset], method)(*arguments)


class _SharedModel:
    """A `SpectrumModel` whose first share is computed in this process, and each other by a worker."""

    def __init__(self, model: SpectrumModel, dataset: int, pool: Pool, axes: Sequence[Array]) -> None:
        self._model, self._dataset, self._pool = model, dataset, pool
        count = axes[0].size
        self._workers = pool.workers[: count // _FEWEST - 1]
        # Neighbours on the axes hold the same carrier at like densities, and so share their Σ.
        self._owners = np.argsort(np.lexsort(axes[::-1])) * (len(self._workers) + 1) // count

    def curves(self, point: Array, rows: Array, sigma_at: Array | None) -> Array:
        return self._gathered("curves", point, rows, sigma_at)

    def jacobian(self, point: Array, rows: Array, sigma_at: Array | None, keys: Sequence[int]) -> Array:
        return self._gathered("jacobian", point, rows, sigma_at, keys)

    def _gathered(self, method: str, point: Array, rows: Array, *rest: Any) -> Array:
        owners = self._owners[rows]
        own, *others = (rows[owners == owner] for owner in range(len(self._workers) + 1))
        asked = {worker: share for worker, share in zip(self._workers, others, strict=True) if share.size}
        for worker, share in asked.items():
            worker.send(_InWorker.call, self._dataset, method, point, share, *rest)
        replies = [reply_to(getattr(self._model, method), point, own, *rest)] if own.size else []
        # An error is raised only once all have replied, as the search goes on after one.
        replies += [first_done([worker]).receive() for worker in asked]
        parts = [reply.result(self._pool.logged) for reply in replies]
        result = np.empty((*parts[0].shape[:-2], rows.size, parts[0].shape[-1]))
        for owner, part in zip(np.unique(owners), parts, strict=True):
            result[..., owners == owner, :] = part
        return result


@contextmanager
def shared_models(problems: Sequence[Problem], cache: Cache, jobs: int) -> Iterator[list[SpectrumModel]]:
    """Gives the model of each data set. Up to `jobs` processes compute them, and all maps use the same processes."""
    shares = [min(jobs, len(problem.conditions) // _FEWEST) if problem.keys else 1 for problem in problems]
    if max(shares) < 2:
        yield [make_model(problem, cache) for problem in problems]
        return
    try:
        with closing(Pool(max(shares) - 1)) as pool:
            for worker in pool.start(max(shares) - 1):
                worker.send(_InWorker.begin, problems, cache)
            models = [make_model(problem, cache) for problem in problems]
            for worker in pool.workers:
                first_done([worker]).receive().result(pool.logged)
            for number, (problem, count) in enumerate(zip(problems, shares, strict=True)):
                if count > 1:
                    models[number] = _SharedModel(models[number], number, pool, list(problem.axes.values()))
            yield models
    except WorkerLost:  # it is no TrionspecError, which the search would take for a point to avoid
        raise TrionspecError(
            "a process of the fit has died, perhaps for want of memory. Run again with fewer --jobs. A script that "
            'gives `jobs` needs an `if __name__ == "__main__":` guard.'
        ) from None
