"""The main program of one Ray node of a SLURM job. It lasts until its standard input closes.

With the arguments `head ADDRESS`, it starts the head and prints its HOST:PORT. With `HOST:PORT
CPUS`, it joins that head.
"""

import os
import select
import signal
import subprocess
import sys
from pathlib import Path

from runner.execution.ray_cluster.addresses import address_facing, split_address
from runner.execution.ray_cluster.environment import (
    OBJECT_STORE_BYTES,
    clean_up,
    new_private_folder,
    ray_environment,
    ray_temp_dir,
)
from solver.common.processes import adopt_orphans

POLL_SECONDS = 0.1
# These are set to 0, which means any free port, so that two jobs on one node do not clash.
_PORTS = ("min-worker-port", "max-worker-port", "dashboard-agent-listen-port")


def _ray_flags(head: str, argument: str) -> list[str]:
    """Turn this program's two arguments into the flags of `ray start`."""
    if head == "head":
        own = ["--head", "--port=0", "--include-dashboard=false", "--num-cpus=0"]
        return [*own, f"--node-ip-address={argument}"]
    address = address_facing(split_address(head)[0])
    return [f"--address={head}", f"--num-cpus={argument}", f"--node-ip-address={address}"]


def _run_ray(flags: list[str], folder: Path) -> str | None:
    """Run `ray start` until standard input closes. If Ray ends first, return its last lines."""
    command = [sys.executable, "-m", "ray.scripts.scripts", "start", "--block", *flags]
    command += [f"--temp-dir={ray_temp_dir(folder)}", f"--object-store-memory={OBJECT_STORE_BYTES}"]
    command += ["--include-log-monitor=false", *(f"--{port}=0" for port in _PORTS)]
    log, address_file = folder / "start.log", ray_temp_dir(folder) / "ray_current_cluster"
    with log.open("wb") as file:
        ray = subprocess.Popen(
            command, env=ray_environment(folder), stdin=subprocess.DEVNULL, stdout=file, stderr=file
        )
    address = ""
    while ray.poll() is None:
        if select.select([sys.stdin], [], [], POLL_SECONDS)[0]:
            return None
        if not address and address_file.exists():
            address = address_file.read_text()
            print(address, end="\n" if address else "", flush=True)
    return " ".join(log.read_text(errors="replace").strip().splitlines()[-2:])


def main(head: str, argument: str) -> str | None:
    """Run the node, clean up after it, and return a message if it failed."""
    adopt_orphans()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    folder = new_private_folder()
    try:
        return _run_ray(_ray_flags(head, argument), folder)
    except OSError as error:
        return f"{os.uname().nodename} cannot start Ray: {error}"
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        clean_up(folder)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
