"""Finds out what runs are made with: the processor, the packages and the commit of hsats.

Each fact is looked up once in a process, and is stored with every run.
"""

import contextlib
import json
import platform
import re
import subprocess
import sys
from functools import cache
from importlib.metadata import PackageNotFoundError, distribution, version
from pathlib import Path

from hsats.name_clashes import ROOT

_SOURCE_FOLDERS = ("hsats", "runner", "solver", "conf")
"""An edit in one of these can change what a run gives."""
_COMMAND_SECONDS = 10


@cache
def package_versions() -> str:
    """Return the versions of Python and of the packages that can affect a run."""
    found = [f"python {platform.python_version()}"]
    for package in ("hsats", "numba", "numpy", "highspy", "ray"):
        with contextlib.suppress(PackageNotFoundError):
            found.append(f"{package} {version(package)}")
    return ", ".join(found)


@cache
def processor_model() -> str | None:
    """Return the name of this machine's processor or, if the system has none, its architecture."""
    name = (
        _output_of("sysctl", "-n", "machdep.cpu.brand_string") if sys.platform == "darwin" else ""
    )
    with contextlib.suppress(OSError), Path("/proc/cpuinfo").open(errors="replace") as lines:
        name = next((line.partition(":")[2] for line in lines if line.startswith("model name")), "")
    return " ".join(name.split()) or platform.machine() or None


@cache
def source_commit(root: Path = ROOT) -> str | None:
    """Return the commit that the hsats in `root` comes from, or None if that is unknown.

    It ends in `-dirty` if the source has changes that are not committed. A copy of hsats that lies
    within another repository, as in a project's virtual environment, does not take that one's.
    """
    if not (root / ".git").exists():
        return _installed_commit()
    git = ("git", "--no-optional-locks", f"--git-dir={root / '.git'}", "-C", str(root))
    status = _output_of(*git, "status", "--porcelain=v2", "--branch", "--", *_SOURCE_FOLDERS)
    commit = re.search(r"(?m)^# branch\.oid ([0-9a-f]+)$", status)
    is_dirty = re.search(r"(?m)^[^#\n]", status)
    return commit[1] + ("-dirty" if is_dirty else "") if commit else None


def _installed_commit() -> str | None:
    """Return the commit that pip recorded, if it installed hsats from a repository."""
    try:
        origin = json.loads(distribution("hsats").read_text("direct_url.json") or "{}")
        return str(origin["vcs_info"]["commit_id"])
    except (PackageNotFoundError, ValueError, KeyError):
        return None


def _output_of(*command: str) -> str:
    """Return what a command prints, or nothing if it cannot be run."""
    try:
        return subprocess.check_output(
            command, stderr=subprocess.DEVNULL, timeout=_COMMAND_SECONDS, errors="replace"
        )
    except (OSError, subprocess.SubprocessError):
        return ""
