import re
import shutil

import pandas as pd
import pytest
from scipy import stats

from analysis import analyse
from analysis.paper.figures import SLIPS, printed
from analysis.paper.publication import build_sections
from analysis.runs.results import read_results
from analysis.tables.formats import as_csv, as_latex, as_markdown
from tests.analysis.made_up import GRIDS, write_study
from tests.support import ROOT, command

pytestmark = pytest.mark.filterwarnings("error")


def only_table(folder):
    (section,) = build_sections(read_results(folder)).values()
    return section.table


def test_table_5_by_hand(tmp_path, capsys):
    analyse(
        write_study(tmp_path, "tabu_length", lambda run, _: {"cost": 800.0 + 2 * run["seed"]}, 3)
    )
    assert (
        "| 20 | 800.0000 | 802.0000 | 2.000000 | 0.002494 |" in (tmp_path / "table5.md").read_text()
    )
    assert (
        r"20 & 800.0000 & 802.0000 & 2.000000 & 0.002494 \\"
        in (tmp_path / "table5.tex").read_text()
    )
    row = pd.read_csv(tmp_path / "table5.csv").iloc[1]
    assert row[["tabu_length", "n", "cv", "paper_mean"]].tolist() == pytest.approx(
        [20, 3, 2 / 802, 804.8631]
    )
    assert re.search(r"20 +800.0000 +802.0000 .* 803.5432 +804.8631", capsys.readouterr().out)


def test_table_10_has_students_test_on_the_hsats_rows(tmp_path):
    write_study(
        tmp_path,
        "path_length",
        lambda run, noise: {
            "cost": 900 + noise * len(run["algorithm"]) ** 2 % 3 + (run["algorithm"] == "hsats")
        },
    )
    runs = pd.read_parquet(tmp_path / "runs.parquet").query("instance == 'C101'")
    expected = stats.ttest_ind(*(runs["cost"][runs["algorithm"] == a] for a in ("hsats", "ls_sa")))
    tidy = only_table(tmp_path).tidy.set_index(["instance", "algorithm"])
    assert tidy.loc[("C101", "hsats"), ["t", "p"]].tolist() == pytest.approx(list(expected))
    assert tidy["t"].notna().sum() == 8


@pytest.mark.parametrize("sweep", GRIDS)
@pytest.mark.parametrize("one_value", [False, True])
def test_a_narrowed_sweep_still_gives_its_table(tmp_path, sweep, one_value):
    grid = {name: values[:1] for name, values in GRIDS[sweep].items()} if one_value else {}
    write_study(
        tmp_path, sweep, seeds=1, grid=grid | {"instance": ["mine", "C101"][: 2 - one_value]}
    )
    sections = build_sections(read_results(tmp_path))
    assert sections
    for section in sections.values():
        for table in filter(None, (section.table, section.tests, section.ranks)):
            assert table.display.rows
            assert not re.search(r"\b(nan|inf)\b", as_markdown(table) + as_csv(table))


def test_only_the_papers_own_problem_is_set_beside_its_figures(tmp_path):
    assert only_table(write_study(tmp_path, "rand")).beside_paper
    for options in ({"genuine": []}, {"grid": {"k": [2]}}, {"grid": {"capacity": [True]}}):
        assert only_table(write_study(tmp_path, "rand", **options)).beside_paper is None
    for options in ({"grid": {"t0": [1.0]}}, {"grid": {"rand": [0.15]}}):
        assert only_table(write_study(tmp_path, "rand", **options)).beside_paper is None


def test_users_text_stays_text(tmp_path, capsys):
    name = "=1+<b>|$x_1%\x1b[2J"
    analyse(write_study(tmp_path, "custom", grid={"instance": [name, "b"], "rand": [0.1, 0.2]}))
    table = only_table(tmp_path)
    assert "\n'=1+" in as_csv(table)
    assert r"=1+\<b\>\|\$x_1%" in as_markdown(table)
    assert r"=1+\textless{}b\textgreater{}\textbar{}\$x\_1\%" in as_latex(table)
    assert "=1+&lt;b&gt;" in (tmp_path / "report.html").read_text()
    assert "\x1b" not in capsys.readouterr().out


def test_the_marked_p_values_are_those_that_their_t_does_not_give():
    cells = printed("cells").dropna(subset="t")
    not_significant = cells["instance"][2 * stats.t.sf(cells["t"].abs(), 58) > 0.05]
    assert set(not_significant) == next(set(s.values) for s in SLIPS if s.measures == ("p",))


def test_a_study_of_format_1_opens(tmp_path):
    """Every release must pass this, with the sample as it is."""
    shutil.copy(ROOT / "tests/runner/format_1/runs.parquet", tmp_path)
    analyse(tmp_path)
    assert pd.read_csv(tmp_path / "table5.csv")["n"].tolist() == [2, 2]


def test_a_folder_that_is_no_study(tmp_path):
    assert "runs.parquet does not exist" in command("analysis", ".", cwd=tmp_path, status=2).stderr
    (tmp_path / "runs.parquet").write_text("damaged")
    assert "cannot be read" in command("analysis", ".", cwd=tmp_path, status=2).stderr
