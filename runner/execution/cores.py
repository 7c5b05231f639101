"""Counts the cores that this process may use. Ray would count those of the whole machine."""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path


def local_cpus(root: Path = Path("/")) -> int:
    """Return the fewest of: the affinity mask's cores, SLURM's grant, and the container's quota."""
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    budget = os.environ.get("SLURM_CPUS_PER_TASK", "")
    limits = [usable or 1, *_quotas(root), int(budget) if budget.isdecimal() else math.inf]
    # It is rounded down, because a run that shared a core would be timed wrongly.
    return max(1, int(min(limits)))


def _quotas(root: Path) -> Iterator[float]:
    """Yield the CPU quota, in cores, of our control group and of each group above it."""
    try:
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for _, controllers, path in (line.split(":", 2) for line in lines):
        if not controllers or "cpu" in controllers.split(","):
            group = Path(path.lstrip("/"))
            for each in (group, *group.parents):
                with contextlib.suppress(OSError, ValueError):  # It has no file, or says "max".
                    yield _quota(root / "sys/fs/cgroup" / controllers / each)


def _quota(group: Path) -> float:
    """Return one control group's CPU quota in cores, under version 1 or 2 of cgroups."""
    is_version_2 = (group / "cpu.max").exists()
    names = ["cpu.max"] if is_version_2 else ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
    quota, period = (int(word) for name in names for word in (group / name).read_text().split())
    return quota / period if quota > 0 else math.inf
