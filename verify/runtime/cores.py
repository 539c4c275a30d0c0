"""How many processes are worth starting."""

import os
from collections.abc import Iterator
from contextlib import suppress
from math import ceil
from pathlib import Path, PurePosixPath

from verify.runtime.arguments import whole


def cores_for(jobs: int | None, root: Path = Path("/")) -> int:
    """`jobs`, or for None the cores that this process may use, within a container's quota."""
    if jobs is not None:
        return whole("jobs", jobs)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([cores, *_quotas(root)])


def _quotas(root: Path) -> Iterator[int]:
    """That of each control group from this process's own up, in either version of cgroups."""
    groups = {PurePosixPath("/")}
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                groups |= {PurePosixPath(path), *PurePosixPath(path).parents}
    for group in groups:
        for mount, names in (
            ("", ["cpu.max"]),
            *((mount, ["cpu.cfs_quota_us", "cpu.cfs_period_us"]) for mount in ("cpu", "cpu,cpuacct")),
        ):
            # No limit is written as "max" or as -1.
            with suppress(OSError, ValueError, ZeroDivisionError):
                folder = root / "sys/fs/cgroup" / mount / group.relative_to("/")
                quota, period = map(int, " ".join((folder / name).read_text() for name in names).split())
                if quota > 0:
                    yield ceil(quota / period)
