"""Worker processes, for sweeps and fits alike. None outlives its parent, and none takes a Ctrl-C meant for that.

A worker is one process at the end of one pipe. `concurrent.futures` would not do: a fit needs each spectrum in the same
process at every step, a sweep needs to know which task killed a worker, and both must stop work that has begun.
"""

import logging
import multiprocessing
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from multiprocessing import connection, resource_tracker
from types import FrameType
from typing import Any

from trionspec.garbage import collect_rarely

log = logging.getLogger("trionspec")

Message = tuple[int, str]  # the level and the text of something that was logged

_MOST_ON_WINDOWS = 61  # pipes that one process can wait for there


class WorkerLost(Exception):
    """A worker's process has died."""


@dataclass(frozen=True)
class Reply:
    """What a call in another process returned or raised, and what it logged."""

    value: Any
    error: Exception | None
    messages: list[Message]

    def result(self, logged: set[Message]) -> Any:
        """Returns or raises as the call did. Its messages are logged here, but for those that are in `logged`."""
        for message in self.messages:
            if message not in logged:
                logged.add(message)
                log.log(*message)
        if self.error is not None:
            raise self.error
        return self.value


def reply_to(function: Callable[..., Any], *arguments: Any) -> Reply:
    """Calls a function on behalf of another process."""
    messages: list[Message] = []

    def hold_back(record: logging.LogRecord) -> bool:
        messages.append((record.levelno, record.getMessage()))
        return False

    log.addFilter(hold_back)
    try:
        return Reply(function(*arguments), None, messages)
    except Exception as error:
        error.add_note(f"Where it was raised:\n{traceback.format_exc()}")  # pickling drops the traceback itself
        return Reply(None, error, messages)
    finally:
        log.removeFilter(hold_back)


class Worker:
    """A process that answers one call after another. `Pool.start` makes one."""

    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")  # forking a process that holds BLAS threads is unsafe
        self.pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs,), daemon=True)
        with _ctrl_c_masked(), theirs:
            self._process.start()

    def send(self, function: Callable[..., Any], *arguments: Any) -> None:
        """Begins a call. If the process has died, `receive` tells."""
        with suppress(OSError):
            self.pipe.send((function, *arguments))

    def receive(self) -> Reply:
        """Waits for the end of the call."""
        try:
            return self.pipe.recv()
        except EOFError, OSError:
            raise WorkerLost from None

    def kill(self) -> None:
        self._process.kill()
        self._process.join()
        self.pipe.close()


class Pool:
    """Owns up to `size` workers. `close` stops them, whatever they are doing."""

    def __init__(self, size: int) -> None:
        self.size = min(size, _MOST_ON_WINDOWS) if sys.platform == "win32" else size
        self.workers: list[Worker] = []
        self.logged: set[Message] = set()  # for `Reply.result`, so that what each worker says is logged once

    def start(self, count: int) -> list[Worker]:
        """Starts workers until there are `count`, or `size` if that is less, and returns all of them."""
        while len(self.workers) < min(count, self.size):
            with signals_postponed():
                self.workers.append(Worker())
        return list(self.workers)

    def stop(self, workers: Iterable[Worker]) -> None:
        with signals_postponed():
            for worker in set(workers).intersection(self.workers):
                self.workers.remove(worker)
                worker.kill()

    def close(self) -> None:
        self.stop(self.workers)


def first_done(workers: Iterable[Worker]) -> Worker:
    """Waits until one of these workers has replied or died."""
    by_pipe: dict[Any, Worker] = {worker.pipe: worker for worker in workers}
    while not (ready := connection.wait(by_pipe, timeout=0.2)):  # a signal to another thread would not end the wait
        pass
    return by_pipe[ready[0]]


def _serve(pipe: connection.Connection) -> None:
    collect_rarely()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            pipe.send(reply_to(*pipe.recv()))


def _exit_with_parent() -> None:
    """Ends a worker in the midst of a call when its parent ends, even by SIGKILL."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


@contextmanager
def signals_postponed() -> Iterator[None]:
    """Runs the handlers of Ctrl-C, SIGTERM and SIGHUP after the block.

    A handler raises wherever the main thread happens to be. That can leave a process that nobody knows of, or the lock
    of a future held for ever. A mask is no help, as another thread takes the signal.
    """
    stopping = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
    numbers = stopping if threading.current_thread() is threading.main_thread() else []
    handlers = {int(number): handler for number in numbers if callable(handler := signal.getsignal(number))}
    received: list[int] = []
    holding = True

    def note(number: int, frame: FrameType | None) -> None:
        if holding:
            received.append(number)
        else:  # the other signal has cut the restoring short
            handlers[number](number, frame)

    try:
        for number in handlers:
            signal.signal(number, note)
        yield
    finally:
        holding = False
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for number in received:
            handlers[number](number, None)


@contextmanager
def _ctrl_c_masked() -> Iterator[None]:
    """Blocks Ctrl-C for a process that is started within. It would otherwise print a traceback from its imports."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # its start would lift the mask
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
