"""An archive holds what made the runs, says what it lacks, and its README makes them again."""

import hashlib
import io
import os
import platform
import re
import runpy
import shutil
import subprocess
import sys
import tomllib
import zipfile
from importlib import metadata
from pathlib import Path
from types import SimpleNamespace

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import yaml

import hsats
from analysis.archive.instructions import instructions_for, readme
from analysis.archive.privacy import Privacy
from analysis.archive.writing import write_archive
from analysis.folder import InputRecord
from analysis.runs.merging import merge
from analysis.runs.stored import StoredRuns
from runner.config.compose import compose_config
from runner.config.yaml_text import own_sweeps
from runner.user_code.loaded import users_modules
from solver.errors import InputError
from tests.runner.studies import runs_of
from tests.support import ROOT, command

MINE = """
import importlib
import iniconfig
from hsats import Trace

def plan(problem, parameters, seed, stop):
    return importlib.import_module("orders").ROUTES[seed], Trace()
"""
FILES = {
    "work/jobs.csv": "id,x,y\ndepot,0,0\nSmith,3,4\nJones,3,4\n",
    "work/mine.py": MINE,
    "work/tables/weights.txt": "Smith 7\n",
    "work/tables/.env": "TOKEN=hunter2\n",
    "work/unrelated.py": "",
    "acme-ltd/jobs.csv": "id,x,y\ndepot,0,0\nSmith,6,8\nJones,6,8\n",
    "library/orders.py": "ROUTES = [[[1, 2]], [[1], [2]]]\n",
    "tools/peer": '#!/bin/sh\n. "$(dirname "$0")/answer.sh"\n',
    "tools/answer.sh": "echo 'Route #1: 2 1'\n",
}
COSTS = [10, 20, 10, 10, 20, 40, 20, 20]
"""The jobs lie 5 and 10 from the depot, and only `mine` with seed 1 drives there twice."""
FORMAT_1, FORMAT_2 = (ROOT / f"tests/runner/format_{n}" for n in (1, 2))


def run_as_ann(home, *more):
    for name, text in FILES.items():
        (home / name).parent.mkdir(parents=True, exist_ok=True)
        (home / name).write_text(text)
    (home / "tools/peer").chmod(0o755)
    job = [f"instances=[jobs.csv,'{home}/acme-ltd/*.csv']", "seeds=2", "algorithm=mine,peer"]
    job += ["algorithms.mine._target_=mine.plan", "algorithms.mine._depends_=[tables]"]
    job += [f"algorithms.peer._command_=['{home}/tools/peer']", "cluster=inline", *more]
    command("runner", *job, cwd=home / "work", env={"PYTHONPATH": f"{home}/library:{ROOT}"})
    return home / "work/results/custom"


