"""Tests that an output which cannot be written is refused before the search, and by its name."""

import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from solver import InputError, Problem, Site, check, save_plan
from solver.common.paths import write_atomically
from tests.support import ROOT, command, require

PROBLEM = Problem("p", (Site("depot", 0, 0), Site("a", 3, 4)))
PLAN = check(PROBLEM, [[1]])
ENDLESS_SEARCH = ("C101-like", "--seconds=9999")
READ_ONLY_DISK = "mount -t tmpfs -o ro none disk"
FULL_DISK = "mount -t tmpfs -o size=4k none disk && head -c 4096 /dev/zero > disk/other"
READ_ONLY_FILE = "touch disk/plan && mount --bind -o ro disk/plan disk/plan"


def after_mounting(mount, folder):
    """Return a prefix that runs a command with `folder/disk` mounted for that command alone."""
    (folder / "disk").mkdir()
    prefix = ["unshare", "-rm", "sh", "-c", f'{mount} && exec "$@"', "sh"]
    can_mount = shutil.which("unshare") and subprocess.call([*prefix, "true"], cwd=folder) == 0
    require("mounts", can_mount, "unshare cannot make a private mount here")
    return prefix


@pytest.mark.parametrize(
    ("mount", "flag", "cause"),
    [
        (READ_ONLY_DISK, "--html", "Read-only file system"),
        (READ_ONLY_FILE, "--csv", "Read-only file system"),
        (FULL_DISK, "--sol", "No space left on device"),
    ],
)
def test_the_command_finds_out_before_its_search(mount, flag, cause, tmp_path):
    prefix = after_mounting(mount, tmp_path)
    flags = [*ENDLESS_SEARCH, flag, "disk/plan"]
    done = command("solver", *flags, cwd=tmp_path, prefix=prefix, status=1)
    assert done.stderr == f"error: disk/plan: {cause}. Choose a file that can be written.\n"
    assert done.stdout == ""


@pytest.mark.parametrize(
    "call",
    [
        "solver.save_plan(problem, plan, path)",
        "solver.output.saving.save_as('sol', problem, plan, path)",
        "solver.common.paths.write_atomically(path, 'text')",
    ],
)
def test_a_read_only_disk_raises_an_error_with_the_given_name(call, tmp_path):
    code = (
        "import pathlib, solver; path = pathlib.Path('disk/plan.sol');"
        f"problem = solver.read_problem('C101-like'); plan = solver.check(problem, []); {call}"
    )
    arguments = [*after_mounting(READ_ONLY_DISK, tmp_path), sys.executable, "-c", code]
    env = os.environ | {"PYTHONPATH": str(ROOT)}
    stderr = subprocess.run(arguments, cwd=tmp_path, env=env, capture_output=True, text=True).stderr
    last_line = stderr.splitlines()[-1]
    assert last_line.startswith(f"OSError: [Errno {errno.EROFS}] Read-only file system")
    assert last_line.endswith(": 'disk/plan.sol'")
    assert ".tmp" not in stderr


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("missing/plan.csv", "its folder does not exist"),
        ("link.csv", "its folder does not exist"),
        ("file/plan.csv", "its path has a file where a folder should be"),
        ("file/deeper/plan.csv", "its path has a file where a folder should be"),
        ("folder.csv", "this is a folder"),
    ],
)
def test_a_path_that_leads_to_no_file(name, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("file").touch()
    Path("folder.csv").mkdir()
    Path("link.csv").symlink_to("missing/plan.csv")
    with pytest.raises(InputError, match=f"^{name}: {message}"):
        save_plan(PROBLEM, PLAN, name)
    done = command("solver", *ENDLESS_SEARCH, "--sol=fine", "--csv", name, cwd=tmp_path, status=2)
    assert done.stderr.startswith(f"error: {name}: {message}")
    assert {path.name for path in tmp_path.iterdir()} == {"file", "folder.csv", "link.csv"}


@pytest.mark.parametrize("name", ["loop.csv", "long" * 100 + ".csv"], ids=["loop", "long"])
def test_a_name_that_the_system_refuses(name, tmp_path):
    (tmp_path / "loop.csv").symlink_to("loop.csv")
    with pytest.raises(OSError, match="Choose a file that can be written") as error:
        save_plan(PROBLEM, PLAN, tmp_path / name)
    assert error.value.filename == str(tmp_path / name)


def test_a_device_is_written_in_place_and_named_in_errors(tmp_path):
    prefix = after_mounting("touch disk/plan && mount --bind /dev/full disk/plan", tmp_path)
    flags = ["C101-like", "--iterations=0", "--sol=disk/plan"]
    done = command("solver", *flags, cwd=tmp_path, prefix=prefix, status=1)
    assert done.stderr.endswith("error: disk/plan: No space left on device.\n")


def test_a_pipe_that_the_user_may_not_write(tmp_path, monkeypatch):
    os.mkfifo(tmp_path / "plan.sol")
    monkeypatch.setattr("os.access", lambda *_: False)  # Permissions do not bind root.
    with pytest.raises(PermissionError, match=r"Permission denied.*/plan\.sol'"):
        save_plan(PROBLEM, PLAN, tmp_path / "plan.sol")


def test_a_failed_write_leaves_the_old_content_and_nothing_else(tmp_path, monkeypatch):
    def fail(_):
        raise OSError(errno.EIO, "Input/output error")

    (tmp_path / "plan").write_text("old")
    monkeypatch.setattr("os.fsync", fail)
    with pytest.raises(OSError, match=r"Input/output error: '.*/plan'"):
        write_atomically(tmp_path / "plan", "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
