"""How many cores this process may use, and how it uses them."""

import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from threadpoolctl import get_cached_controller

_LOCK = threading.Lock()


def available_cores() -> int:
    """Counts the cores that this process may use.

    The least of the affinity mask, the container's quota and Slurm's allocation. os.cpu_count knows none.
    """
    counts = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    with suppress(KeyError, ValueError):
        counts.append(int(os.environ["SLURM_CPUS_PER_TASK"]))
    counts += map(int, cgroup_quotas(Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")))
    return max(1, min(counts))


def cgroup_quotas(root: Path, membership: Path) -> Iterator[float]:
    """CPU quotas in cores, of our control group and those above it, in either version of cgroups."""
    groups = {Path()}
    with suppress(OSError):
        for line in membership.read_text().splitlines():
            group = Path(line.split(":", 2)[-1].lstrip("/"))
            groups.update((group, *group.parents))
    for group in groups:
        first_version = [root / "cpu" / group / f"cpu.cfs_{name}_us" for name in ("quota", "period")]
        for files in ([root / group / "cpu.max"], first_version):
            with suppress(OSError, ValueError):  # no quota reads "max" or -1
                quota, period = map(int, " ".join(file.read_text() for file in files).split())
                if quota > 0:
                    yield quota / period


def solver_threads() -> int:
    """How many sectors one process solves at once. Past four, they cost more memory than they save time."""
    wanted = 4
    with suppress(KeyError, ValueError):
        wanted = min(wanted, int(os.environ["OMP_NUM_THREADS"]))
    return max(1, min(wanted, available_cores()))


@contextmanager
def serial_blas() -> Iterator[None]:
    """Holds every BLAS that is loaded to one thread.

    On matrices of our size a second thread gains a tenth, and jobs that share cores lose thirtyfold as their
    threads spin for each other. With one, the numbers also do not depend on the count of cores.

    A limit acts on the whole process, and restores what it found. So a BLAS that is at one thread is left alone:
    another thread may be holding it there, and this one would restore that limit for good.
    """
    with ExitStack() as limits:
        with _LOCK:
            blas = get_cached_controller().select(user_api="blas")
            free = [library["filepath"] for library in blas.info() if library["num_threads"] != 1]
            limits.enter_context(blas.select(filepath=free).limit(limits=1))
        yield


@contextmanager
def serial_solvers() -> Iterator[None]:
    """Does as `serial_blas`, for the few-body solvers. They also use SciPy's BLAS, which no cached run loads."""
    import scipy.linalg  # noqa: F401  # a BLAS that is loaded later would escape the limit

    with serial_blas():
        yield


def start_no_blas_threads() -> None:
    """Keeps OpenBLAS from starting threads that would only spin. It must come before NumPy is imported."""
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
