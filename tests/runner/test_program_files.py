"""A change to the code that a command runs changes its digests, and nothing else does."""

import hashlib
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from runner.user_code.code_readers import binaries
from runner.user_code.program_files import trace_program
from tests.support import require

SH = "#!/bin/sh\n"


@pytest.fixture
def home(tmp_path, monkeypatch):
    """Return a folder with an awkward name. Its bin/ is on PATH, and has the program `mine`."""
    folder = tmp_path / "it's (my) $home"
    write(folder, {"bin/mine": f"{SH}echo mine", "opt/real": f"{SH}echo real", "work/data": ""})
    (folder / "venv/bin").mkdir(parents=True)
    shutil.copy(shutil.which("true"), folder / "venv/bin/python")
    monkeypatch.setenv("PATH", f"{folder}/bin:{folder}/venv/bin:{os.environ['PATH']}")
    monkeypatch.setenv("HOME", str(folder))
    monkeypatch.setenv("HSATS_CACHE", str(tmp_path / "cache"))
    monkeypatch.delenv("PYTHONPATH", raising=False)
    return folder


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
        (folder / name).chmod(0o755)


def is_tracked(home, command, name, **parameters):
    """Return whether an edit to a file changes the digests of a command."""
    before = trace_program(command, home / "work", parameters).digests
    with (home / name).open("a") as file:
        file.write("\n# edited\n")
    return trace_program(command, home / "work", parameters).digests != before


@pytest.mark.parametrize(
    "command",
    [
        ["mine", "{instance}"],
        ["../bin/mine"],
        ["env", "A=1", "timeout", "-s", "KILL", "{seconds}", "nice", "-n", "5", "mine"],
        ["sh", "-ec", "ulimit -s 9000; mine {instance} | tail"],
        ["bash", "-o", "pipefail", "-c", '"$1"', "name", "mine"],
    ],
)
def test_a_program_on_the_path(home, command):
    assert is_tracked(home, command, "bin/mine")
    assert not is_tracked(home, command, "opt/real")


@pytest.mark.parametrize(
    "script",
    [
        'exec "$(dirname "$0")/../opt/real" "$@"',
        '"${0%/*}"/../opt/real',
        '"`dirname "$0"`/../opt/real"',
        'HERE="$(cd "$(dirname "${BASH_SOURCE[0]}")" >/dev/null && pwd)"\n"$HERE/../opt/real"',
        'D=$(dirname "$(readlink -f "$0")"); timeout 5 \\\n "$D/../opt/real" # it\'s slow',
        'cd "$(dirname "$0")/../opt" && ./real 2>&1',
        'if true; then said=$("${SOLVER:-$HOME/opt/real}" 1); fi; echo "$said"',
        'export PATH="$HOME/opt:$PATH"\nreal',
        '. "$HOME/bin/settings"\n"$SOLVER"',
        '[ -n "$1" ] || exec wrap "again $1"\n~/opt/real',
    ],
)
def test_the_program_that_a_wrapper_starts(home, script):
    write(
        home,
        {"bin/wrap": f"#!/usr/bin/env bash\n{script}", "bin/settings": 'SOLVER="$HOME/opt/real"'},
    )
    assert subprocess.check_output(["wrap"], cwd=home / "work") == b"real\n"
    assert is_tracked(home, ["wrap"], "opt/real")


def test_links_and_interpreters(home):
    (home / "bin/link").symlink_to(home / "opt/real")
    write(home, {"bin/script": "#!/usr/bin/env link\n"})
    assert is_tracked(home, ["script"], "opt/real")


def test_what_a_program_writes_is_not_tracked(home):
    script = 'D=${0%/*}; date +%N | tee -a "$D/log" > "$D/made.sh"; mine -o "$D/made.sh" "$D/log"'
    write(home, {"bin/wrap": f'{SH}{script}; python -c pass "$D/log"'})
    before = trace_program(["wrap"], home / "work")
    subprocess.run(["wrap"], check=True, capture_output=True)
    assert (home / "bin/log").exists()
    assert trace_program(["wrap"], home / "work") == before


