"""Made-up runs drive each claim to each verdict."""

import io

import pandas as pd
import pytest

from analysis.paper.claims import CLAIMS
from analysis.paper.figures import printed
from tests.analysis.made_up import INSTANCES, published, write_study

pytestmark = pytest.mark.filterwarnings("error")
PUBLISHED = printed("baselines").set_index("instance")["table11_non_multi_skill"]


def verdicts(folder):
    return pd.read_csv(io.StringIO(published(folder).files["claims.csv"]), index_col="claim")


def lowers(**setting):
    """Runs of that setting are cheaper by `sign` times 0.5%."""
    return lambda run, noise, sign: {
        "cost": 1000 + noise - 5 * sign * (setting.items() <= run.items())
    }


def raises(**setting):
    return lambda run, noise, sign: lowers(**setting)(run, noise, -sign)


def steadier(run, noise, sign):
    return {"cost": 1000 + noise * (1 - sign / 2 * (run["algorithm"] == "hsats"))}


def drifts(column, base, usual, far):
    """At k = 5 a figure is as usual, far off, or far off on just some instances."""

    def figures(run, noise, sign):
        is_far = run["k"] == 5 and (sign < 0 or (sign == 0 and run["instance"] in INSTANCES[:2]))
        return {column: base + (far if is_far else usual) * (noise if base else 1)}

    return figures


def crews(run, noise, sign):
    return {"cost": PUBLISHED[run["instance"]] - 100 * sign}


CASES = [
    (3, "no_impr", "no_impr = 10", lowers(no_impr=10)),
    (4, "rand", "rand = 0.1", lowers(rand=0.1)),
    (4, "rand", "No removal", raises(rand=0)),
    (5, "tabu_length", "A tabu length", lowers(tabu_length=20)),
    (6, "t0_alpha", "T0", lowers(t0=10, alpha=0.999)),
    (7, "ph_pl", "Ph", lowers(ph=0.3, pl=0.1)),
    (7, "ph_pl", "Cost rises", lowers(pl=0.1)),
    (9, "example", "On C105", lowers(k=3)),
    (10, "path_length", "HSATS finds", lowers(algorithm="hsats")),
    (10, "path_length", "HSATS varies", steadier),
    (11, "total_cost", "HSATS finds", lowers(algorithm="hsats")),
    (11, "total_cost", "HSATS varies", steadier),
    (11, "total_cost", "Mixed crews", crews),
    (12, "skill_count", "More skills leave", drifts("cost", 1000, 1, 150)),
    (12, "skill_count", "More skills add", drifts("seconds", 0, 1, 3)),
    (12, "skill_count", "More skills cost", lowers(k=3)),
]
BASELINE = [
    {"instance": name, "seed": 0, "distance": PUBLISHED[name] - 600, "technicians": 2}
    for name in INSTANCES
]


@pytest.mark.parametrize(("table", "sweep", "start", "figures"), CASES, ids=[c[2] for c in CASES])
def test_each_verdict(tmp_path, table, sweep, start, figures):
    def judged(sign, **options):
        write_study(tmp_path, sweep, lambda *run: figures(*run, sign), baseline=BASELINE, **options)
        found = verdicts(tmp_path)
        return set(found["verdict"][found.index.str.startswith(start) & (found["table"] == table)])

    assert judged(1) == {"holds"}
    assert judged(0) == {"not distinguishable"}
    assert judged(-1) == {"contradicted"}
    assert judged(1, genuine=[]) == {"cannot be tested"}


def test_the_cases_cover_every_claim():
    for claim in CLAIMS:
        assert any(
            claim.table == table and claim.text.startswith(start) for table, _, start, _ in CASES
        )


@pytest.mark.parametrize(("found_at", "verdict"), [(2, "holds"), (50, "contradicted")])
def test_where_costs_tie_iterations_decide(tmp_path, found_at, verdict):
    def figures(run, noise):
        return {"found_at": found_at if run["tabu_length"] == 20 else 5}

    claim = verdicts(write_study(tmp_path, "tabu_length", figures)).iloc[3]
    assert (claim["verdict"], "iterations" in claim["evidence"]) == (verdict, True)


@pytest.mark.parametrize(
    "options",
    [{"seeds": 3}, {"grid": {"tabu_length": [5, 25]}}, {"grid": {"rand": [0.1, 0.2]}}],
    ids=str,
)
def test_a_narrowed_or_widened_sweep_cannot_be_tested(tmp_path, options):
    write_study(tmp_path, "tabu_length", **options)
    assert set(verdicts(tmp_path)["verdict"]) == {"cannot be tested"}
