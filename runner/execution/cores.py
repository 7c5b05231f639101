"""The cores that this process may use. Ray would count the whole machine's."""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path


def local_cpus(root: Path = Path("/")) -> int:
    """The least of its affinity mask, SLURM's grant, and its container's quota."""
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    budget = os.environ.get("SLURM_CPUS_PER_TASK", "")
    limits = [usable or 1, *_quotas(root), int(budget) if budget.isdecimal() else math.inf]
    # Rounded down: a run that shared a core would be timed wrongly.
    return max(1, int(min(limits)))


def _quotas(root: Path) -> Iterator[float]:
    """A quota on any control group above ours holds too."""
    try:
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for _, controllers, path in (line.split(":", 2) for line in lines):
        if not controllers or "cpu" in controllers.split(","):
            group = Path(path.lstrip("/"))
            for each in (group, *group.parents):
                with contextlib.suppress(OSError, ValueError):  # no such file, or "max"
                    yield _quota(root / "sys/fs/cgroup" / controllers / each)


def _quota(group: Path) -> float:
    is_version_2 = (group / "cpu.max").exists()
    names = ["cpu.max"] if is_version_2 else ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
    quota, period = (int(word) for name in names for word in (group / name).read_text().split())
    return quota / period if quota > 0 else math.inf
