"""Which reference costs a study's gaps are measured from."""

import pytest

from solver import InputError
from tests.runner.studies import study

# One route of 5 + √2 + √41: 12.817, or 12.8 with each leg cut to one decimal.
SHEET = "capacity: 10\nid,x,y,demand\ndepot,0,0,0\na,3,4,1\nb,4,5,1\n"
HEADER = "instance,k,draw,cost\n"


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("a.csv", "b.csv"):
        (tmp_path / name).write_text(SHEET)
    (tmp_path / "a.sol").write_text("Route #1: 1 2\nCost 12.80\n")


def references(arguments):
    """Return the kind of a study's references, their costs, and the remarks on other kinds."""
    built = study("instances=a.csv", "seeds=2", *arguments.split())
    found = built.kind.references(built.rows, built.config.best_known)
    return found["kind"], [row["cost"] for row in found["costs"]], " ".join(found["remarks"])


def test_a_sol_file_is_a_reference_under_its_own_rules():
    assert references("capacity=true rounding=trunc1") == ("sol", [pytest.approx(12.8)], "")


@pytest.mark.parametrize(
    ("arguments", "remark"),
    [
        ("rounding=trunc1", ""),
        ("capacity=true rounding=trunc1 skills.k=1", ""),
        ("capacity=true", "states 12.80, but its plan costs 12.82"),
        ("capacity=true rounding=trunc1 costs.base_pay=5", "costs 17.80"),
        ("capacity=true rounding=trunc1 instances=a.csv,b.csv", "not every instance"),
    ],
)
def test_a_sol_file_is_no_reference_under_other_rules(arguments, remark):
    kind, costs, remarks = references(arguments)
    assert (kind, costs, remark in remarks) == ("study", [], True)


@pytest.mark.parametrize(
    ("arguments", "costs"),
    [
        ("skills.k=0,3 seeds=1", [1642.8769, 4594.4651]),
        ("skills.k=3 seeds=2", []),
        ("skills.k=3 seeds=1 costs.base_pay=1", []),
        ("capacity=true", []),
    ],
)
def test_the_optima_are_references_for_just_their_own_problems(solomon, arguments, costs):
    kind, found, _ = references(f"instances=R101 {arguments}")
    assert (kind, found) == ("optima" if costs else "study", pytest.approx(costs, abs=1e-4))


@pytest.mark.parametrize(
    "text",
    [HEADER + "A,0,,12.5\na,2,0,200\na,2,1,210.25\n",
     "\ufeffCost;Draw;K;Instance\r\n12,5;0;0;a.csv\r\n200;0;2;a\r\n\r\n210,25;1,0;2;a"],
)  # fmt: skip
def test_best_known_is_looked_up_draw_by_draw(tmp_path, text):
    (tmp_path / "best.csv").write_text(text)
    assert references("best_known=best.csv skills.k=0,2") == ("best_known", [12.5, 200, 210.25], "")
    assert references("best_known=best.csv capacity=true rounding=trunc1")[1] == [12.5]
    kind, _, remarks = references("best_known=best.csv skills.k=2 seeds=3")
    assert kind == "study"
    assert "lacks 1 of the study's 3 problems, such as a, k=2, draw=2" in remarks
    assert "several rules" in references("best_known=best.csv costs.base_pay=0,1")[2]


def test_a_table_of_only_instance_and_cost_serves_where_an_instance_is_one_problem(tmp_path):
    (tmp_path / "best.csv").write_text("instance,cost\na,7")
    assert references("best_known=best.csv skills.k=2 skills.draw=5")[0] == "best_known"
    assert (
        "Give the table the columns k and draw" in references("best_known=best.csv skills.k=2")[2]
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,cost\na,1", "with the columns instance and cost"),
        ("instance,k,cost\na,1,1", "k and draw go together"),
        ("<html><table></table></html>", "this is HTML"),
        (HEADER, "no rows"),
        (HEADER + "a,0,,cheap", "row 2: the cost 'cheap' is not a number"),
        (HEADER + 'a,0,,"1,234"', "decimals or thousands"),
        (HEADER + "a,0,,12,5", "more cells than the header"),
        (HEADER + "a,0,,0", "above 0"),
        (HEADER + "a,1.5,,3", "k must be a whole number"),
        (HEADER + "a,0,,3\nA,0,0,4", "row 3: an earlier row"),
    ],
)
def test_a_bad_best_known_is_refused(tmp_path, text, message):
    (tmp_path / "best.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        references("best_known=best.csv")