def members_of(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def sha256(name):
    return hashlib.sha256(FILES[name].encode()).hexdigest()


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    """Return the archive of a study whose folder is all that is left of its author's files."""
    top = tmp_path_factory.mktemp("archive")
    shutil.move(run_as_ann(top / "Ann Other"), top / "study")
    shutil.rmtree(top / "Ann Other")
    (top / "study/draft.txt").write_text("Not for the referee.")
    said = command("analysis", "study", "--archive", "study.zip", cwd=top).stderr
    assert "  mine.py\n  tables/weights.txt\nIts reader must supply:\n  tables/.env." in said
    return top / "study.zip"


def test_the_readme_makes_the_same_runs_again(archive, tmp_path):
    zipfile.ZipFile(archive).extractall(tmp_path)
    blocks = re.findall(r"```sh\n(.*?)```", (tmp_path / "README.md").read_text(), re.DOTALL)
    _install, rerun, compare, _rebuild = blocks
    # Python imports the archive's hsats from its wheel's files, and all else from here.
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")
    start = (
        'hsats() { PYTHONPATH="$PYTHONPATH:$PWD/../site" python -P -m hsats "$@" cluster=inline; }'
    )
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    script = ["bash", "-ec", f"{start}\n{rerun}{compare}"]
    options = {"cwd": tmp_path, "env": os.environ | {"PATH": path}, "text": True}
    done = subprocess.run(script, capture_output=True, **options)
    assert done.returncode == 0, done.stderr
    assert done.stdout.endswith("Runs with the same cost: 8 of 8\n")
    assert pq.read_table(tmp_path / "rerun/again/runs.parquet")["cost"].to_pylist() == COSTS


def test_it_holds_the_files_that_made_the_runs_and_no_others(archive):
    members = members_of(archive.read_bytes())
    work = {name: text.decode() for name, text in members.items() if name[:5] == "work/" and text}
    assert work == {
        **{name: FILES[name] for name in ("work/jobs.csv", "work/mine.py")},
        "work/tables/weights.txt": FILES["work/tables/weights.txt"],
        "work/_outside/1/jobs.csv": FILES["acme-ltd/jobs.csv"],
        "work/_outside/2/orders.py": FILES["library/orders.py"],
        "work/_outside/3/peer": FILES["tools/peer"],
        "work/_outside/3/answer.sh": FILES["tools/answer.sh"],
    }
    assert "`work/tables/.env`. Its name suggests" in members["README.md"].decode()
    assert not any(b"hunter2" in text or b"referee" in text for text in members.values())
    for name in ("runs.parquet", "table.csv"):
        assert members[f"results/{name}"] == (archive.with_name("study") / name).read_bytes()


def test_it_pins_what_hsats_and_the_code_need_and_nothing_else(archive):
    wheel, *pins = members_of(archive.read_bytes())["requirements.txt"].decode().split()
    assert wheel == f"./hsats-{hsats.__version__}-py3-none-any.whl"
    pinned = dict(pin.split("==") for pin in pins)
    assert pinned == {name: metadata.version(name) for name in pinned}
    assert pinned.keys() >= {"numba", "hydra-core", "omegaconf", "iniconfig"}
    assert pinned.keys().isdisjoint({"pytest", "pip", "hsats"})


def test_the_wheel_has_what_an_install_of_the_clone_has(archive):
    members = members_of(archive.read_bytes())
    wheel = members_of(next(text for name, text in members.items() if name.endswith(".whl")))
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    setup, info = project["tool"]["setuptools"], f"hsats-{hsats.__version__}.dist-info"
    assert {name for name in wheel if not name.startswith(info)} == {
        path.relative_to(ROOT).as_posix()
        for package in setup["packages"]["find"]["include"]
        for pattern in ("*.py", *setup["package-data"]["*"])
        for path in (ROOT / package.rstrip("*")).rglob(pattern)
    }
    assert f"hsats = {project['project']['scripts']['hsats']}" in str(
        wheel[f"{info}/entry_points.txt"]
    )
    assert wheel[f"{info}/licenses/LICENSE"] == (ROOT / "LICENSE").read_bytes()


def test_a_shared_study_gives_away_its_code_alone_and_only_in_the_archive(tmp_path, monkeypatch):
    home = tmp_path / "Ann Other"
    monkeypatch.setitem(FILES, "tools/answer.sh", f"# In {home}\n{FILES['tools/answer.sh']}")
    folder = run_as_ann(home, "share=true")
    assert not (folder / "inputs").exists()
    assert [p.name for p in folder.parent.glob(f"store/inputs/{sha256('work/jobs.csv')}")] == []
    (home / "work/mine.py").write_text("It has been edited since.")
    monkeypatch.setenv("HOME", str(home))
    monkeypatch.chdir(home / "work")
    write_archive(folder, tmp_path / "shared.zip")

    members = members_of((tmp_path / "shared.zip").read_bytes())
    assert members["work/mine.py"] == MINE.encode()
    runs = pq.read_table(io.BytesIO(members["results/runs.parquet"]))
    everything = f"{members} {runs.to_pylist()} {runs.schema.metadata}"
    for private in ("Ann Other", "acme-ltd", "Smith", "hunter2", str(tmp_path)):
        assert private not in everything
    assert runs["host"].null_count == 8
    for name, original in {
        "jobs.csv": "work/jobs.csv",
        "tables/weights.txt": "work/tables/weights.txt",
        "_outside/1/jobs.csv": "acme-ltd/jobs.csv",
        "_outside/3/answer.sh": "tools/answer.sh",
    }.items():
        assert f"`work/{name}`, SHA-256 `{sha256(original)}`" in members["README.md"].decode()


@pytest.mark.parametrize(
    ("text", "found"),
    [
        ('open("/data/ann/x")', "/data/ann"),
        ("file:///Users/bo/x", "/Users/bo"),
        ("ssh node-17", "node-17"),
        ("/data/anna/x node-170 my/data/ann", None),
    ],
)
def test_what_counts_as_a_private_name(text, found, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", "/data/ann")
    monkeypatch.setattr(platform, "node", lambda: "node-17.example.org")
    assert Privacy(tmp_path, is_shared=True).found_in(text.encode()) == found


def with_column(source, folder, name, change):
    """Copy a study's runs to a folder, with each value of one column changed."""
    runs = pq.read_table(source / "runs.parquet")
    place, values = runs.schema.get_field_index(name), map(change, runs[name].to_pylist())
    folder.mkdir(exist_ok=True)
    column = pa.array(list(values), runs[name].type)
    pq.write_table(runs.set_column(place, name, column), folder / "runs.parquet")
    return folder


def test_a_shared_study_with_a_path_for_a_parameter_is_refused(archive, tmp_path):
    with_column(archive.with_name("study"), tmp_path, "parameters", lambda _: '{"a":"/srv/acme/w"}')
    (tmp_path / "config.yaml").write_text("share: true\n")
    with pytest.raises(InputError, match="a parameter of its runs names /srv/acme/w"):
        write_archive(tmp_path, tmp_path / "a.zip")
    assert not (tmp_path / "a.zip").exists()


def test_only_an_archive_of_ours_is_replaced(archive, tmp_path):
    zipfile.ZipFile(tmp_path / "theirs.zip", "w").close()
    (tmp_path / "thesis.tex").write_text("Chapter 1")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for target in (*before, tmp_path):
        with pytest.raises(InputError, match="is no archive that hsats wrote"):
            write_archive(archive.with_name("study"), target)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
    # This one may be replaced, and stays whole as the study cannot be read.
    content = archive.read_bytes()
    with pytest.raises(InputError, match=r"runs\.parquet does not exist"):
        write_archive(tmp_path, archive)
    assert archive.read_bytes() == content


def test_the_comparison_tells_a_changed_cost_from_a_timed_or_missing_run(archive, tmp_path, capsys):
    compare = runpy.run_path(str(ROOT / "analysis/archive/compare.py.jinja"))["main"]
    study = archive.with_name("study")
    dearer = with_column(study, tmp_path / "dearer", "cost", lambda c: c + 1e-6 * (c == 40))
    assert compare(study, dearer) == 1
    assert "7 of 8\nRuns with another cost: 1\n  jobs (2) mine {} seed 1" in capsys.readouterr().out
    timed = [
        with_column(f, tmp_path / f"{f.name}_t", "time_limit", lambda _: 1) for f in (study, dearer)
    ]
    assert compare(*timed) == 0
    assert "under a time limit, which is to be expected: 1\n" in capsys.readouterr().out
    assert compare(study, with_column(study, tmp_path / "other", "seed", lambda s: 2 * s)) == 1
    assert "Runs that were not made again: 4\n" in capsys.readouterr().out


def readme_of(folder, has_config=True):
    stored = StoredRuns(folder)
    record = InputRecord.of(stored.notes)
    return readme(
        instructions_for(stored, record, record.files if record else [], has_config, False)
    )


def test_the_readme_says_what_an_old_or_merged_study_lacks(tmp_path):
    text = readme_of(FORMAT_1 / "own")
    assert "lacks the code of `near`, and the files of the instances `day`" in text
    assert "not known to give the results of the one that made every run" in text
    merge([shutil.copytree(FORMAT_2, tmp_path / name) for name in "ab"], tmp_path / "both")
    text = readme_of(tmp_path / "both", has_config=False)
    assert "a comparison of the studies `a` and `b`" in text
    assert "hsats run" not in text


def test_what_cannot_be_repeated_or_passed_on_is_said(solomon, folder, monkeypatch):
    def one_each(problem, parameters, seed, stop):
        return [[task] for task in range(1, problem.num_tasks + 1)], hsats.Trace()

    monkeypatch.chdir(folder)
    monkeypatch.setattr("runner.study_run.analyse_if_changed", lambda _: "")
    shutil.copy(solomon / "R101.txt", "renamed.txt")
    Path("weights.txt").write_text("1")
    job = ["instances=[C101,renamed.txt,R102-like]", "seeds=1", "time_limit=50", "cluster=inline"]
    job += ["algorithm=own,typed", "algorithms.own._target_=own.plan"]
    hsats.run_study(*job, "algorithms.typed.file=weights.txt", algorithms={"typed": one_each})

    text = readme_of(folder / "results/custom")
    assert "A time limit applied to every run" in text
    assert "the study has `one_each`. The command makes only the runs of `own`." in text
    assert re.search(r"""(?m)^HSATS_OFFLINE=1 .* hsats run .* 'algorithm=\["own"\]'$""", text)
    assert (
        f"`C101.txt`, SHA-256 `{hashlib.sha256((solomon / 'C101.txt').read_bytes()).hexdigest()}`"
        in text
    )
    assert re.search(r"`work/renamed.txt`.* one of Solomon's instances", text)
    assert re.search(r"`work/weights.txt`.* `_depends_` does not", text)
    copies = [path.read_bytes() for path in folder.glob("results/custom/inputs/*")]
    assert (solomon / "R101.txt").read_bytes() not in copies
    assert (solomon / "C101.txt").read_bytes() not in copies
    assert any(text.lstrip().startswith(b"def one_each") for text in copies)


def test_a_file_is_copied_once_and_as_it_was_at_the_start(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("runner.study_run.analyse_if_changed", lambda _: "")
    Path("jobs.csv").write_text(FILES["work/jobs.csv"])

    def edits(problem, parameters, seed, stop):
        Path("jobs.csv").write_text(FILES["acme-ltd/jobs.csv"])
        return [[1, 2]], hsats.Trace()

    def copies_after(*more):
        job = ["instances=jobs.csv", "seeds=1", "cluster=inline", "algorithm=a", *more]
        hsats.run_study(*job, algorithms={"a": edits})
        copies = Path("results/custom/inputs").glob("*")
        return {
            p.name: p.stat().st_mtime_ns for p in copies if p.read_bytes().startswith(b"id,x,y")
        }

    assert copies_after().keys() == {sha256("work/jobs.csv")}
    assert runs_of(tmp_path)["cost"].tolist() == [10]
    edited = copies_after()
    assert edited.keys() == {sha256("acme-ltd/jobs.csv")}
    assert copies_after() == edited
    assert copies_after("share=true") == {}


def test_the_running_script_is_none_of_the_modules_that_a_run_loads(folder, monkeypatch):
    module = SimpleNamespace(__file__=str(folder / "own.py"))
    for name in ("__mp_main__", "own"):  # The first is how `multiprocessing` lists the script.
        monkeypatch.setitem(sys.modules, name, module)
    assert users_modules().keys() & {"__mp_main__", "own"} == {"own"}


def test_a_tuning_keeps_the_defaults_of_the_users_sweep(tmp_path):
    for name in ("theirs/sweep", "archived/sweep"):
        (tmp_path / name).mkdir(parents=True)
    (tmp_path / "theirs/sweep/mine.yaml").write_text("hsats: {rand: 0.25}")
    config = compose_config(["sweep=mine", "hsats.rand=interval(0.1,0.5)"], tmp_path / "theirs")
    (tmp_path / "archived/sweep/mine.yaml").write_text(own_sweeps(config)["mine"])
    saved = {"sweep": "mine", "hsats": {"rand": "interval(0.1,0.5)"}}
    (tmp_path / "config.yaml").write_text(yaml.safe_dump(saved))
    again = compose_config([], tmp_path / "archived", str(tmp_path / "config.yaml"))
    assert again.tuning.defaults == {"hsats.rand": 0.25}
