"""Calls SLURM for a study's jobs, and keeps the folder through which they reach the login node.

A study may need several jobs in a row, if one reaches its time limit. They share a name, by which
they are found. So no job is ever lost from sight, whenever the command that submitted it is killed.
"""

import hashlib
import os
import pickle
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any, NamedTuple

from hsats.name_clashes import ROOT
from runner.config.schema import ClusterConfig
from solver.common.paths import write_atomically
from solver.errors import InputError

SLURM_FOLDER = ".slurm"
PROGRESS_FILE = "progress.log"
_SCRIPT, _STUDY, _KEY, _STARTS, _STATUS = "job.sh", "study.pickle", "key", "starts", "status"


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


class QueuedJob(NamedTuple):
    """A job as `squeue` lists it."""

    id: str
    state: str
    partition: str
    reason: str


class StudyJobs:
    """The jobs of one study, with the folder that holds their script, log and status."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.progress = folder, folder / PROGRESS_FILE
        place = hashlib.sha256(bytes(folder.resolve())).hexdigest()[:8]
        self.name = f"hsats-{re.sub(r'[^A-Za-z0-9_]', '_', folder.name)[:20]}-{place}"

    @classmethod
    def of(cls, study_folder: Path) -> "StudyJobs":
        """Return a study's jobs. Their folder is outside the study's, which may be published."""
        return cls(study_folder.parent / SLURM_FOLDER / study_folder.name)

    def script(self, cluster: ClusterConfig) -> str:
        """Return a script that asks for the nodes, and runs `runner.slurm_job` on the first."""
        cpus = cluster.cpus_per_node
        flags = [
            f"--job-name={self.name}",
            f"--nodes={cluster.nodes}",
            "--ntasks-per-node=1",
            f"--cpus-per-task={cpus}" if cpus else "--exclusive",
            f"--time={cluster.time}",
            "--no-kill",  # The job goes on when one of its nodes is lost.
            "--requeue",
            "--export=ALL",
            "--open-mode=append",
            *cluster.sbatch,
        ]
        job = shlex.join([sys.executable, "-m", "runner.slurm_job", str(self.folder)])
        lines = [
            "#!/bin/sh",
            *(f"#SBATCH {_quoted_flag(flag)}" for flag in flags),
            f"cd {shlex.quote(str(ROOT))}",
            f"exec {job} 2>>{shlex.quote(str(self.progress))}",
        ]
        return "\n".join(lines) + "\n"

    def prepare(self, cluster: ClusterConfig, key: str, study: Any) -> None:
        """Empty the folder, and write to it all that a job needs.

        `key` tells this study from another one of the same name.
        """
        shutil.rmtree(self.folder, ignore_errors=True)
        self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        write_atomically(self.folder / _STUDY, pickle.dumps(study))
        write_atomically(self.folder / _SCRIPT, self.script(cluster))
        write_atomically(self.folder / _KEY, key)
        self.progress.touch()

    def submit(self) -> str:
        """Submit the batch script, and return the number of the new job."""
        # A job must not hand its own allocation's variables on to the next.
        inherited = re.compile(r"SLURM(?!_CONF|_CLUSTERS|_JWT).*|SRUN_CPUS.*|SBATCH_JOB_NAME")
        env = {name: value for name, value in os.environ.items() if not inherited.fullmatch(name)}
        answer = call_slurm("sbatch", "--parsable", _SCRIPT, folder=self.folder, env=env)
        return answer.strip().splitlines()[-1].partition(";")[0]

    def queued(self) -> list[QueuedJob]:
        """Return this study's jobs that are waiting or running, the oldest first."""
        mine = [f"--user={os.getuid()}", f"--name={self.name}", "--all", "--sort=i"]
        lines = call_slurm("squeue", "--noheader", "--format=%i|%T|%P|%r", *mine).splitlines()
        return [QueuedJob(*line.split("|", 3)) for line in lines]

    def submitted_study(self) -> Any:
        return pickle.loads((self.folder / _STUDY).read_bytes())

    @property
    def key(self) -> str:
        return self._read(_KEY)

    def record_start(self, runs_left: int) -> list[int]:
        """Record that a job starts, and return how many runs were left at each start so far."""
        starts = [*self._read(_STARTS).split(), str(runs_left)]
        write_atomically(self.folder / _STARTS, " ".join(starts))
        return [int(each) for each in starts]

    @property
    def status(self) -> int | None:
        """The exit status of the last job, or None while a job may still follow."""
        text = self._read(_STATUS)
        return int(text) if text else None

    def finish(self, status: int) -> None:
        """Record the exit status, which tells the login node that no job will follow."""
        write_atomically(self.folder / _STATUS, str(status))
        (self.folder / _STUDY).unlink(missing_ok=True)

    def _read(self, name: str) -> str:
        """Return the text of a file in the folder, or nothing if it does not exist."""
        try:
            return (self.folder / name).read_text()
        except (FileNotFoundError, NotADirectoryError):
            return ""


def _quoted_flag(flag: str) -> str:
    """Quote the value of a flag where an `#SBATCH` line needs that."""
    name, equals, value = flag.partition("=")
    is_one_word = not equals or " " in name or not set(value) & set(" \t#'\"\\")
    escaped = value.replace("\\", "\\\\").replace('"', '\\"')
    return flag if is_one_word else f'{name}="{escaped}"'
