"""The batch script of a study."""

import shlex
import sys
from pathlib import Path

from runner.config.keys import Keys, axis
from runner.execution.messages import ROOT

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
