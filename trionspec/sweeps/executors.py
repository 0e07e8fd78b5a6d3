"""Runs the tasks of a sweep in this process, in local processes or on MPI ranks."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager
from itertools import islice
from typing import Any

from trionspec.errors import InputError
from trionspec.processes import Message, Pool, Worker, WorkerLost, first_done, reply_to, signals_postponed
from trionspec.threads import available_cores, serial_blas, solver_threads


class WorkerDied:
    """Stands for the result of a task that killed its worker twice."""


class Workers:
    """Works in this process."""

    def run[Task](self, work: Callable[[Task], Any], tasks: Iterable[Task], count: int) -> Iterator[tuple[Task, Any]]:
        """Yields each of the `count` tasks with its result, as they finish."""
        return ((task, work(task)) for task in tasks)

    def threads(self, count: int) -> int:
        """Tells how many threads each of so many tasks may use."""
        return solver_threads()

    def close(self) -> None:
        """Stops whatever still runs."""


def _with_serial_blas[Task](work: Callable[[Task], Any], task: Task) -> Any:
    with serial_blas():
        return work(task)


class LocalProcesses(Workers):
    """Works in other processes of this machine. A task whose worker dies is tried once more."""

    def __init__(self, jobs: int) -> None:
        self._pool = Pool(jobs)

    def run[Task](self, work: Callable[[Task], Any], tasks: Iterable[Task], count: int) -> Iterator[tuple[Task, Any]]:
        if count < 2:
            yield from super().run(work, tasks, count)
            return
        waiting, pool = iter(tasks), self._pool
        running: dict[Worker, Task] = {}

        def hand_out() -> None:
            idle = (worker for worker in pool.start(count) if worker not in running)
            for worker, task in zip(idle, waiting, strict=False):
                running[worker] = task
                worker.send(_with_serial_blas, work, task)

        lost = []
        try:
            hand_out()
            while running:
                worker = first_done(running)
                try:
                    result = worker.receive().result(pool.logged)
                except WorkerLost:
                    pool.stop([worker])
                    lost.append(running.pop(worker))
                    hand_out()
                    continue
                task = running.pop(worker)
                hand_out()
                yield task, result
        finally:
            pool.stop(running)
        for task in lost:
            yield task, self._alone(work, task)

    def _alone[Task](self, work: Callable[[Task], Any], task: Task) -> Any:
        """Runs a task with no other beside it, which may be all that it needs if memory ran out."""
        self._pool.stop(self._pool.workers[1:])
        (worker,) = self._pool.start(1)
        worker.send(_with_serial_blas, work, task)
        try:
            return first_done([worker]).receive().result(self._pool.logged)
        except WorkerLost:
            self._pool.close()
            return WorkerDied()

    def threads(self, count: int) -> int:
        return max(1, min(solver_threads(), available_cores() // max(1, min(self._pool.size, count))))

    def close(self) -> None:
        self._pool.close()


class MpiRanks(Workers):
    """Works on the other ranks, through an executor of mpi4py. No more than `width` results are alive at once."""

    def __init__(self, executor: Any, width: int) -> None:
        self._executor, self._width = executor, width
        self._logged: set[Message] = set()

    def run[Task](self, work: Callable[[Task], Any], tasks: Iterable[Task], count: int) -> Iterator[tuple[Task, Any]]:
        waiting = iter(tasks)
        running: dict[Future[Any], Task] = {}
        while True:
            with signals_postponed():
                for task in islice(waiting, self._width - len(running)):
                    running[self._executor.submit(reply_to, _with_serial_blas, work, task)] = task
                if not running:
                    return
                # The time limit is the longest that a signal waits.
                done = [(running.pop(f), f.result()) for f in wait(running, 0.2, FIRST_COMPLETED).done]
            for task, reply in sorted(done, key=lambda pair: pair[1].error is not None):
                yield task, reply.result(self._logged)

    def threads(self, count: int) -> int:
        return 1


def require_workers(executor: str, jobs: int | None) -> None:
    """Refuses an unknown executor, and a number of jobs that is out of range."""
    if executor not in ("local", "mpi"):
        raise InputError(f'--executor: {executor!r} is unknown. Use "local" or "mpi".')
    if jobs is not None and not 1 <= jobs <= 4096:
        raise InputError(f"--jobs: {jobs} will not do. Give a number of processes from 1 to 4096.")


@contextmanager
def open_workers(executor: str, jobs: int | None) -> Iterator[Workers]:
    """Gives the workers for a block. Under MPI only rank 0 enters it; the other ranks serve it, and then exit."""
    require_workers(executor, jobs)
    if executor == "local":
        jobs = jobs or available_cores()
        workers = LocalProcesses(jobs) if jobs > 1 else Workers()
        try:
            yield workers
        finally:
            workers.close()
        return
    try:
        from mpi4py import MPI
        from mpi4py.futures import MPICommExecutor
    except ImportError, RuntimeError:
        raise InputError(
            '--executor mpi needs mpi4py and an MPI library. Install trionspec with its extra: pip install ".[mpi]".'
        ) from None
    with MPICommExecutor(MPI.COMM_WORLD) as pool:
        if pool is not None:
            yield MpiRanks(pool, MPI.COMM_WORLD.Get_size() + 1)
            return
    raise SystemExit(0)
