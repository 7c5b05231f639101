"""Studies on a real SLURM of two nodes, which the script in HSATS_SLURM_HOSTS starts."""

import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from solver.common.cache import cache_folder
from tests.runner.studies import attempts, own, plans_of, runs_of, stored_seeds
from tests.support import COMMAND_SECONDS, ROOT, TINY, command, require, start, wait_until

pytestmark = pytest.mark.slow
HOSTS = ROOT / os.environ.get("HSATS_SLURM_HOSTS", "../shared/slurm-hosts")
TWO_NODES = ["cluster=slurm", "cluster.nodes=2"]


class Slurm:
    """The test cluster. Calling it runs a command on its first node, and returns the output."""

    def __init__(self, home, folder):
        self.home, self.folder, self.prefix = home, folder, [HOSTS, "on", home]
        path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
        self.env = {"HSATS_CACHE": str(cache_folder()), "PYTHONPATH": str(ROOT), "PATH": path}

    def __call__(self, *arguments):
        env, line = os.environ | self.env, [*self.prefix, *arguments]
        return subprocess.check_output(line, cwd=self.folder, env=env, text=True).strip()

    def login(self, *arguments):
        """Start the runner on the first node, as a user would on a login node."""
        with (self.folder / "said").open("w") as stderr_text:
            return start(
                "runner",
                *arguments,
                cwd=self.folder,
                env=self.env,
                prefix=self.prefix,
                stderr=stderr_text,
            )

    def stderr_text(self):
        return (self.folder / "said").read_text()

    def wait_for(self, text):
        wait_until(lambda: text in self.stderr_text())

    def wait_for_exit(self, login, status):
        printed = login.communicate(timeout=COMMAND_SECONDS)[0]
        assert login.returncode == status, self.stderr_text()
        assert not re.search(r"Traceback|raylet|INFO", self.stderr_text())
        return printed

    def open_gate(self, seeds):
        """Let the runs of the first `seeds` seeds go ahead, and wait until they are stored."""
        (self.folder / "gate").write_text(str(seeds))
        wait_until(lambda: stored_seeds(self.folder) == list(range(seeds)))

    def job_processes(self):
        """Return the processes of this cluster's jobs, each with its environment.

        A process that has changed its title may have overwritten its environment, and is missed.
        """
        found = {}
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                variables = process.environ()
                if "SLURM_JOB_ID" in variables and self.home in variables.get("SLURM_CONF", ""):
                    found[process] = variables
        return found

    def raylets(self):
        return {p: env for p, env in self.job_processes().items() if p.name() == "raylet"}


@pytest.fixture
def slurm(folder):
    can_start = HOSTS.exists() and shutil.which("slurmctld") and os.geteuid() == 0
    require("slurm", can_start, "it needs root, SLURM's packages and HSATS_SLURM_HOSTS")
    with tempfile.TemporaryDirectory(dir="/tmp") as home:
        try:
            subprocess.run([HOSTS, "up", home], check=True)
            yield Slurm(home, folder)
        finally:
            subprocess.run([HOSTS, "down", home], stderr=subprocess.DEVNULL)


def signal_driver(login, number):
    """Send a signal to the runner itself, and not to the script that started it on the node."""
    children = psutil.Process(login.pid).children(recursive=True)
    next(each for each in children if each.cmdline()[1:3] == ["-m", "runner"]).send_signal(number)


def assert_ray_is_kept_private(slurm):
    raylets = slurm.raylets()
    (token,) = {variables["RAY_AUTH_TOKEN"] for variables in raylets.values()}
    for variables in raylets.values():
        home = Path(variables["HOME"])
        assert not home.is_relative_to(slurm.home)  # The runner made it, not the test cluster.
        assert (home / "ray_bootstrap_config.yaml").read_text() == "{}"
        assert home.stat().st_mode & 0o077 == 0
        assert variables["RAY_USAGE_STATS_ENABLED"] == "0"
        assert variables["RAY_AUTH_MODE"] == "token"
    assert not any(
        token in " ".join(p.info["cmdline"] or []) for p in psutil.process_iter(["cmdline"])
    )
    homes = [variables["HOME"] for variables in raylets.values()]
    assert subprocess.run(["grep", "-rqs", token, slurm.folder, slurm.home, *homes]).returncode


