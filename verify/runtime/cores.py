"""How many cores this process may use."""

import os
from collections.abc import Iterator
from contextlib import suppress
from math import ceil
from pathlib import Path, PurePosixPath

from verify.runtime.arguments import whole_number

_QUOTA_FILES = {
    "": ["cpu.max"],
    "cpu": ["cpu.cfs_quota_us", "cpu.cfs_period_us"],
    "cpu,cpuacct": ["cpu.cfs_quota_us", "cpu.cfs_period_us"],
}
"""By folder under /sys/fs/cgroup, the files with a quota of time and its period, in cgroups 2 and 1."""


def cores_for(jobs: int | None, root: Path = Path("/")) -> int:
    """Give `jobs`, or for None the number of cores that this process may use, within a container's quota.

    `root` is the folder that has /proc and /sys.
    """
    if jobs is not None:
        return whole_number("jobs", jobs)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([cores, *_quotas(root)])


def _quotas(root: Path) -> Iterator[int]:
    """Yield the quota, in cores, of this process's control group and of each above it that has one."""
    groups = {PurePosixPath("/")}
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                groups |= {PurePosixPath(path), *PurePosixPath(path).parents}
    for group in groups:
        for mount, names in _QUOTA_FILES.items():
            # No limit is written as "max" or as -1.
            with suppress(OSError, ValueError, ZeroDivisionError):
                folder = root / "sys/fs/cgroup" / mount / group.relative_to("/")
                quota, period = map(int, " ".join((folder / name).read_text() for name in names).split())
                if quota > 0:
                    yield ceil(quota / period)
