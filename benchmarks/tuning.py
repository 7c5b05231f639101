"""Compares the tuner with irace and random search, and measures how busy it keeps the workers.

The task is that of `sweep=tune_hsats`, with 1,000 runs. Each winner is then set against the
defaults on the paper's 18 instances, with draws that no tuner met. irace needs Debian's
`r-cran-irace`.
"""

import json
import random
import shutil
import socket
import subprocess
import tempfile
import threading
from collections.abc import Callable
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from common import (
    PAPER_INSTANCES,
    in_parallel,
    report,
    report_busy,
    run_parts,
    solomon_instance,
    timed_command,
)
from scipy import stats

from runner.config.compose import compose_config
from solver import solve

SEEDS, RUNS, TEST_DRAWS = range(5), 1000, 6
TUNING = compose_config(["sweep=tune_hsats"]).tuning
KEYS = TUNING.written
SPACE = {key.removeprefix("hsats."): domain for key, domain in TUNING.space.items()}

IRACE = """
library(irace)
ask <- function(experiments, ...) {{
  lines <- sapply(experiments, function(e)
    paste(e$instance, e$seed, paste(unlist(e$configuration), collapse = " ")))
  link <- socketConnection("127.0.0.1", {port}, blocking = TRUE, timeout = 600)
  writeLines(paste(lines, collapse = ";"), link)
  costs <- as.numeric(readLines(link))
  close(link)
  lapply(costs, function(cost) list(cost = cost, time = NA))
}}
parameters <- readParameters(text = '{parameters}')
writeLines(c("{names}", "{defaults}"), "defaults.txt")
scenario <- list(targetRunnerParallel = ask, instances = c({instances}), maxExperiments = {runs},
                 seed = {seed}, logFile = "", configurationsFile = "defaults.txt")
best <- irace(scenario = checkScenario(defaultScenario(scenario)), parameters = parameters)
write.csv(removeConfigurationsMetaData(best[1, ]), "best.csv", row.names = FALSE)
"""

SLEEPY = """
import time
from solver import Trace

def plan(problem, parameters, seed, stop):
    time.sleep(0.3)
    noise = hash((seed, *parameters.values())) % 3
    count = 50 + round(20 * abs(parameters.get("x", 0) - 0.7)) + noise
    return [*([task] for task in range(1, count)), range(count, 101)], Trace()
"""


def _cost(instance: str, seed: int, values: dict) -> float:
    """Return the cost of one timed run of HSATS with these parameters."""
    problem = solomon_instance(instance, skills=3, draw=seed)
    return solve(problem, "hsats", seed=seed, seconds=KEYS["time_limit"], **values).plan.cost


def _stored(results: Path) -> pd.DataFrame:
    """Return every run in a store."""
    return pd.concat(map(pd.read_parquet, results.glob("store/*.parquet")), ignore_index=True)


def _ours(seed: int) -> dict:
    """Tune with our tuner, and return the winning parameters."""
    with tempfile.TemporaryDirectory() as folder:
        job = ["sweep=tune_hsats", f"tune.runs={RUNS}", f"tune.seed={seed}", "seeds=1"]
        timed_command("-m", "runner", *job, f"results={folder}", "cluster.cpus=2")
        report_busy(_stored(Path(folder)), 2, at_least=0.85)
        return yaml.safe_load(Path(folder, "tune_hsats/best.yaml").read_text()).get("hsats", {})


def _random_search(seed: int) -> dict:
    """Return the best of the defaults and 40 random settings, each run on the same 24 problems."""
    rng = random.Random(seed)

    problems = [(name, rng.randrange(10**6, 2**31)) for name in 2 * KEYS["instances"]]
    count = RUNS // len(problems)
    settings = [
        {},
        *({n: SPACE[n].value_at(rng.random()) for n in SPACE} for _ in range(count - 1)),
    ]
    costs = in_parallel(_cost, [(*each, values) for values in settings for each in problems])
    return settings[np.log(costs).reshape(count, -1).mean(axis=1).argmin()]


