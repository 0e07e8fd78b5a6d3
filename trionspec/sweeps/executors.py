"""Runs tasks in this process, in local processes or on MPI ranks. The scheduling is concurrent.futures'."""

import logging
import multiprocessing
import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, ProcessPoolExecutor, wait
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import Any, TypeVar

from trionspec.errors import InputError
from trionspec.sweeps import interrupts
from trionspec.threads import available_cores, serial_blas, solver_threads

Task = TypeVar("Task")
Note = tuple[int, str]  # the level and the text of what a worker logged

log = logging.getLogger("trionspec")

_MOST_ON_WINDOWS = 61  # processes that a pool can wait for there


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


class _Remote(Workers):
    """Works in other processes, and logs here what they logged, each message once."""

    def __init__(self) -> None:
        self._heard: set[Note] = set()

    def _stream(
        self, submit: Callable[[Task], Future[Any]], tasks: Iterator[Task], width: int, running: dict[Future[Any], Task]
    ) -> Iterator[tuple[Task, Any]]:
        """Keeps no more than `width` results alive. After an error, `running` holds the tasks that were lost."""
        while True:
            with interrupts.postponed():
                for task in islice(tasks, width - len(running)):
                    running[submit(task)] = task
                if not running:
                    return
                # The time limit is the longest that a signal waits.
                done = sorted(wait(running, 0.2, FIRST_COMPLETED).done, key=lambda f: f.exception() is not None)
            for future in done:
                with interrupts.postponed():
                    result, notes = future.result()
                for note in notes:
                    if note not in self._heard:
                        self._heard.add(note)
                        log.log(*note)
                yield running.pop(future), result


def _in_worker(work: Callable[[Task], Any], task: Task) -> tuple[Any, list[Note]]:
    notes: list[Note] = []

    def hold_back(record: logging.LogRecord) -> bool:
        notes.append((record.levelno, record.getMessage()))
        return False

    log.addFilter(hold_back)
    try:
        with serial_blas():
            return work(task), notes
    finally:
        log.removeFilter(hold_back)


class LocalProcesses(_Remote):
    def __init__(self, jobs: int) -> None:
        super().__init__()
        self._jobs = min(jobs, _MOST_ON_WINDOWS) if sys.platform == "win32" else jobs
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
                yield from self._stream(submit, waiting, jobs + 1, running)
                return
            except BrokenExecutor:
                self.close()
            # A pool breaks as a whole. Run alone, each task shows whether it was the cause.
            for task in running.values():
                try:
                    yield from self._stream(submit, iter([task]), 1, {})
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
            with interrupts.masked_for_children():
                return self._pool.submit(work, task)
        except BrokenExecutor as error:
            lost: Future[Any] = Future()
            lost.set_exception(error)
            return lost

    def close(self) -> None:
        if pool := self._pool:
            with interrupts.postponed():
                self._pool = None
                # Before Python 3.14 there is no public way to stop a task that has begun.
                for process in list(pool._processes.values()):
                    process.kill()
                # A worker that was killed in mid-message would leave the pool's reader waiting for the rest.
                pool._result_queue._writer.close()  # type: ignore[attr-defined]
            # Likewise a task too large for the pipe would wait for a reader: Python 3.11.2 leaves our end open.
            if isinstance(manager := pool._executor_manager_thread, threading.Thread):
                manager.join(0.5)
                if manager.is_alive():  # only then, since a pool that ends well closes it itself
                    pool._call_queue._reader.close()  # type: ignore[attr-defined]
            pool.shutdown(cancel_futures=True)


def _follow_parent() -> None:
    """Ends the worker when its parent ends, even by SIGKILL."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


class MpiRanks(_Remote):
    def __init__(self, executor: Any, ranks: int) -> None:
        super().__init__()
        self._executor, self._ranks = executor, ranks

    def run(self, work: Callable[[Task], Any], tasks: Iterable[Task], count: int) -> Iterator[tuple[Task, Any]]:
        submit = partial(self._executor.submit, partial(_in_worker, work))
        return self._stream(submit, iter(tasks), self._ranks, {})

    def threads(self, count: int) -> int:
        return 1


def require_workers(executor: str, jobs: int | None) -> None:
    if executor not in ("local", "mpi"):
        raise InputError(f'--executor: {executor!r} is unknown. Use "local" or "mpi".')
    if jobs is not None and not 1 <= jobs <= 4096:
        raise InputError(f"--jobs: {jobs} will not do. Give a number of processes from 1 to 4096.")


@contextmanager
def open_workers(executor: str, jobs: int | None) -> Iterator[Workers]:
    """Under MPI only rank 0 enters the block. The other ranks serve it, and then end their process."""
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
    except (ImportError, RuntimeError):
        raise InputError(
            '--executor mpi needs mpi4py and an MPI library. Install trionspec with its extra: pip install ".[mpi]".'
        ) from None
    with MPICommExecutor(MPI.COMM_WORLD) as pool:
        if pool is not None:
            yield MpiRanks(pool, MPI.COMM_WORLD.Get_size() + 1)
            return
    raise SystemExit(0)
