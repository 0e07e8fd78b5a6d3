"""Turns Ctrl-C and SIGTERM into one exception, which unwinds the work in order."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

_REPEAT = 0.1  # seconds


class Stopped(BaseException):
    """Carries the signal's number. Not a KeyboardInterrupt, which Typer would swallow."""


@contextmanager
def stoppable() -> Iterator[None]:
    """Python drops an exception that arises in a finaliser, and h5py runs many. So ours is raised until it takes."""
    handled = [signal.SIGINT, signal.SIGTERM]
    received: list[int] = []

    def stop(number: int, frame: FrameType | None) -> None:
        if not received:
            received.append(number)
            report = sys.unraisablehook
            sys.unraisablehook = lambda lost: None if lost.exc_type is Stopped else report(lost)
            if hasattr(signal, "setitimer"):
                handled.append(signal.SIGALRM)
                signal.signal(signal.SIGALRM, stop)
                signal.setitimer(signal.ITIMER_REAL, _REPEAT, _REPEAT)
        if not _unwinding():
            raise Stopped(received[0])

    for number in handled:
        signal.signal(number, stop)
    try:
        yield
    finally:
        for number in handled:
            signal.signal(number, signal.SIG_IGN)


def _unwinding() -> bool:
    """Whether the clean-up after a stop is running, which a second one must not cut short."""
    error = sys.exception()
    while error is not None and not isinstance(error, Stopped):
        error = error.__context__
    return error is not None
