"""How many cores this process may use, and BLAS held to them."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import scipy.linalg  # noqa: F401  # SciPy brings its own BLAS, which must be loaded before it can be limited
from threadpoolctl import ThreadpoolController


def available_cores() -> int:
    """The least of the affinity mask, the container's quota and Slurm's allocation. os.cpu_count knows none."""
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


@contextmanager
def blas_threads(most: int | None = None) -> Iterator[None]:
    """Lowers the thread count to `most` or to the available cores, and never raises it."""
    controller = ThreadpoolController().select(user_api="blas")
    current = [library["num_threads"] for library in controller.info()]
    with controller.limit(limits=min([most or available_cores(), *current])):
        yield
