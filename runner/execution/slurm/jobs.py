"""The SLURM jobs of one study, and the folder through which they and the login node talk.

They are found by their name, so a submission is never unknown, whenever its command is killed.
"""

import hashlib
import os
import pickle
import re
import shlex
import shutil
import sys
from pathlib import Path
from typing import Any, NamedTuple

from runner.config.keys import Keys, axis
from runner.execution.messages import ROOT
from runner.execution.slurm.commands import ask
from solver.common.paths import write_atomically

SLURM_FOLDER = ".slurm"
_SCRIPT, _ORDER, _KEY, _STARTS, _STATUS = "job.sh", "order.pickle", "key", "starts", "status"


class QueuedJob(NamedTuple):
    id: str
    state: str
    partition: str
    reason: str


class StudyJobs:
    def __init__(self, folder: Path) -> None:
        self.folder, self.progress = folder, folder / PROGRESS_FILE
        place = hashlib.sha256(bytes(folder.resolve())).hexdigest()[:8]
        self.name = f"hsats-{re.sub(r'[^A-Za-z0-9_]', '_', folder.name)[:20]}-{place}"

    @classmethod
    def of(cls, study_folder: Path) -> "StudyJobs":
        """Not inside the study's folder, which may be published."""
        return cls(study_folder.parent / SLURM_FOLDER / study_folder.name)

    def script(self, keys: Keys) -> str:
        return batch_script(keys, self.name, self.folder)

    def prepare(self, keys: Keys, key: str, order: Any) -> None:
        """`key` tells this study from another of its name. `order` is all that a job needs."""
        shutil.rmtree(self.folder, ignore_errors=True)
        self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        write_atomically(self.folder / _ORDER, pickle.dumps(order))
        write_atomically(self.folder / _SCRIPT, self.script(keys))
        write_atomically(self.folder / _KEY, key)
        self.progress.touch()

    def submit(self) -> str:
        # A job must not hand its own allocation's variables on to the next.
        inherited = re.compile(r"SLURM(?!_CONF|_CLUSTERS|_JWT).*|SRUN_CPUS.*|SBATCH_JOB_NAME")
        env = {name: value for name, value in os.environ.items() if not inherited.fullmatch(name)}
        answer = ask("sbatch", "--parsable", _SCRIPT, folder=self.folder, env=env)
        return answer.strip().splitlines()[-1].partition(";")[0]

    def queued(self) -> list[QueuedJob]:
        """Oldest first."""
        mine = [f"--user={os.getuid()}", f"--name={self.name}", "--all", "--sort=i"]
        lines = ask("squeue", "--noheader", "--format=%i|%T|%P|%r", *mine).splitlines()
        return [QueuedJob(*line.split("|", 3)) for line in lines]

    def order(self) -> Any:
        return pickle.loads((self.folder / _ORDER).read_bytes())

    @property
    def key(self) -> str:
        return self._text(_KEY)

    def note_start(self, runs_left: int) -> list[int]:
        """How many runs were left at each start so far, this one included."""
        starts = [*self._text(_STARTS).split(), str(runs_left)]
        write_atomically(self.folder / _STARTS, " ".join(starts))
        return [int(each) for each in starts]

    @property
    def status(self) -> int | None:
        """The study's exit status, once no further job will follow."""
        text = self._text(_STATUS)
        return int(text) if text else None

    def finish(self, status: int) -> None:
        write_atomically(self.folder / _STATUS, str(status))
        (self.folder / _ORDER).unlink(missing_ok=True)

    def _text(self, name: str) -> str:
        try:
            return (self.folder / name).read_text()
        except (FileNotFoundError, NotADirectoryError):
            return ""


PROGRESS_FILE = "progress.log"


def batch_script(keys: Keys, job_name: str, folder: Path) -> str:
    cpus = keys["cluster.cpus_per_node"]
    flags = [
        f"--job-name={job_name}",
        f"--nodes={keys['cluster.nodes']:.0f}",
        "--ntasks-per-node=1",
        f"--cpus-per-task={cpus:.0f}" if cpus else "--exclusive",
        f"--time={keys['cluster.time']}",
        "--no-kill",  # the job outlives a node
        "--requeue",
        "--export=ALL",
        "--open-mode=append",
        *axis(keys["cluster.sbatch"]),
    ]
    job = shlex.join([sys.executable, "-m", "runner.slurm_job", str(folder)])
    lines = [
        "#!/bin/sh",
        *(f"#SBATCH {_directive(flag)}" for flag in flags),
        f"cd {shlex.quote(str(ROOT))}",
        f"exec {job} 2>>{shlex.quote(str(folder / PROGRESS_FILE))}",
    ]
    return "\n".join(lines) + "\n"


def _directive(flag: str) -> str:
    name, equals, value = flag.partition("=")
    is_one_word = not equals or " " in name or not set(value) & set(" \t#'\"\\")
    escaped = value.replace("\\", "\\\\").replace('"', '\\"')
    return flag if is_one_word else f'{name}="{escaped}"'
