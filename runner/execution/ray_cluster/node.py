"""One Ray node of a SLURM job, for as long as its standard input stays open.

`node head ADDRESS` starts the head and prints its HOST:PORT. `node HOST:PORT CPUS` joins it.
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
    environment,
    new_folder,
    temp_dir,
)
from solver.common.processes import adopt_orphans

LOOK_SECONDS = 0.1
# Port 0 is any that is free, so that two jobs on one node do not clash.
_PORTS = ("min-worker-port", "max-worker-port", "dashboard-agent-listen-port")


def _flags(head: str, argument: str) -> list[str]:
    if head == "head":
        own = ["--head", "--port=0", "--include-dashboard=false", "--num-cpus=0"]
        return [*own, f"--node-ip-address={argument}"]
    address = address_facing(split_address(head)[0])
    return [f"--address={head}", f"--num-cpus={argument}", f"--node-ip-address={address}"]


def _keep(flags: list[str], folder: Path) -> str | None:
    """Ray's last words, if it ends by itself."""
    command = [sys.executable, "-m", "ray.scripts.scripts", "start", "--block", *flags]
    command += [f"--temp-dir={temp_dir(folder)}", f"--object-store-memory={OBJECT_STORE_BYTES}"]
    command += ["--include-log-monitor=false", *(f"--{port}=0" for port in _PORTS)]
    log, address_file = folder / "start.log", temp_dir(folder) / "ray_current_cluster"
    with log.open("wb") as file:
        ray = subprocess.Popen(
            command, env=environment(folder), stdin=subprocess.DEVNULL, stdout=file, stderr=file
        )
    address = ""
    while ray.poll() is None:
        if select.select([sys.stdin], [], [], LOOK_SECONDS)[0]:
            return None
        if not address and address_file.exists():
            address = address_file.read_text()
            print(address, end="\n" if address else "", flush=True)
    return " ".join(log.read_text(errors="replace").strip().splitlines()[-2:])


def main(head: str, argument: str) -> str | None:
    adopt_orphans()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    folder = new_folder()
    try:
        return _keep(_flags(head, argument), folder)
    except OSError as error:
        return f"{os.uname().nodename} cannot start Ray: {error}"
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        clean_up(folder)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
