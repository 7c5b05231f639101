"""Tunings: their schedule on made-up costs, and whole ones through real Ray."""

import json
import random
import re
import shutil
import signal
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from runner.tuning.race import Candidate, Ranking
from runner.tuning.schedule import RacingSchedule
from solver import InputError
from tests.runner import bowl
from tests.runner.studies import parts, runs_of, stored_seeds, study, without_ray
from tests.support import TINY, command, finish, start, wait_until

BOWL = ["algorithm=b", "algorithms.b._target_=bowl.plan", "instances=[small.csv,large.csv]"]
X, Y = "algorithms.b.x=interval(0,1)", "algorithms.b.y=tag(log,interval(0.1,100))"


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(Path(bowl.__file__), tmp_path)
    for name, distance in (("small", 1), ("large", 10_000), ("unseen", 50)):
        (tmp_path / f"{name}.csv").write_text(bowl.sheet(distance))


def cost_of(run):
    """Return a made-up cost, in which the large instance slightly prefers another x.

    Its size must not give that preference more weight than the small instance's.
    """
    parameters, is_large = (
        json.loads(run.method.parameters),
        run.case.columns["instance"] == "large",
    )
    noise = random.Random(f"{run.seed}{run.method.parameters}").gauss(0, 1.5)
    bias = (10 if is_large else -10) * parameters.get("x", 0.1)
    return (10_000 if is_large else 1) * np.exp((bowl.loss(parameters) + bias + noise) / 100)


def run_race(*arguments, order_seed=0):
    """Run a race on made-up costs, with runs finishing in a random order.

    Return its schedule, and the runs that it asked for.
    """
    built = study(*BOWL, *arguments)
    schedule, rng = RacingSchedule(built, built.config.tuning), random.Random(order_seed)
    schedule.replay({})
    asked, under_way = [], []
    while not schedule.is_over:
        asked += (new := schedule.take(rng.randint(1, 30)))
        under_way += new
        run = under_way.pop(rng.randrange(len(under_way)))
        schedule.record(run, {"cost": cost_of(run)})
    return schedule, asked


def winner(schedule):
    return schedule.candidates[Ranking.of(schedule.candidates).leader]


@pytest.mark.parametrize("seed", range(3))
def test_it_comes_near_the_best_setting(seed):
    schedule, asked = run_race(X, Y, "algorithms.b.kind=a,b", f"tune.seed={seed}")
    values = {key.rpartition(".")[2]: value for key, value in winner(schedule).setting.items()}
    assert bowl.loss(values) < 0.5  # A random setting loses about 7.
    assert len({run.id for run in asked}) == len(asked) == 1000
    assert np.median([len(setting.scores) for setting in schedule.candidates]) <= 8
    assert len(winner(schedule).scores) >= 32
    assert schedule.candidates[0].setting == {}


def test_the_schedule_depends_on_the_seed_alone_and_a_larger_budget_goes_on():
    def ids(*arguments, **options):
        return [run.id for run in run_race(X, Y, *arguments, **options)[1]]

    first = ids("tune.runs=200")
    assert ids("tune.runs=300", order_seed=1)[:200] == first
    assert not set(ids("tune.runs=200", "tune.seed=1")) & set(first)


def test_a_small_space_is_raced_to_the_end_of_the_budget():
    schedule, asked = run_race("algorithms.b.y=int(interval(9,10))", "tune.runs=120")
    assert len(schedule.candidates) == 3
    assert len({run.id for run in asked}) == 120


def test_the_ranking_is_the_least_squares_fit():
    rng = np.random.default_rng(0)
    rows = [rng.normal(size=count) + 9 * np.arange(count) for count in (4, 16, 8, 16, 4, 5)]
    cells = [(s, p) for s, row in enumerate(rows) for p in range(len(row))]
    model = np.array([np.r_[np.eye(6)[s], np.eye(16)[p]] for s, p in cells])
    expected = np.linalg.lstsq(model, np.concatenate(rows))[0][:6]
    found = Ranking.of([Candidate({}, 0, len(row), scores=list(row)) for row in rows]).estimates
    assert found - found[0] == pytest.approx(expected - expected[0])


