"""Starts Ray on the nodes of the SLURM job that this process is in.

Ray's head runs beside the driver and makes no runs. So this works alike in a batch script and in
the shell of `salloc`, which may be on a login node.
"""

import contextlib
import ipaddress
import logging
import os
import re
import subprocess
import sys
import tempfile
from typing import IO

from hsats.name_clashes import ROOT
from runner.execution.ray_cluster.addresses import address_facing
from runner.execution.ray_cluster.environment import new_token
from runner.execution.slurm.jobs import SlurmError, call_slurm

log = logging.getLogger(__name__)

END_SECONDS = 10
_NODE = [sys.executable, "-m", "runner.execution.ray_cluster.node"]
# srun would take these from the job, and they contradict a step of one task on one node.
_NOT_INHERITED = re.compile(
    r"SLURM_(NTASKS.*|NPROCS|TRES_PER_TASK|CPUS_PER_TASK|CPU_BIND.*|DISTRIBUTION)|SRUN_CPUS.*"
)


def cpus_of_nodes(text: str) -> list[int]:
    """Expand SLURM's list of cores per node, such as `72(x2),36`."""
    groups = re.findall(r"(\d+)(?:\(x(\d+)\))?", text)
    return [int(cpus) for cpus, repeats in groups for _ in range(int(repeats or 1))]


class Allocation:
    """The nodes of this SLURM job, with the processes that keep Ray running on them."""

    def __init__(self, most_cpus: int | None) -> None:
        try:
            listed, counts = os.environ["SLURM_JOB_NODELIST"], os.environ["SLURM_JOB_CPUS_PER_NODE"]
        except KeyError as error:
            raise SlurmError(f"SLURM_JOB_ID is set, but not {error}. Unset it to submit.") from None
        names = call_slurm("scontrol", "show", "hostnames", listed).split()
        self.cpus = {
            name: min(cpus, most_cpus or cpus)
            for name, cpus in zip(names, cpus_of_nodes(counts), strict=True)
        }
        self.token = new_token()
        self._address = _own_address([n for n in names if n != os.environ.get("SLURMD_NODENAME")])
        self._steps: dict[str, subprocess.Popen[bytes]] = {}
        self._errors: dict[subprocess.Popen[bytes], IO[bytes]] = {}  # Of every process, in order.

    @property
    def has_other_nodes(self) -> bool:
        """Whether the job has a node besides this machine."""
        return self._address is not None

    def start_head(self) -> str:
        """Start Ray's head on this machine, and return its HOST:PORT."""
        head = self._spawn([*_NODE, "head", str(self._address)], subprocess.PIPE)
        assert head.stdout is not None
        address = head.stdout.readline().decode().strip()
        if not address:
            raise SlurmError(f"Ray's head did not start: {self._error_output(head)}")
        return address

    def start_nodes(self, head: str) -> None:
        """Start a Ray node on each SLURM node, without waiting for them to join the head.

        Each is a job step of its own, so that the loss of one does not end the others.
        """
        for name, cpus in self.cpus.items():
            step = ["srun", "--overlap", "--export=ALL", "--nodes=1", "--ntasks=1", "--mpi=none"]
            # From 22.05 to 23.02, srun does not inherit --cpus-per-task.
            step += [f"--nodelist={name}", f"--cpus-per-task={cpus}", f"--chdir={ROOT}"]
            self._steps[name] = self._spawn([*step, *_NODE, head, str(cpus)])

    def count_live_nodes(self) -> int:
        """Warn of each node that has ended since the last call, and return how many are left."""
        for name in [name for name, step in self._steps.items() if step.poll() is not None]:
            reason = self._error_output(self._steps.pop(name))
            log.warning(f"warning: the node {name} has left: {reason}")
        return len(self._steps)

    def close(self) -> None:
        """End the nodes and the head, by closing their standard input."""
        processes = list(reversed(self._errors))
        for process in processes:
            assert process.stdin is not None
            process.stdin.close()
        for process in processes:
            try:
                process.wait(END_SECONDS)
            except subprocess.TimeoutExpired:  # Its node no longer answers.
                process.kill()

    def _spawn(
        self, command: list[str], stdout: int = subprocess.DEVNULL
    ) -> subprocess.Popen[bytes]:
        """Start a process with Ray's token in its environment, which only its owner can read."""
        inherited = {k: v for k, v in os.environ.items() if not _NOT_INHERITED.fullmatch(k)}
        errors = tempfile.TemporaryFile()  # noqa: SIM115, as it lasts as long as the process
        process = subprocess.Popen(
            command,
            cwd=ROOT,
            env=inherited | self.token,
            stdin=subprocess.PIPE,
            stdout=stdout,
            stderr=errors,
            start_new_session=True,
        )
        self._errors[process] = errors
        return process

    def _error_output(self, process: subprocess.Popen[bytes]) -> str:
        """Wait for a process to end, and return the last lines of its standard error."""
        process.wait()
        self._errors[process].seek(0)
        lines = self._errors[process].read().decode(errors="replace").strip().splitlines()
        return " ".join(lines[-3:]) or "it was ended"


def _own_address(other_nodes: list[str]) -> str | None:
    """Return this machine's address as the other nodes see it, or None if there are none.

    The machine's own name will not do, since it often resolves to loopback.
    """
    if not other_nodes:
        return None
    hosts = call_slurm(
        "sinfo", "--all", "--noheader", "--format=%o", f"--nodes={other_nodes[0]}"
    ).split()
    for host in [*hosts, other_nodes[0]]:
        with contextlib.suppress(OSError):
            address = address_facing(host)
            is_here = ipaddress.ip_address(address).is_loopback
            return _own_address(other_nodes[1:]) if is_here else address
    raise SlurmError(f"the node {other_nodes[0]} cannot be reached from here by its name.")
