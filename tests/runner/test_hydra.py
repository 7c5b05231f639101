"""Interpolation, saved configs and other habits of Hydra, checked against its own `compose`."""

import json
import shutil

import pytest
import yaml
from hydra import compose, initialize_config_dir

from runner.config import hydra_files
from runner.config.hydra_files import CONF_FOLDER, list_sweeps
from runner.config.yaml_text import saved_yaml, shown_yaml
from runner.problems.names import InstanceNames
from solver import InputError
from tests.runner.studies import study
from tests.support import command

SWEEP = """# @package _global_
seeds: 1
name: ${oc.env:WHO}_k${skills.k}
hsats:
  round_length: ${hsats.tabu_length}
  no_impr: ${.round_length}
"""


@pytest.fixture(autouse=True)
def _sweep_files(folder, monkeypatch):
    monkeypatch.chdir(folder)
    monkeypatch.setenv("WHO", "me")
    (folder / "sweep").mkdir()
    (folder / "sweep/mine.yaml").write_text(SWEEP)


def by_hydra(folder, *overrides):
    """Compose the sweep with Hydra alone, which gives the expected values."""
    with initialize_config_dir(str(CONF_FOLDER), version_base="1.3"):
        return compose("config", [f"hydra.searchpath=[file://{folder}]", "sweep=mine", *overrides])


def parameters(built, *names):
    return [tuple(json.loads(row.run.method.parameters)[n] for n in names) for row in built.rows]


@pytest.mark.parametrize("values", [[5], [5, 7, 9]], ids=str)
def test_interpolation_follows_the_overrides_point_by_point(folder, values):
    others = ["results=${oc.env:WHO}/${now:%Y}", "skills.k=2", "hsats.t0=${hsats.no_impr}"]
    given = f"hsats.tabu_length={','.join(map(str, values))}"
    built = study("sweep=mine", given, *others, config_dir=folder)
    judged = [by_hydra(folder, f"hsats.tabu_length={value}", *others) for value in values]
    names = ("tabu_length", "round_length", "no_impr", "t0")
    assert parameters(built, *names) == [tuple(each.hsats[n] for n in names) for each in judged]
    assert built.config.folder == folder / judged[0].results / judged[0].name
    shown = yaml.safe_load(shown_yaml(built.config))
    assert shown["hsats"]["round_length"] == (values if len(values) > 1 else values[0])
    assert shown["name"] == "me_k2"


def test_interpolation_follows_a_setting(folder):
    built = study(
        "sweep=mine", "settings.a={}", "settings.b.hsats.tabu_length=3", config_dir=folder
    )
    assert parameters(built, "round_length") == [(20,), (3,)]


@pytest.mark.parametrize(
    ("argument", "message"),
    [
        ("skills.k=1,2", "name holds for the whole study"),
        ("hsats.t0=${nothing}", "cannot resolve hsats.t0"),
        ("hsats.tabu_length=${hsats.no_impr}", "cannot resolve hsats"),
        ("hydra/launcher=submitit_slurm", "docs/cluster.md"),
        ("hydra.run.dir=.", "do not apply"),
    ],
)
def test_bad_interpolations_and_hydras_own_keys_are_refused(folder, argument, message):
    with pytest.raises(InputError, match=message):
        study("sweep=mine", argument, config_dir=folder)


def test_one_bad_file_does_not_break_the_list(folder, monkeypatch):
    monkeypatch.delenv("WHO")
    (folder / "sweep/broken.yaml").write_text("a: [")
    assert {"mine", "broken", "rand"} <= list_sweeps(folder).keys()
    with pytest.raises(InputError, match="WHO"):
        study("sweep=mine", config_dir=folder)