def test_a_study_outlives_its_terminal_its_time_limit_and_a_node(slurm, folder):
    arguments = [*own(gated="true"), "seeds=30", *TWO_NODES, "cluster.time=10"]
    (folder / "gate").write_text("0")
    login = slurm.login(*arguments)
    slurm.open_gate(8)
    wait_until(lambda: len(slurm.raylets()) == 3)
    assert_ray_is_kept_private(slurm)
    signal_driver(login, signal.SIGKILL)

    login = slurm.login(*arguments)
    slurm.wait_for("Following job 1")
    signal_driver(login, signal.SIGINT)
    slurm.wait_for_exit(login, 130)
    assert "left running" in slurm.stderr_text()
    slurm.wait_for_exit(slurm.login(*arguments, "seeds=31"), 2)
    assert "another study of this name" in slurm.stderr_text()

    # No command follows it now, so the job must name its own successor.
    slurm("scontrol", "update", "job", "1", "EndTime=now+5")
    wait_until(lambda: "2 RUNNING" in slurm("squeue", "--noheader", "--format=%i %T"))
    login = slurm.login(*arguments)
    slurm.wait_for("Job 1 reached its time limit, with 8 of 30 runs stored. Job 2 goes on.")
    slurm.open_gate(16)
    wait_until(lambda: len(slurm.raylets()) == 3 and sum(s >= 16 for s in attempts(folder)) > 1)
    for process, variables in slurm.job_processes().items():
        if variables["SLURMD_NODENAME"] == "node2":
            with suppress(psutil.Error):
                process.kill()
    slurm.wait_for("the node node2 has left")
    slurm.open_gate(30)
    assert "Mean" in slurm.wait_for_exit(login, 0)
    assert [attempts(folder).count(seed) for seed in range(8)] == [1] * 8
    wait_until(lambda: not slurm.job_processes(), 45)


def test_a_refusal_the_queue_a_requeue_and_scancel(slurm, folder):
    arguments = [*own(gated="true"), "seeds=30", *TWO_NODES]
    slurm.wait_for_exit(slurm.login(*arguments, "cluster.sbatch=[--partition=nowhere]"), 2)
    assert "invalid partition specified: nowhere" in slurm.stderr_text()

    (folder / "gate").write_text("0")
    blocker = slurm("sbatch", "--parsable", "--wrap=sleep 600")
    login = slurm.login(*arguments)
    slurm.wait_for("is number 1 of 1 in the queue")
    assert "queued as SLURM job" in slurm("python", "-m", "hsats", "status")
    number = re.search(r"Submitted job (\d+)", slurm.stderr_text())[1]
    slurm("scancel", blocker)
    slurm.open_gate(4)
    slurm("scontrol", "requeue", number)  # A pre-emption does the same.
    slurm.wait_for(f"Job {number} was requeued")
    wait_until(lambda: slurm("squeue", "--noheader", "--format=%T") == "PENDING")
    slurm("scontrol", "update", "job", number, "StartTime=now")
    slurm.open_gate(8)
    homes = [Path(variables["HOME"]) for variables in slurm.raylets().values()]
    slurm(*re.search(r"scancel \S+", slurm.stderr_text())[0].split())
    slurm.wait_for_exit(login, 143)
    assert "Stopped, with 8 of 30 runs stored" in slurm.stderr_text()
    wait_until(lambda: not slurm("squeue", "--noheader") and not slurm.job_processes(), 45)
    assert homes
    assert not any(home.exists() for home in homes)


def test_the_example_script_uses_both_nodes_and_gives_a_local_runs_plans(slurm, folder):
    arguments = ["instances=R101-like", "skills.k=2", "seeds=10", *TINY, *own(gated="true")]
    arguments += ["algorithm=own,hsats"]
    sbatch = ["sbatch", "--nodes=2", "--cpus-per-task=1", "--output=job.out"]
    (folder / "gate").write_text("0")
    slurm(*sbatch, ROOT / "examples/slurm.sh", *arguments)
    wait_until(lambda: len(attempts(folder)) == 2)  # A node has one core, so both have joined.
    (folder / "gate").write_text("10")
    wait_until(lambda: not slurm("squeue", "--noheader"))
    assert not re.search(r"raylet|INFO|error", (folder / "job.out").read_text())
    runs = runs_of(folder)
    assert set(runs["host"]) == {"node1", "node2"}
    wait_until(lambda: not slurm.job_processes(), 45)
    command("runner", *arguments, "fresh=true", "cluster=inline", cwd=folder)
    assert plans_of(runs_of(folder)) == plans_of(runs)
