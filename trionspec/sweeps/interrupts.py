"""Keeps Ctrl-C and SIGTERM from striking inside a pool's own code."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType


@contextmanager
def postponed() -> Iterator[None]:
    """The handlers of both signals run after the block.

    A handler raises wherever the main thread happens to be. In `concurrent.futures.wait` that can leave a future's
    lock held, and the pool's shutdown then waits for ever. A mask is no help, as another thread takes the signal.
    """
    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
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
def masked_for_children() -> Iterator[None]:
    """A worker inherits the mask, so that Ctrl-C reaches the parent alone, which stops the workers in order."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
