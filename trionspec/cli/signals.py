"""Turns Ctrl-C, SIGTERM and SIGHUP into one exception, which unwinds the work in order."""

import _thread
import os
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

_KEPT = {  # of a stopped command, beyond the cache
    "sweep": " Any spectra that were finished are kept: run the same command to go on.",
    "fit": " If it had begun to search, its best point is kept: run the same command to go on.",
}
# SIGHUP comes when a terminal closes or an ssh connection drops. Windows has none.
_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
_GRACE = 5.0  # seconds


class Stopped(BaseException):
    """Carries the exit code. Not a KeyboardInterrupt, which Typer would swallow."""


def stopped_message() -> str:
    """Says that the command of this process was stopped, and what is kept of its work."""
    return "stopped before it was done." + _KEPT.get("".join(sys.argv[1:2]), "")


@contextmanager
def stoppable() -> Iterator[None]:
    """Within the block, Ctrl-C, SIGTERM and SIGHUP raise `Stopped`."""
    received: list[int] = []

    def stop(number: int, frame: FrameType | None) -> None:
        if not received:
            received.append(number)
            report = sys.unraisablehook
            sys.unraisablehook = lambda lost: None if lost.exc_type is Stopped else report(lost)
            _thread.start_new_thread(_insist, (number,))  # `threading` takes locks, which a handler must not
        if not _unwinding():
            raise Stopped(128 + received[0])

    for number in _SIGNALS:
        if signal.getsignal(number) is not signal.SIG_IGN:  # as under nohup, or for a job in the background
            signal.signal(number, stop)
    try:
        yield
    finally:
        for number in _SIGNALS:
            signal.signal(number, signal.SIG_IGN)


def _insist(number: int) -> None:
    """Repeats a signal until the process has ended.

    An exception can strike anywhere. A finaliser drops it, and a clean-up can hang on a dead file server.

    So the signal is repeated, and in the end the process just exits: files and workers are safe against that too.
    """
    deadline = time.monotonic() + _GRACE
    while time.monotonic() < deadline:
        time.sleep(0.1)
        _thread.interrupt_main(signal.Signals(number))
    try:
        os.write(2, f"error: {stopped_message()} The clean-up did not end within {_GRACE:g} s.\n".encode())
    finally:
        os._exit(128 + number)


def _unwinding() -> bool:
    """Whether the clean-up after a stop is running, which a second one must not cut short."""
    error = sys.exception()
    while error is not None and not isinstance(error, Stopped):
        error = error.__context__
    return error is not None
