"""The analysis finds the columns of runs.parquet by name, so their order does not matter."""

import json
import shutil
from dataclasses import fields

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from analysis.publishing import analyse_folder, build_report
from analysis.runs.merging import merge
from analysis.runs.results import read_results
from analysis.runs.routing import ROUTING
from analysis.runs.stored import StoredRuns
from solver.algorithms import ALGORITHMS
from tests.analysis.made_up import only_section, write_study
from tests.support import ROOT

pytestmark = pytest.mark.filterwarnings("error")
SAMPLES = ROOT / "tests/runner"


def rearrange(folder):
    """Reverse the columns, and put columns that differ in every run before and after each one."""
    runs = pq.read_table(folder / "runs.parquet")
    columns = {"note": pa.array([f"run {row}" for row in range(len(runs))], pa.string())}
    for number, name in enumerate(reversed(runs.column_names)):
        extra = ("measure", "v1.2", "lns")[number % 3]
        columns |= {name: runs[name], f"{extra}.extra{number}": pa.array(range(len(runs)))}
    pq.write_table(pa.table(columns, metadata=runs.schema.metadata), folder / "runs.parquet")


def outputs(folder):
    """Analyse a folder, and return the text and every file that the analysis wrote."""
    text = analyse_folder(folder, use_local_solomon=False).text
    written = [path for path in folder.rglob("*.*") if path.suffix != ".parquet"]
    return text, {path: path.read_bytes() for path in written}


def fails_on_seed_0(run, _):
    return {"cost": None} if run["seed"] == 0 else {}


def study_with_failures(folder):
    """Write a study in which t0=3 and algorithm `b` always fail, and the others fail on seed 0."""

    def figures(run, noise):
        fails = run["t0"] == 3 or run["algorithm"] == "b" or run["seed"] == 0
        return {"cost": None if fails else 1000 + noise + run["t0"] * run["alpha"]}

    grid = {"algorithm": ["hsats", "v1.2", "b"], "t0": [1.0, 3.0], "alpha": [0.5, 0.9]}
    return write_study(folder, "custom", figures, seeds=3, grid=grid)


@pytest.mark.parametrize("sample", ["format_1", "format_1/own", "format_2", None])
def test_moved_and_added_columns_change_no_output(tmp_path, sample):
    if sample:
        for path in (SAMPLES / sample).glob("*.parquet"):
            shutil.copy(path, tmp_path)
    else:
        study_with_failures(tmp_path)
    before = outputs(tmp_path)
    rearrange(tmp_path)
    assert outputs(tmp_path) == before


def test_moved_and_added_columns_change_no_comparison_of_studies(tmp_path):
    studies = [
        shutil.copytree(SAMPLES / "format_1/own", tmp_path / "first"),
        shutil.copytree(SAMPLES / "format_2", tmp_path / "second"),
    ]
    shared_instance = pq.read_table(studies[0] / "runs.parquet")["instance"][0].as_py()
    grid = {"instance": [shared_instance], "algorithm": ["v1.2"], "t0": [1.0, 2.0]}
    studies.append(write_study(tmp_path / "third", "custom", fails_on_seed_0, 3, grid))
    merge(studies, tmp_path / "all")
    before = outputs(tmp_path / "all")

    rearrange(tmp_path / "all")
    assert outputs(tmp_path / "all") == before
    for folder in studies:
        rearrange(folder)
    merge(studies, tmp_path / "all")
    assert outputs(tmp_path / "all") == before


def test_an_algorithm_with_a_dot_in_its_name_keeps_its_parameters(tmp_path):
    write_study(tmp_path, "custom", seeds=2, grid={"algorithm": ["v1.2"], "t0": [1.0, 2.0]})
    rearrange(tmp_path)
    assert only_section(tmp_path).design.labels == ["v1.2.t0=1", "v1.2.t0=2"]


@pytest.mark.parametrize("listed", ["{}", '{"t0":1}'])
def test_runs_that_differ_in_a_parameters_column_are_two_settings(tmp_path, listed):
    write_study(tmp_path, "custom", seeds=2, grid={"t0": [1.0, 2.0]})
    runs = pq.read_table(tmp_path / "runs.parquet")
    at = runs.column_names.index("parameters")
    pq.write_table(runs.set_column(at, "parameters", [[listed] * 4]), tmp_path / "runs.parquet")
    assert only_section(tmp_path).design.labels == ["t0=1", "t0=2"]


def test_an_algorithm_that_always_fails_keeps_its_parameters(tmp_path):
    tidy = only_section(study_with_failures(tmp_path)).table.tidy
    assert set(tidy.query("algorithm == 'b'")["b.t0"]) == {1, 3}


def test_merged_reference_costs_agree_whatever_the_order_of_their_keys(tmp_path):
    row = {"instance": "C104", "k": 0, "draw": None, "cost": 900}

    def merged_kind(other_row):
        for name, own in (("a", row), ("b", other_row)):
            references = {"kind": "best_known", "costs": [own], "remarks": []}
            write_study(tmp_path / name, "custom", seeds=2, references=references)
        merge([tmp_path / "a", tmp_path / "b"], tmp_path / "both")
        return build_report(tmp_path / "both").results.references["kind"]

    assert merged_kind(dict(reversed(row.items()))) == "best_known"
    assert merged_kind(dict(reversed((row | {"cost": 901}).items()))) == "study"


@pytest.mark.parametrize("study", ["paper", "beyond", "tune_hsats"])
def test_the_parameters_are_the_columns_that_the_runner_wrote_for_them(study):
    """The runner puts them between `travel_price` and `cost`."""
    results = read_results(StoredRuns(ROOT / "results/reference" / study))
    names = results.stored.schema.names
    written = names[names.index("travel_price") + 1 : names.index("cost")]
    assert list(results.run_set.parameters) == written


@pytest.mark.parametrize("name", ALGORITHMS)
def test_the_columns_of_every_built_in_algorithm_are_known(name):
    """The analysis may not import the list of algorithms, so it has a list of its own."""
    algorithm = ALGORITHMS[name]
    declared = [spec.name for spec in fields(algorithm.parameter_class)]
    prefix = "" if algorithm.package == "hsats" else f"{algorithm.package}."
    parameters = json.dumps(dict.fromkeys(declared), sort_keys=True)
    assert ROUTING.parameter_columns([(name, parameters)]) == [prefix + key for key in declared]
