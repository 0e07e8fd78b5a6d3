"""A thread that does the newest job alone, so that the page answers while the model is computed."""

import threading
from collections.abc import Callable

from trionspec.threads import serial_blas


class Worker:
    """A job that is waiting gives way to a newer one. A running one can ask whether it has been overtaken."""

    def __init__(self) -> None:
        self._lock, self._is_overtaken = threading.Lock(), threading.Event()
        self._waiting: Callable[[], None] | None = None
        self._thread: threading.Thread | None = None

    def submit(self, job: Callable[[], None]) -> None:
        with self._lock:
            self._waiting = job
            self._is_overtaken.set()
            if self._thread is None:
                self._thread = threading.Thread(target=self._work, daemon=True)
                self._thread.start()

    def is_overtaken(self, within: float = 0.0) -> bool:
        """Tells whether a newer job waits, or comes within some seconds."""
        return self._is_overtaken.wait(within)

    def join(self) -> None:
        """Waits until all is done."""
        while thread := self._thread:
            thread.join()

    def _work(self) -> None:
        while job := self._next():
            with serial_blas():
                job()

    def _next(self) -> Callable[[], None] | None:
        with self._lock:
            job, self._waiting = self._waiting, None
            self._is_overtaken.clear()
            if job is None:
                self._thread = None
            return job
