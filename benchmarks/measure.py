"""Clocks and memory gauges."""

import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from statistics import median

import psutil


@dataclass(frozen=True)
class Row:
    work: str
    measured: str
    target: str = ""
    met: bool | None = None


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The median wall time."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return median(times)


def command(*arguments: object) -> float:
    """Runs trionspec. Returns the highest resident memory in MB, summed over its processes ten times a second."""
    job = psutil.Popen(
        [sys.executable, "-m", "trionspec", *map(str, arguments)], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
    )
    peak = 0
    while True:
        with suppress(psutil.Error):
            peak = max(peak, sum(process.memory_info().rss for process in (job, *job.children(recursive=True))))
        with suppress(subprocess.TimeoutExpired):
            errors = job.communicate(timeout=0.1)[1]
            break
    if job.returncode:
        sys.exit(errors.decode())
    return peak / 1e6