def _irace(seed: int) -> dict:
    """Tune with irace, and return the winning parameters.

    It asks for its runs over loopback, so that they are made in warm processes, as ours are.
    """
    kinds = {n: "i" if e.is_whole else "r,log" if e.is_log else "r" for n, e in SPACE.items()}
    defaults = compose_config([]).written.keys | {"hsats.round_length": 3}
    with (
        socket.create_server(("127.0.0.1", 0)) as server,
        get_context("spawn").Pool(2) as pool,
        tempfile.TemporaryDirectory() as folder,
    ):
        threading.Thread(target=_answer_irace, args=(server, pool.starmap), daemon=True).start()
        script = IRACE.format(
            port=server.getsockname()[1],
            parameters="\n".join(
                f'{n} "" {kinds[n]} ({e.low}, {e.high})' for n, e in SPACE.items()
            ),
            names=" ".join(SPACE),
            defaults=" ".join(str(defaults[f"hsats.{name}"]) for name in SPACE),
            instances=json.dumps(KEYS["instances"])[1:-1],
            runs=RUNS,
            seed=seed + 1,
        )
        Path(folder, "tune.R").write_text(script)
        subprocess.run(["Rscript", "tune.R"], cwd=folder, check=True, stdout=subprocess.DEVNULL)
        return pd.read_csv(Path(folder, "best.csv")).to_dict("records")[0]


def _answer_irace(server: socket.socket, starmap: Callable) -> None:
    """Make each batch of runs that irace asks for, and send back their costs."""
    while True:
        with server.accept()[0] as link, link.makefile("rw") as file:
            asked = [line.split() for line in file.readline().split(";")]
            jobs = [
                (name, int(seed), dict(zip(SPACE, map(float, values), strict=True)))
                for name, seed, *values in asked
            ]
            file.write("".join(f"{cost}\n" for cost in starmap(_cost, jobs, 1)))


def _report_mean(what: str, values: np.ndarray, at_least: float | None = None) -> None:
    """Print a mean with its 95% interval and the values behind it."""
    half_width = stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)
    report(f"{what} (%)", values.mean(), at_least=at_least)
    each = ", ".join(f"{value:.2f}" for value in values)
    low, high = values.mean() - half_width, values.mean() + half_width
    print(f"  95% interval {low:.2f} to {high:.2f}, from {each}")


def gain() -> None:
    """Measure how much each tuner's winner gains over the defaults."""
    tuners = {"ours": _ours, "random search": _random_search}
    tuners |= {"irace": _irace} if shutil.which("Rscript") else {}
    gains = []
    for seed in SEEDS:
        winners = [tuner(seed) for tuner in tuners.values()]
        print(f"  seed {seed}: {dict(zip(tuners, winners, strict=True))}", flush=True)
        draws = range(100 + seed * TEST_DRAWS, 100 + (seed + 1) * TEST_DRAWS)
        jobs = [(n, d, values) for n in PAPER_INSTANCES for d in draws for values in ({}, *winners)]
        costs = np.reshape(in_parallel(_cost, jobs), (-1, 1 + len(winners)))
        gains.append(100 * (1 - costs[:, 1:] / costs[:, :1]).mean(axis=0))
    by_tuner = dict(zip(tuners, np.transpose(gains), strict=True))
    for name, own in by_tuner.items():
        _report_mean(f"gain over the defaults, {name}", own, 0.7 if name == "ours" else None)
    for name in list(tuners)[1:]:
        _report_mean(f"our lead over {name}", by_tuner["ours"] - by_tuner[name])


def busy() -> None:
    """Measure how busy a tuning keeps 16 workers, with runs that only sleep."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "sleepy.py").write_text(SLEEPY)
        tasks = "".join(f"t{number},1,0\n" for number in range(100))
        (folder / "jobs.csv").write_text(f"id,x,y\ndepot,0,0\n{tasks}")
        job = ["instances=jobs.csv", "algorithm=s", "algorithms.s._target_=sleepy.plan"]
        job += ["algorithms.s.x=interval(0,1)", "algorithms.s.y=interval(0,1)", "cluster.cpus=16"]
        timed_command("-m", "runner", *job, cwd=folder)
        report_busy(_stored(folder / "results"), 16, at_least=0.75)


if __name__ == "__main__":
    run_parts(__doc__, gain, busy)
