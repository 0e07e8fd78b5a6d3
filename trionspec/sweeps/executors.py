"""Runs tasks in this process, in local processes or on MPI ranks. The scheduling is concurrent.futures'."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, ProcessPoolExecutor, wait
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import Any, TypeVar

from trionspec.errors import InputError
from trionspec.threads import available_cores, serial_blas, solver_threads

Task = TypeVar("Task")


class WorkerDied:
    """Stands for the result of a task that killed its worker twice."""


class Workers:
    """Works in this process."""

    def run(self, work: Callable[[Task], Any], tasks: Iterable[Task], count: int) -> Iterator[tuple[Task, Any]]:
        """Each task with its result, as they finish."""
        return ((task, work(task)) for task in tasks)

    def threads(self, count: int) -> int:
        """The threads that each of so many tasks may use."""
        return solver_threads()

    def close(self) -> None:
        """Stops whatever still runs."""


def _stream(
    submit: Callable[[Task], Future[Any]], tasks: Iterator[Task], width: int, running: dict[Future[Any], Task]
) -> Iterator[tuple[Task, Any]]:
    """Keeps no more than `width` results alive. After an error, `running` holds the tasks that were lost."""
    while True:
        for task in islice(tasks, width - len(running)):
            running[submit(task)] = task
        if not running:
            return
        # The time limit lets a signal's handler run even if another thread took the signal.
        for future in sorted(wait(running, 0.5, FIRST_COMPLETED).done, key=lambda f: f.exception() is not None):
            result = future.result()
            yield running.pop(future), result


def _in_worker(work: Callable[[Task], Any], task: Task) -> Any:
    with serial_blas():
        return work(task)


class LocalProcesses(Workers):
    def __init__(self, jobs: int) -> None:
        self._jobs = jobs
        self._pool: ProcessPoolExecutor | None = None

    def run(self, work: Callable[[Task], Any], tasks: Iterable[Task], count: int) -> Iterator[tuple[Task, Any]]:
        if count < 2:
            yield from super().run(work, tasks, count)
            return
        jobs, waiting = min(self._jobs, count), iter(tasks)
        submit = partial(self._submit, partial(_in_worker, work))
        while True:
            running: dict[Future[Any], Task] = {}
            try:
                yield from _stream(submit, waiting, jobs + 1, running)
                return
            except BrokenExecutor:
                self.close()
            # A pool breaks as a whole. Run alone, each task shows whether it was the cause.
            for task in running.values():
                try:
                    yield from _stream(submit, iter([task]), 1, {})
                except BrokenExecutor:
                    self.close()
                    yield task, WorkerDied()

    def threads(self, count: int) -> int:
        return max(1, min(solver_threads(), available_cores() // max(1, min(self._jobs, count))))

    def _submit(self, work: Callable[[Task], Any], task: Task) -> Future[Any]:
        if self._pool is None:
            # Forking a process that holds BLAS threads is unsafe.
            self._pool = ProcessPoolExecutor(self._jobs, multiprocessing.get_context("spawn"), _follow_parent)
        try:
            with _interrupts_held():
                return self._pool.submit(work, task)
        except BrokenExecutor as error:
            lost: Future[Any] = Future()
            lost.set_exception(error)
            return lost

    def close(self) -> None:
        if pool := self._pool:
            self._pool = None
            # Before Python 3.14 there is no public way to stop a task that has begun.
            processes = list(pool._processes.values())
            for process in processes:
                process.kill()
            # A worker that was killed in mid-message would leave the pool's reader waiting for the rest.
            pool._result_queue._writer.close()  # type: ignore[attr-defined]
            pool.shutdown(cancel_futures=True)


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A worker inherits the mask, so that Ctrl-C reaches the parent alone, which stops the workers in order."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _follow_parent() -> None:
    """Ends the worker when its parent ends, even by SIGKILL."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


class MpiRanks(Workers):
    def __init__(self, executor: Any, ranks: int) -> None:
        self._executor, self._ranks = executor, ranks

    def run(self, work: Callable[[Task], Any], tasks: Iterable[Task], count: int) -> Iterator[tuple[Task, Any]]:
        submit = partial(self._executor.submit, partial(_in_worker, work))
        return _stream(submit, iter(tasks), self._ranks, {})

    def threads(self, count: int) -> int:
        return 1


@contextmanager
def open_workers(executor: str, jobs: int | None) -> Iterator[Workers]:
    """Under MPI only rank 0 enters the block. The other ranks serve it, and then end their process."""
    if executor not in ("local", "mpi"):
        raise InputError(f'--executor: {executor!r} is unknown. Use "local" or "mpi".')
    if jobs is not None and not 1 <= jobs <= 4096:
        raise InputError(f"--jobs: {jobs} will not do. Give a number of processes from 1 to 4096.")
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
    except (ImportError, RuntimeError):
        raise InputError(
            '--executor mpi needs mpi4py and an MPI library. Install trionspec with its extra: pip install ".[mpi]".'
        ) from None
    with MPICommExecutor(MPI.COMM_WORLD) as pool:
        if pool is not None:
            yield MpiRanks(pool, MPI.COMM_WORLD.Get_size() + 1)
            return
    raise SystemExit(0)
