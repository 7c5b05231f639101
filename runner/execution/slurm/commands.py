"""Calls SLURM's own programs, such as `sbatch` and `squeue`."""

import os
import subprocess
from pathlib import Path

from solver.errors import InputError


class SlurmError(InputError):
    """SLURM is missing, or has refused a request. The message quotes its answer."""


def in_allocation() -> bool:
    """Return whether this process runs inside a SLURM job."""
    return "SLURM_JOB_ID" in os.environ


def call_slurm(*command: str, folder: Path | None = None, env: dict[str, str] | None = None) -> str:
    """Run one of SLURM's programs, and return what it prints."""
    try:
        done = subprocess.run(
            command,
            cwd=folder,
            env=env,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            start_new_session=True,  # Ctrl-C must not cut a submission in half.
        )
    except FileNotFoundError:
        raise SlurmError(
            f"cluster=slurm needs {command[0]}, which is not on the PATH. Run this on a login node."
        ) from None
    if done.returncode:
        raise SlurmError(f"{command[0]} refused:\n{(done.stderr or done.stdout).strip()}")
    return done.stdout
