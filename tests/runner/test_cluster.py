"""Joining a Ray cluster that is already running, on hosts in network namespaces."""

import re
import secrets
import shutil
from pathlib import Path

import psutil
import pytest

from tests.runner.hosts import ADDRESSES, HEAD, wired_hosts
from tests.runner.studies import attempts, own, stored_seeds
from tests.support import ROOT, command, finish, start, wait_until

pytestmark = pytest.mark.slow


@pytest.fixture
def hosts():
    with wired_hosts(2) as made:
        yield made


def test_a_node_joins_works_without_the_users_files_and_is_lost(hosts, folder, tmp_path_factory):
    hosts.start_node(0)
    arguments = [
        *own(sleep=0.5, gated="true"),
        "seeds=16",
        "cluster=attach",
        f"cluster.address={HEAD}",
    ]
    (folder / "gate").write_text("1")  # The head waits until the other node has joined.
    driver = start("runner", *arguments, cwd=folder, env=hosts.env, prefix=hosts.on(0))
    wait_until(lambda: stored_seeds(folder) or driver.poll() is not None)
    second_disk = tmp_path_factory.mktemp("second_disk")
    (second_disk / "gate").write_text("12")
    hosts.start_node(1, mounts=[(second_disk, folder)])
    wait_until(lambda: len(stored_seeds(folder)) > 2 and max(attempts(second_disk)) >= 12)
    hosts.kill(1)
    (folder / "gate").write_text("16")
    finish(driver)
    assert stored_seeds(folder) == list(range(16))


def test_a_head_with_a_name_is_joined_by_ray_address_and_then_lost(hosts, folder):
    hosts.start_node(0, name="node01")
    named = ["sh", "-c", f'mount --bind {hosts.home}/hosts /etc/hosts && exec "$@"', "sh"]
    env, arguments = hosts.env | {"RAY_ADDRESS": "node01:6379"}, [*own(sleep=0.2), "seeds=500"]
    # Two other clusters spell the same address as a number: on this host, and in a container.
    hosts.start_node(
        0, head_flags=["--port=6400", "--min-worker-port=21000", "--max-worker-port=21999"]
    )
    with wired_hosts(1) as container:
        container.start_node(0)
        driver = start(
            "runner",
            *arguments,
            "cluster=attach",
            cwd=folder,
            env=env,
            prefix=[*hosts.on(0), *named],
        )
        wait_until(lambda: stored_seeds(folder) or driver.poll() is not None)
    assert driver.poll() is None, driver.communicate()
    hosts.kill(
        0, sparing={driver.pid, *(child.pid for child in psutil.Process(driver.pid).children())}
    )
    error = finish(driver, 1).stderr
    assert f"Stopped, with {len(stored_seeds(folder))} of 500 runs stored. To resume" in error
    assert not re.search(r"raylet|GCS|\.cc:", error)


def test_a_wrong_address_a_wrong_token_and_other_code_are_refused(hosts, folder):
    hosts.start_node(0)

    def refusal(address, **env):
        arguments = [*own(sleep=0.5), "seeds=100", "cluster=attach", f"cluster.address={address}"]
        return command(
            "runner", *arguments, cwd=folder, env=hosts.env | env, prefix=hosts.on(0), status=2
        )

    assert "no Ray head at" in refusal(f"{ADDRESSES[1]}:6379").stderr
    assert "refused the token" in refusal(HEAD, RAY_AUTH_TOKEN=secrets.token_hex(32)).stderr

    edited = Path(shutil.copy(ROOT / "solver/hsats/tabu.py", folder))
    edited.write_text(edited.read_text() + "EDITED = True\n")
    hosts.start_node(1, mounts=[(edited, ROOT / "solver/hsats/tabu.py")])
    assert "solver/hsats/tabu.py" in refusal(HEAD).stderr
