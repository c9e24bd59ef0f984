"""How many cores there are to use, and how to hold a process to its share."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath


def thread_limits(threads: int) -> dict[str, str]:
    """The environment that holds the numerical libraries to this many threads."""
    libraries = "OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "NUMBA_NUM", "VECLIB_MAXIMUM"
    return {f"{library}_THREADS": str(threads) for library in libraries}


def available_cores(root: Path = Path("/")) -> int:
    """The number of cores that this process may use, within any container's quota."""
    if hasattr(os, "sched_getaffinity"):
        cores = len(os.sched_getaffinity(0))
    else:
        cores = os.cpu_count() or 1
    return min([cores, *(max(math.ceil(quota), 1) for quota in _quotas(root))])


def _quotas(root: Path) -> Iterator[float]:
    """The quota, in cores, of each Linux control group that holds this process and has one."""
    groups = {PurePosixPath("/")}
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                groups |= {PurePosixPath(path), *PurePosixPath(path).parents}
    mount = root / "sys/fs/cgroup"
    for group in groups:
        inner = group.relative_to("/")
        # Version 2 keeps both numbers in one file, and version 1 in two.
        version_2 = [mount / inner / "cpu.max"]
        version_1 = [mount / "cpu" / inner / f"cpu.cfs_{name}_us" for name in ("quota", "period")]
        for files in (version_2, version_1):
            # With no quota, the first number is "max" or −1.
            with suppress(OSError, ValueError):
                quota, period = map(int, " ".join(file.read_text() for file in files).split())
                if quota > 0:
                    yield quota / period