@pytest.mark.parametrize(
    ("command", "tracked"),
    [
        (["python", "-u", "../opt/main.py"], "opt/main.py opt/moves/swap.py bin/mine opt/real"),
        (["env", "PYTHONPATH=../opt", "python", "-m", "moves.swap"], "opt/moves/swap.py"),
        (["python", "-m", "tool"], "SITE/tool/core.py"),
        (["entry"], "SITE/tool/core.py src/edited.py"),
    ],
)
def test_what_python_imports_and_starts(home, command, tracked):
    site = "venv/lib/python3.12/site-packages"
    files = {
        "opt/main.py": "import library, subprocess\nfrom moves import swap\n"
        "subprocess.run(['mine', '1']); Path(__file__).parent / 'real'",
        "opt/moves/swap.py": "",
        "venv/bin/entry": "#!/usr/bin/env python\nimport edited\nfrom tool.core import main",
        "src/edited.py": "",
        "SITE/library.py": "",
        "SITE/edited.pth": str(home / "src"),
        "SITE/tool/__init__.py": "",
        "SITE/tool/__main__.py": "from . import core",
        "SITE/tool/core.py": "import library",
    }
    write(home, {name.replace("SITE", site): text for name, text in files.items()})
    for name in (*tracked.split(), "venv/bin/python"):
        assert is_tracked(home, command, name.replace("SITE", site)), name
    assert not is_tracked(home, command, f"{site}/library.py")


def test_javas_archives_and_classes(home):
    write(home, dict.fromkeys(["bin/java", "opt/a.jar", "lib/b.jar", "classes/p/Main.class"], ""))
    assert is_tracked(home, ["java", "-jar", "../opt/a.jar"], "opt/a.jar")
    for name in ("lib/b.jar", "classes/p/Main.class"):
        assert is_tracked(home, ["java", "-cp", "../lib/*:../classes", "p.Main"], name)


def test_a_shared_library_beside_the_program(home):
    require("cc", shutil.which("cc"), "there is no C compiler")
    write(home, {"opt/f.c": "int f() { return 0; }", "opt/m.c": "int f(); int main() { f(); }"})
    for build in (
        "-shared f.c -o libf.so",
        "m.c -L. -lf -Wl,-rpath,$ORIGIN/../opt -o ../bin/built",
    ):
        subprocess.run(["cc", *build.split()], cwd=home / "opt", check=True)
    assert is_tracked(home, ["built"], "opt/libf.so")
    assert len(trace_program(["built"], home / "work").digests) == 2


def test_a_program_that_a_parameter_chooses(home):
    for name in ("bin/mine", "opt/real"):
        assert is_tracked(home, ["nice", "{solver}"], name, solver=["mine", "../opt/real"])
    assert "the program ./{variant}," in trace_program(["./{variant}"], home / "work").notice


def test_the_digests_do_not_depend_on_the_folders_place(home, tmp_path):
    write(home, {"work/wrap": f'{SH}"$(dirname "$0")/../opt/real"'})
    found = trace_program(["./wrap"], home / "work")
    assert found == trace_program(["./wrap"], shutil.copytree(home, tmp_path / "copy") / "work")
    content = (home / "opt/real").read_bytes()
    assert f"real={hashlib.sha256(content).hexdigest()}" in found.digests
    assert found.notice.startswith("Its runs are made anew after a change to wrap, real, sh. ")


def test_a_large_file_is_read_again_only_after_a_change(home, monkeypatch):
    monkeypatch.setattr(binaries, "REMEMBERED_FROM_BYTES", 0)
    monkeypatch.setattr(binaries, "SETTLED_SECONDS", -1)
    read, sha256 = [], binaries._sha256
    monkeypatch.setattr(binaries, "_sha256", lambda path: read.append(path) or sha256(path))
    path = Path(home, "opt/real")
    first = binaries.file_digest(path)
    assert (binaries.file_digest(path), len(read)) == (first, 1)
    path.write_text("rebuilt")
    assert binaries.file_digest(path) == hashlib.sha256(b"rebuilt").hexdigest()
