"""Tests `load_study`, which gives a study's runs and findings to a program or a notebook."""

import io
import pickle
import shutil

import matplotlib as mpl
import pandas as pd
import pytest

from analysis.publishing import analyse_folder
from analysis.study import load_study
from solver.errors import InputError
from tests.analysis.made_up import write_study
from tests.support import ROOT

pytestmark = pytest.mark.filterwarnings("error")


def assert_as_saved(frame, path):
    pd.testing.assert_frame_equal(
        pd.read_csv(io.StringIO(frame.to_csv(index=False))), pd.read_csv(path)
    )


def test_a_tuning_has_the_tables_of_its_final_test():
    folder = ROOT / "results/reference/tune_hsats"
    study = load_study(str(folder))
    assert_as_saved(study.table, folder / "table.csv")
    assert_as_saved(study.tests, folder / "table_tests.csv")
    assert study.summary.startswith("The tuned setting beats the defaults")
    assert repr(study) == f"<Study of 1,080 runs in {folder}>\n{study.summary}"


@pytest.mark.parametrize("sample", ["format_1/own", "format_2"])
def test_the_runs_of_older_formats_are_whole_and_nothing_is_written(tmp_path, sample):
    path = shutil.copy(ROOT / "tests/runner" / sample / "runs.parquet", tmp_path)
    runs = load_study(tmp_path).runs
    pd.testing.assert_frame_equal(runs.drop(columns="gap"), pd.read_parquet(path))
    assert runs["gap"].min() == 0
    assert [each.name for each in tmp_path.iterdir()] == ["runs.parquet"]


def test_a_study_keeps_its_runs_when_the_folder_is_replaced(tmp_path):
    def costing(extra):
        return lambda run, _: {"cost": None if run["seed"] == 1 else 100 + extra * run["seed"]}

    first = load_study(write_study(tmp_path, "custom", costing(1), seeds=3))
    second = load_study(write_study(tmp_path, "custom", costing(5), seeds=4))
    (tmp_path / "runs.parquet").unlink()
    assert first.runs[["cost", "gap"]].to_numpy().tolist() == [[100, 0], [102, 2]]
    assert pickle.loads(pickle.dumps(first)).table["mean"].tolist() == [101]
    assert second.runs["gap"].tolist() == [0, 10, 15]
    assert "\nCaution: Failed runs" in second.summary
    with pytest.raises(InputError, match="does not exist"):
        load_study(tmp_path)


def test_one_setting_has_no_tests_and_several_sweeps_are_stacked(tmp_path):
    one = load_study(write_study(tmp_path / "one", "custom", seeds=2))
    several = load_study(write_study(tmp_path / "several", "rand+no_impr", seeds=2))
    assert one.tests.empty
    assert ["file", *one.tests] == list(several.tests)
    assert several.table["file"].tolist() == ["table3"] * 3 + ["table4"] * 3
    assert set(several.tests["file"]) == {"table3", "table4"}
    untested = load_study(write_study(tmp_path / "untested", "a+b", seeds=2))
    assert (len(untested.table), list(untested.tests)) == (2, list(several.tests))


def test_a_stacked_table_keeps_its_own_column_called_table(tmp_path):
    study = load_study(write_study(tmp_path, "power_c104+rand", seeds=2))
    assert set(study.table.query("file == 'table'")["table"]) == {5}


def test_a_notebook_shows_the_answer_and_the_table_with_names_as_text(tmp_path):
    grid = {"algorithm": ["<script>", "b"]}
    html = load_study(write_study(tmp_path, "custom", seeds=2, grid=grid))._repr_html_()
    assert "makes no difference at all" in html
    assert "<td>&lt;script&gt;</td>" in html
    assert "<script>" not in html


def test_the_callers_matplotlib_settings_stay(tmp_path):
    with mpl.rc_context({"font.size": 31, "svg.fonttype": "path"}):
        before = dict(dict.items(mpl.rcParams))
        analyse_folder(write_study(tmp_path, "custom", seeds=3), use_local_solomon=False)
        assert dict(dict.items(mpl.rcParams)) == before
    assert (tmp_path / "figures/table_spread.svg").exists()
