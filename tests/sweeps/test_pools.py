"""A pool of workers always shuts down, and passes on what they have to say."""

import logging
import signal
import subprocess
import sys

import pytest

from trionspec.sweeps import executors

SIGNAL_WHILE_FUTURES_ARE_LOCKED = """
import signal, time
from concurrent.futures import _base
from trionspec.sweeps.executors import open_workers

lock = _base._AcquireFutures.__enter__
_base._AcquireFutures.__enter__ = lambda self: lock(self) or signal.raise_signal(signal.SIGTERM)
signal.signal(signal.SIGTERM, signal.default_int_handler)
try:
    with open_workers("local", 2) as workers:
        list(workers.run(time.sleep, [100] * 3, 3))
except KeyboardInterrupt:
    print("ended")
"""
TASKS_LARGER_THAN_THE_PIPE = """
import signal
from trionspec.sweeps.executors import open_workers

task = "import os, signal, time; os.kill(os.getppid(), signal.SIGTERM); time.sleep(100) #" + "x" * 1_000_000
stops = [KeyboardInterrupt]
def stop(*_):
    if stops:
        raise stops.pop()
signal.signal(signal.SIGTERM, stop)
try:
    with open_workers("local", 2) as workers:
        list(workers.run(exec, [task] * 3, 3))
except KeyboardInterrupt:
    print("ended")
"""


@pytest.mark.parametrize(
    "script", [SIGNAL_WHILE_FUTURES_ARE_LOCKED, TASKS_LARGER_THAN_THE_PIPE], ids=["locked futures", "large tasks"]
)
def test_a_stopped_pool_ends_without_a_watchdog(script):
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=60)
    assert (done.stdout, done.stderr) == ("ended\n", "")


def test_what_workers_log_is_logged_here_once(caplog, capfd):
    handler = signal.getsignal(signal.SIGINT)
    with executors.open_workers("local", 2) as workers:
        list(workers.run(logging.getLogger("trionspec").warning, ["the cache is 100% full"] * 4, 4))
    assert caplog.record_tuples == [("trionspec", logging.WARNING, "the cache is 100% full")]
    assert capfd.readouterr().err == ""
    assert signal.getsignal(signal.SIGINT) is handler


@pytest.mark.parametrize(("platform", "size"), [("win32", 61), ("linux", 128)])
def test_windows_gets_no_more_workers_than_it_can_wait_for(platform, size, monkeypatch):
    def pool(jobs, *_):
        raise LookupError(jobs)

    monkeypatch.setattr(executors, "ProcessPoolExecutor", pool)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", platform)
        workers = executors.LocalProcesses(128)
    with pytest.raises(LookupError, match=f"^{size}$"):
        next(workers.run(abs, range(200), 200))