def test_a_key_that_refers_to_a_tuned_one_follows_it():
    built = study("hsats.tabu_length=int(interval(1,9))", "hsats.round_length=${hsats.tabu_length}")
    assert list(built.config.tuning.space) == ["hsats.tabu_length"]
    (method,) = built.methods_of(built.config.tuning.grid({"hsats.tabu_length": 7}), False)
    assert json.loads(method.parameters)["round_length"] == 7


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("hsats.rand=interval(0.3,0.3)", "is empty"),
        ("hsats.rand=interval(0.6,0.1)", "is reversed"),
        ("hsats.rand=interval(0.5,2)", "each end of hsats.rand must be"),
        ("hsats.t0=tag(log,interval(0,2))", "must lie above 0"),
        ("hsats.t0=tag(lin,interval(1,2))", "the only tag is log"),
        ("hsats.tabu_length=interval(1.5,9)", "a whole number"),
        ("hsats.rnad=interval(0,1)", "Did you mean 'hsats.rand'"),
        ("time_limit=interval(1,2)", "time_limit cannot be an interval"),
        ("skills.k=int(interval(1,3))", "skills.k cannot be an interval"),
        ("margin=interval(0,1)", "margin cannot be an interval"),
        ("lns.blink=interval(0.01,0.1)", "set algorithm=lns"),
        ("hsats.rand=interval(0,1) algorithm=ls,hsats", "needs one algorithm"),
        ("hsats.rand=interval(0,1) lns.blink=interval(0,0.1)", "tunes one algorithm"),
        ("hsats.rand=interval(0,1) hsats.ph=0.5,7", "hsats.ph must be"),
        ("hsats.rand=interval(0,1) tune.runs=39", "from 40 to 100,000"),
        ("hsats.rand=interval(0,1) tune.runs=0", "from 40 to 100,000"),
        ("hsats.rand=interval(0,1) tune.runs=100001", "from 40 to 100,000"),
        ("hsats.rand=interval(0,1) tune.test=[nowhere.csv]", "nowhere.csv"),
        ("hsats.rand=interval(0,1) time_limit=1,2", "one time_limit"),
        ("hsats.rand=interval(0,1) sweep=paper", "cannot have include"),
    ],
)
def test_what_is_refused_before_ray_starts(arguments, message):
    with pytest.raises(InputError, match=message):
        study(*arguments.split())


def one_line(done):
    return " ".join(done.stdout.split())


def attempts():
    """Count the calls to the algorithm, by their seed, instance and parameters."""
    return Counter(Path("attempts.log").read_text().splitlines())


@pytest.mark.slow
def test_a_whole_tuning_that_is_killed_resumed_and_extended(tmp_path):
    job = [*BOWL, X, Y, "algorithms.b.fails_above=0.9"]
    job += ["tune.runs=400", "tune.test=unseen.csv", "seeds=12"]
    unbroken = command("runner", *job, "results=unbroken", "cluster.cpus=3", cwd=tmp_path)
    assert one_line(unbroken).startswith("The tuned setting beats the defaults: it costs")
    assert "on 1 instance that the tuning never saw" in one_line(unbroken)
    assert "failed in a run, and so lost" in one_line(unbroken)
    best = yaml.safe_load(Path("unbroken/custom/best.yaml").read_text())
    assert bowl.loss(best["algorithms"]["b"]) < 1.5

    # From its 150th run on, this one waits to be killed.
    halting = {"BOWL_HALTS_AT": str(attempts().total() + 150)}
    driver = start("runner", *job, cwd=tmp_path, env=halting)
    wait_until(lambda: len(stored_seeds(tmp_path)) > 50 and Path("halted").exists())
    driver.send_signal(signal.SIGKILL)
    finish(driver, -9)
    assert "The tuning is not over" in command("runner", *job, "run=false", cwd=tmp_path).stdout
    job += ["cluster=inline"]
    command("runner", *job, cwd=tmp_path)
    for name in ("best.yaml", "trials.csv"):
        assert Path("results/custom", name).read_text() == Path("unbroken/custom", name).read_text()
    assert set(runs_of(tmp_path)["setting"]) == {"default", "tuned"}
    ids = pd.concat(map(pd.read_parquet, parts(tmp_path)))["run_id"]
    assert ids.is_unique

    printed = command("runner", *job, cwd=tmp_path, env=without_ray(tmp_path)).stdout
    assert command("analysis", "results/custom", cwd=tmp_path).stdout == printed
    before = attempts()
    command("runner", *job, "tune.runs=450", cwd=tmp_path)
    assert not (attempts() - before).keys() & before.keys()
    assert pd.read_csv("results/custom/trials.csv")["runs"].sum() == 450


@pytest.mark.slow
def test_where_no_parameter_matters_it_claims_no_gain(tmp_path):
    job = [*BOWL, X, Y, "algorithms.b.flat=true", "tune.runs=300", "cluster=inline"]
    done = command("runner", *job, cwd=tmp_path)
    assert re.search("no better|not clearly better", one_line(done).partition(". ")[0])
    searched_seeds = {int(line.split()[0]) for line in attempts()} - set(runs_of(tmp_path)["seed"])
    assert min(searched_seeds) >= 30


@pytest.mark.slow
def test_hsats_is_tuned_and_its_best_file_runs_as_a_sweep(tmp_path):
    job = ["instances=R101-like", "skills.k=2", "seeds=6", *TINY, "tune.runs=80", "cluster=inline"]
    job += ["hsats.rand=interval(0.02,0.6)", "hsats.rounds=int(interval(1,60))"]
    done = command("runner", *job, "hsats.added_routes=2,7", cwd=tmp_path)
    assert "not at equal time" in one_line(done)
    Path("mine/sweep").mkdir(parents=True)
    shutil.copy("results/custom/best.yaml", "mine/sweep")
    runs = runs_of(tmp_path)
    again = study("sweep=best", config_dir=tmp_path / "mine").rows.ids
    assert [each.decode() for each in again] == runs["run_id"][runs["setting"] == "tuned"].tolist()
