"""From overrides to runs: their number, their ids, and the errors for a bad config."""

import shutil
import subprocess
from dataclasses import asdict

import pytest
import yaml

from analysis.paper.budget import BUDGET
from runner.config.compose import compose_config
from runner.config.keys import section
from runner.console import as_key
from runner.execution.cores import local_cpus
from solver import InputError
from solver.algorithms import ALGORITHMS
from solver.errors import spelled
from tests.runner.studies import attempts, own, study
from tests.support import command, finish, require, start


@pytest.fixture(autouse=True)
def _away_from_real_files(folder, monkeypatch):
    monkeypatch.chdir(folder)


def ids(*arguments):
    """Return the ids of a study's runs with one seed."""
    return set(study("seeds=1", *arguments).rows.ids)


@pytest.mark.parametrize(
    ("arguments", "count"),
    [
        ("sweep=tabu_length", 150),
        ("sweep=tabu_length hsats.tabu_length=7 seeds=4", 4),
        ("sweep=paper", 30 * (40 + 25 + 2 + 54 + 54 + 36)),
        ("instances=R101,c101 skills.k=0,4 hsats.rand=range(0.1,0.4,0.1) seeds=2", 24),
        ("instances=[R101,C101] seeds=range(5,8) algorithm=ls,hsats", 12),
        ("include=[rand,no_impr] seeds=1", 9),
        ("skills.draw=0,1 seeds=2", 2),
        ("skills.k=2 skills.draw=0,1 capacity=true,false seeds=2", 8),
    ],
)
def test_a_config_has_the_expected_number_of_distinct_runs(arguments, count):
    assert len(study(*arguments.split()).rows.distinct()) == count


def test_the_power_sweeps_reach_the_budget():
    keys = compose_config(["sweep=power_c104"]).written.keys
    assert 0 <= 200 + 40 * keys["hsats.rounds"] - BUDGET < 40


def test_an_id_follows_content_not_spelling():
    assert ids("hsats.t0=10") == ids("hsats.t0=10.0", "hsats.rounds=300", "instances=c104")
    assert ids("hsats.rand=range(0.1,0.4,0.1)") == ids("hsats.rand=0.3,0.2,0.1")
    changes = "hsats.t0=9 skills.k=1 time_limit=1 algorithm=ls"
    changes += " capacity=true rounding=trunc1 costs.base_pay=1"
    assert len(set.union(ids(), *map(ids, changes.split()))) == 8


def test_an_id_follows_a_files_content_and_its_own_skills_are_not_redrawn(folder):
    for name, x in (("José (1).csv", 1), ("copy.csv", 1), ("other.csv", 2)):
        (folder / name).write_text(f"id,x,y,skill\ndepot,0,0,\na,{x},1,gas\n")
    assert ids("instances=José (1).csv") == ids("instances=[copy.csv]", "skills.k=3,4")
    assert ids("instances=copy.csv") != ids("instances=other.csv")


def test_editing_an_algorithm_or_its_helper_makes_new_runs(folder):
    (folder / "edited.py").write_text("def plan(a, b, c, d):\n    import helper\n")
    arguments, found = ["algorithm=e", "algorithms.e._target_=edited.plan"], []
    for helper in ("x = 1", "x = 1  # a comment", "x = 2"):
        (folder / "helper.py").write_text(helper)
        found.append(ids(*arguments))
    assert found[0] == found[1] != found[2]