@pytest.mark.parametrize(
    "arguments",
    [
        "sweep=mine hsats.tabu_length=5,7 settings.a={} settings.b.hsats.rand=0.2",
        "sweep=replication seeds=1",
        "sweep=total_cost seeds=2 hsats.rounds=7 instances=choice(R101,C101) fresh=true",
        "seeds=[4] algorithms.o._target_=own.plan algorithms.o.list=[1,2] algorithms.o.d={a:1}",
    ],
)
def test_a_saved_config_repeats_its_study(folder, arguments):
    def described(built):
        rows = [(row.run.id, row.setting, row.sweeps) for row in built.rows]
        return rows, built.config.folder, built.baseline.ids.tolist()

    first = study(*arguments.split(), config_dir=folder)
    (folder / "config.yaml").write_text(saved_yaml(first.config))
    again = study(config_name="config.yaml")
    assert described(again) == described(first)
    assert not again.config.fresh


def test_a_users_own_config_takes_overrides(folder):
    (folder / "exp.yaml").write_text("seeds: 3\nhsats: {rand: [0.1, 0.2]}\n")
    done = command("runner", "-cd", folder, "-cn", "exp", "seeds=4", "dry_run=true", cwd=folder)
    assert done.stdout.startswith("exp: 8 runs")


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("lns.removed=5,10", "reads lns.removed. Add lns to algorithm"),
        ("algorithm=ls hsats.t0=3", "reads hsats.t0"),
        ("algorithm=hsats algorithms.o._target_=own.plan", "Add o to algorithm"),
        ("settings.a={} settings.b.lns.removed=5", "of the setting b reads lns.removed"),
        ("algorithms.p._command_=[true] algorithms.p.depth=3", "Put {depth} in its _command_"),
        ("lns.removed=5 algorithm=hsats,lns", None),
        ("sweep=replication hsats.i1_mu=2", None),
    ],
)
def test_a_key_that_no_run_reads_gets_a_warning(arguments, said):
    warnings = study("seeds=1", *arguments.split()).config.warnings
    assert [said in warning for warning in warnings] == ([True] if said else [])


def instances(*arguments):
    return [row.run.case.name for row in study("seeds=1", *arguments).rows]


def test_files_that_hold_one_name_are_told_apart_by_their_paths(tmp_path):
    names, files = InstanceNames(), [tmp_path / "a/one.txt", tmp_path / "a/two.txt"]
    assert [names.reserve("ta8", str(file), file) for file in files] == ["ta8", "ta8 (2)"]
    assert names.origins() == {"ta8": "a/one.txt", "ta8 (2)": "a/two.txt"}


def test_folders_and_patterns(folder):
    for number, name in enumerate(("a/x10.csv", "a/x9.csv", "b/x9.csv", "a/x9.sol", "a/.x.csv")):
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(f"id,x,y\ndepot,0,0\n1,{number + 1},1\n")
    assert instances("instances=a/") == instances("instances=a/x*") == ["x9", "x10"]
    assert [name[:5] for name in instances("instances=rc1*")] == [f"RC10{n}" for n in range(1, 9)]
    origins = study("instances=[*/x9.csv,a]").kind.notes()["origins"]
    assert origins == {"x9": "a/x9.csv", "x9 (2)": "b/x9.csv"}
    for source, message in (("sweep", "has no file that ends in"), ("Z*", "matches none")):
        with pytest.raises(InputError, match=message):
            instances(f"instances={source}")


def test_an_edit_to_one_of_our_sweeps_is_seen_by_the_next_study(tmp_path, monkeypatch):
    conf = shutil.copytree(hydra_files.CONF_FOLDER, tmp_path / "conf")
    monkeypatch.setattr(hydra_files, "CONF_FOLDER", conf)
    for seeds in ([1], [1], [2]):
        (conf / "sweep/rand.yaml").write_text(f"# @package _global_\nseeds: {seeds}\n")
        keys = hydra_files.compose_groups({"sweep": "rand"}, None)
        assert keys["seeds"] == seeds
        keys["seeds"].append("A caller's change must not reach the next caller.")
