"""Makes hosts for Ray, as network namespaces that have no route to anywhere else."""

import os
import secrets
import signal
import subprocess
import sys
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from tests.support import wait_until

ADDRESSES = [f"10.77.0.{number}" for number in range(1, 5)]
HEAD = f"{ADDRESSES[0]}:6379"


def ip(arguments):
    return subprocess.run(
        ["ip", *arguments.split()], check=True, capture_output=True, text=True
    ).stdout


class Hosts:
    """A few hosts on one private network. The first of them is Ray's head."""

    def __init__(self, home, count):
        self.names = [f"hsats{secrets.token_hex(4)}" for _ in range(count)]
        self.home = home
        (home / "ray_bootstrap_config.yaml").write_text("{}")
        self.env = {
            "HOME": str(home),
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": secrets.token_hex(32),
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",
            # With these, a lost node is noticed within seconds.
            "RAY_health_check_period_ms": "1000",
            "RAY_health_check_failure_threshold": "3",
        }

    def wire(self):
        """Connect all the hosts to one bridge, which lies in the first host."""
        first = self.names[0]
        ip(f"-n {first} link add wire type bridge")
        for number, name in enumerate(self.names[1:]):
            ip(f"link add port{number} netns {first} type veth peer name wire netns {name}")
            ip(f"-n {first} link set port{number} master wire up")
        for name, address in zip(self.names, ADDRESSES, strict=False):
            ip(f"-n {name} address add {address}/24 dev wire")
            ip(f"-n {name} link set wire up")
            ip(f"-n {name} link set lo up")

    def on(self, host):
        """Return the prefix that makes a command run on a host."""
        return ["ip", "netns", "exec", self.names[host]]

    def start_node(self, host, mounts=(), cpus=1, name=None, head_flags=()):
        """Start Ray on a host. `mounts` are (source, target) pairs that only this node sees."""
        head = ["--head", "--include-dashboard=false", f"--temp-dir={self.home}", *head_flags]
        ray = [
            Path(sys.executable).with_name("ray"),
            "start",
            *(["--address", HEAD] if host else head),
        ]
        ray += ["--node-ip-address", name or ADDRESSES[host], f"--num-cpus={cpus}", "--block"]
        if name:
            (self.home / "hosts").write_text(f"127.0.0.1 localhost\n{ADDRESSES[host]} {name}\n")
            mounts = [*mounts, (self.home / "hosts", "/etc/hosts")]
        script = "".join(f"mount --bind '{a}' '{b}' && " for a, b in mounts) + 'exec "$@"'
        log = self.home / f"{secrets.token_hex(4)}.log"
        with log.open("w") as file:
            node = subprocess.Popen(
                [*self.on(host), "sh", "-c", script, "sh", *ray, "--object-store-memory=104857600"],
                env=os.environ | self.env | {"PYTHONUNBUFFERED": "1"},
                cwd=self.home,
                stdout=file,
                stderr=file,
            )
        wait_until(lambda: "Ray runtime started" in log.read_text() or node.poll() is not None)
        assert node.poll() is None, log.read_text()

    def kill(self, host, sparing=frozenset()):
        """Kill every process on a host, except those whose ids are in `sparing`."""
        while pids := set(map(int, ip(f"netns pids {self.names[host]}").split())) - sparing:
            for pid in pids:
                with suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)


@contextmanager
def wired_hosts(count):
    """Give connected hosts for the block, or skip the test if they cannot be made."""
    with tempfile.TemporaryDirectory(dir="/tmp", ignore_cleanup_errors=True) as home:
        made = Hosts(Path(home), count)
        try:
            for name in made.names:
                ip(f"netns add {name}")
        except (OSError, subprocess.CalledProcessError):
            pytest.skip("network namespaces cannot be made here")
        try:
            made.wire()
            yield made
        finally:
            for host, name in enumerate(made.names):
                made.kill(host)
                ip(f"netns delete {name}")