@pytest.mark.parametrize("header", ["# @package _global_\n", ""])
def test_own_sweep_file(folder, header):
    (folder / "my conf/sweep").mkdir(parents=True)
    (folder / "my conf/sweep/mine.yaml").write_text(
        f"{header}seeds: 2\nhsats:\n  rand: [0.1, 0.2]\n"
    )
    assert len(study("sweep=mine", config_dir=folder / "my conf").rows) == 4


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("sweep=tabu_lenght", "Did you mean 'tabu_length'"),
        ("hsats.tabu=3", "Did you mean 'hsats.tabu_length'"),
        ("tabu_length=3", "Did you mean 'hsats.tabu_length'"),
        ("instances=C1044", "Did you mean 'C104'"),
        ("algorithm=hsat", "Did you mean 'hsats'"),
        ("algorithm=mine", "add algorithms.mine._target_="),
        ("algorithms.my._target_=a.b my.n=1", "Did you mean 'algorithms.my.n'"),
        ("hsats.rand=0.1,1.5", "hsats.rand must be a number from 0 to 1, not 1.5"),
        ("hsats.tabu_length=2.5", "hsats.tabu_length must be a whole number"),
        ("hsats.t0=nan", "hsats.t0 must be"),
        ("instances=no_headers.csv", "pass files.columns.FIELD=HEADER"),
        ("max_skills=0", "max_skills must be a whole number from 1"),
        ("max_skills=2 skills.k=3", "cannot honour max_skills"),
        ("instances=~nobody-at-all/a.csv", "No such file"),
        ("algorithms.a._command_=[true] algorithms.a._depends_=~nobody-at-all", "no file or"),
        ("seeds=0", "seeds must be"),
        ("skills.k=33", "skills.k must be a whole number from 0 to 32"),
        ("time_limit=0", "time_limit must be a number above 0"),
        ("cluster.cpus=0", "cluster.cpus must be"),
        ("cluster=attach", "cluster.address"),
        ("cluster.nodes=2", "Add cluster=slurm"),
        ("cluster=slurm cluster.nodes=0", "cluster.nodes must be"),
        ("cluster=slurm cluster.time=2h", "as SLURM writes it"),
        ("cluster=slurm cluster.sbatch=[--nodelist=a,b]", "has a comma in quotes"),
        ("cluster=slurm cluster.sbatch=--job-name=x", "could not be followed"),
        ("name=../elsewhere", "plain folder name"),
        ("name=store", "kept there"),
        ("fresh=maybe", "true or false"),
        ("hsats.rand=range(1,0)", "no values"),
        ("hsats.rand=[", "cannot read"),
        ("tabu_length", "not KEY=VALUE"),
        ("seeds=10000001", "limit of 10,000,000"),
        ("hsats.t0=range(0,1e15,0.5)", "limit of 10,000,000"),
        ("algorithms.a._target_=nowhere.plan", "no nowhere.py"),
        ("algorithms.a._target_=own.missing", "has no attribute"),
        ("algorithms.a.x=1", "needs algorithms.a._target_"),
        ("algorithms.v1.2._target_=own.plan v1.2.n=1", "Did you mean 'algorithms.v1.2.n'"),
        ("skills.k=1 costs.skill_pay.Z=1", "costs.skill_pay: unknown skill 'Z'"),
        ("cluster=inline cluster.nodes=2", "Add cluster=slurm"),
    ],
)
def test_a_bad_config_is_refused_with_its_cause(folder, arguments, message):
    (folder / "no_headers.csv").write_text("alpha,beta\n1,2\n")
    with pytest.raises(InputError) as error:
        study(*arguments.split())
    assert message in spelled(error.value.message, as_key)


@pytest.mark.parametrize(
    ("source", "calls_solver"),
    [
        ("from solver import (\n    Trace,\n    solve,\n)", True),
        ("from solver import *", True),
        ("from solver.hsats.algorithm import hsats", True),
        ("import solver\nrun = solver.solve", True),
        ("from solver import Trace, check\ndef solve(): ...", False),
    ],
)
def test_a_function_that_uses_our_algorithms_rests_on_their_code(folder, source, calls_solver):
    (folder / "mine.py").write_text(f"{source}\ndef plan(a, b, c, d): ...")
    built = study("algorithm=m", "algorithms.m._target_=mine.plan")
    assert built.own_algorithms["m"].calls_solver == calls_solver


@pytest.mark.parametrize(
    ("name", "listed", "algorithms"),
    [
        ("a.2", [], {"hsats": False, "a": False, "a.2": False}),
        ("a.fast", ["algorithm=a,a.fast"], {"a": False, "a.fast": False}),
        ("a.model", [], {"hsats": False, "a": True}),
    ],
)
def test_a_dotted_name_is_told_from_a_nested_parameter(name, listed, algorithms):
    built = study("algorithms.a._target_=own.plan", f"algorithms.{name}._target_=own.plan", *listed)
    methods = {row.run.method for row in built.rows}
    assert {each.algorithm: "_target_" in each.parameters for each in methods} == algorithms


def test_an_error_keeps_a_files_name_and_advises_the_runners_keys(folder):
    (folder / "north--day.csv").write_text("id,lat,lon\ndepot,52,4\na,52.1,4\n")
    error = command("runner", "instances=north--day.csv", cwd=folder, status=2).stderr
    assert "north--day.csv: with lat and lon, pass files.speed (km/h) or files.matrix." in error


def test_a_read_only_results_folder_is_refused_before_any_run(folder):
    (folder / "disk").mkdir()
    mounted = ["unshare", "-m", "sh", "-c", 'mount -t tmpfs -o ro tmpfs disk && exec "$@"', "sh"]
    can_mount = shutil.which("unshare") and not subprocess.run([*mounted, "true"]).returncode
    require("mounts", can_mount, "a read-only disk cannot be mounted")
    error = command("runner", *own(), "results=disk", cwd=folder, prefix=mounted, status=2).stderr
    assert f"cannot write to {folder}/disk/store: Read-only file system. Set results=." in error
    assert attempts(folder) == []


def test_a_clash_of_module_names_is_named(folder):
    (folder / "numpy.py").write_text("def plan(a, b, c, d): ...")
    error = finish(start("runner", "algorithms.a._target_=numpy.plan", cwd=folder), 2).stderr
    assert "numpy.py has the name of the module" in error


def test_the_yaml_defaults_are_the_solvers():
    keys = compose_config([]).written.keys
    for algorithm in ALGORITHMS.values():
        assert section(keys, algorithm.package) == asdict(algorithm.parameter_class())


def test_commands_that_run_nothing(folder):
    assert "Table 5" in command("runner", cwd=folder).stdout
    assert "cluster.cpus" in command("runner", "--help", cwd=folder).stdout
    shown = command("runner", "sweep=rand", "--cfg", "job", "-m", "seeds=3", cwd=folder).stdout
    assert yaml.safe_load(shown)["hsats"]["rand"] == [0, 0.1, 0.2, 0.3, 0.4]
    counted = command(
        "runner", *own(), "seeds=8", "time_limit=10", "dry_run=true", cwd=folder
    ).stdout
    assert "8 runs, 0 stored, 8 to run. Estimated time: 40 s on 2 cores" in counted
    assert [path.name for path in folder.iterdir()] == ["own.py"]


def test_slurm_limits_the_cores(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    assert local_cpus() == 1


@pytest.mark.parametrize(
    ("groups", "files", "cpus"),
    [
        ("0::/a/b", {"a/b/cpu.max": "max 100000", "a/cpu.max": "250000 100000"}, 2),
        ("0::/", {"cpu.max": "50000 100000"}, 1),
        ("0::/", {"cpu.max": "max 100000"}, 64),
        ("3:cpu,cpuacct:/x", {"cpu,cpuacct/cpu.cfs_quota_us": "300000"}, 3),
        ("3:cpu,cpuacct:/x", {"cpu,cpuacct/cpu.cfs_quota_us": "-1"}, 64),
    ],
)
def test_a_containers_quota_limits_the_cores(tmp_path, monkeypatch, groups, files, cpus):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64), raising=False)
    files = {"cpu,cpuacct/cpu.cfs_period_us": "100000"} | files
    texts = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (texts | {"proc/self/cgroup": groups}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert local_cpus(tmp_path) == cpus


def test_a_time_that_yaml_has_turned_into_a_number_is_refused(tmp_path):
    (tmp_path / "cluster").mkdir()
    (tmp_path / "cluster/site.yaml").write_text("mode: slurm\ntime: 2:00:00")
    with pytest.raises(InputError, match="Put it in quotes"):
        study("cluster=site", config_dir=tmp_path)
    cluster = study("cluster=site", "cluster.time=90", config_dir=tmp_path).config.cluster
    assert (cluster.time, cluster.nodes) == ("90", 1)


def test_a_dry_run_shows_the_batch_script(tmp_path):
    job = ["cluster=slurm", "cluster.nodes=4", "cluster.time=2:00:00", "cluster.cpus_per_node=8"]
    job += ["cluster.sbatch=[--partition=short,--comment=a b]", "dry_run=true"]
    script = command("runner", *job, cwd=tmp_path).stdout
    for flag in ("nodes=4", "time=2:00:00", "cpus-per-task=8", "partition=short", 'comment="a b"'):
        assert f"\n#SBATCH --{flag}\n" in script
    assert not (tmp_path / "results").exists()
