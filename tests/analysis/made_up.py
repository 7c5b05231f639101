"""Writes studies of made-up runs, in the runner's format, so that tests need not solve anything."""

import json
import random
from itertools import product

import pyarrow as pa
import pyarrow.parquet as pq

from analysis.paper.printed import CHOSEN, printed
from analysis.publishing import build_report
from runner.problems.routing.kind import COLUMNS
from runner.store.schema import Layout

SETTING_COLUMNS, RESULT_COLUMNS = Layout(COLUMNS).settings, Layout(COLUMNS).results

INSTANCES = list(printed("baselines")["instance"])
DEFAULTS = CHOSEN | {"t0": 10.0}
ALGORITHMS = ["ls", "ls_sa", "hsats"]
GRIDS = {
    "no_impr": {"no_impr": [0, 10, 20]},
    "rand": {"rand": [0.0, 0.1, 0.2]},
    "tabu_length": {"tabu_length": [5, 20, 25]},
    "t0_alpha": {"t0": [10.0, 1.0], "alpha": [0.9, 0.999]},
    "ph_pl": {"k": [3], "ph": [0.3, 0.5], "pl": [0.1, 0.9]},
    "example": {"instance": ["C105"], "k": [0, 3]},
    "path_length": {"instance": INSTANCES[:8], "algorithm": ALGORITHMS},
    "total_cost": {"instance": INSTANCES[:8], "algorithm": ALGORITHMS, "k": [3]},
    "skill_count": {"instance": INSTANCES[:8], "k": [3, 5]},
}
"""A small grid of values for each of the paper's sweeps."""


EXTRA_GRIDS = {
    "power_c104": {"setting": ["tabu_length"], "tabu_length": [5, 20, 25]},
    "power_harder": {"instance": ["R104"], "setting": ["rand"], "rand": [0.1, 0.2]},
    "power_instances": {"instance": ["C101", "C102", "C104"], "setting": ["chosen", "other"]},
    "power_thresholds": {"k": [3], "draw": [0], "ph": [0.3, 0.5], "pl": [0.1, 0.9]},
    "ablation_parts": {
        "instance": INSTANCES,
        "k": [3],
        "setting": [*ALGORITHMS, "ls_hold", "ls_sa_hold"],
    },
    "ablation_fixed_draw": {
        "instance": INSTANCES,
        "k": [3],
        "draw": [0],
        "setting": [*ALGORITHMS, "ls_hold", "ls_sa_hold", "five_skills"],
    },
    "crews": {"instance": INSTANCES, "setting": ["one_skill", "three_skills", "all_skills"]},
}
"""A small grid of values for each sweep that goes beyond the paper's."""


def write_study(folder, sweep, figures=lambda run, noise: {}, seeds=12, grid=None, **notes):
    """Write a runs.parquet with a run for each point of a sweep's grid and each seed.

    `sweep` may name several, joined by +. `grid` adds to their grids, and `notes` to the study's
    notes. `figures` takes a run and a noise between 0 and 1, which is the same for all settings of
    an instance and seed, and returns columns to set. A run whose cost is None has failed. Return
    the folder.
    """
    sweeps, rows, failures, parameter_types = sweep.split("+"), [], [], {}
    grids = {name: (GRIDS | EXTRA_GRIDS).get(name, {}) | (grid or {}) for name in sweeps}
    runs = (
        (name, each) for name in sweeps for each in product(*grids[name].values(), range(seeds))
    )
    for name, (*values, seed) in runs:
        run = DEFAULTS | {"instance": "C104", "algorithm": "hsats", "k": 0, "seed": seed}
        run |= {"capacity": False, "rounding": "none", "base_pay": 0, "travel_price": 1}
        run |= {"skill_pay": "{}", "parameters": "{}", "sweeps": [name], "versions": "python"}
        run |= dict(zip(grids[name], values, strict=True))
        noise = random.Random(f"{run['instance']}{seed}").random()
        run |= {"cost": 1000 + noise, "seconds": 1.0, "found_at": 5} | figures(run, noise)
        run = {"distance": run["cost"], "technicians": 0, "iterations": 100, "finished": 0} | run
        run |= {"routes": [[1]], "route_skills": [["A"]], "route_salaries": [100.0]}
        trace = {"trace_iterations": [run["found_at"]], "trace_costs": [run["cost"]]}
        run = trace | {"trace_seconds": [run["seconds"] * run["found_at"] / 100]} | run
        as_json, spread = _parameters(run, grids[name])
        known = {key: run.get(key) for key in (*dict(SETTING_COLUMNS), "sweeps")}
        known |= spread | {"parameters": as_json}
        if run["cost"] is None:
            failures.append(known | {"error": "ValueError: made up"})
        else:
            rows.append(run | known)
            parameter_types |= {key: pa.scalar(value).type for key, value in spread.items()}
    columns = [
        *SETTING_COLUMNS,
        *parameter_types.items(),
        *RESULT_COLUMNS,
        ("sweeps", pa.list_(pa.string())),
    ]
    measures = {name for row in rows for name in row if name.startswith("measure.")}
    columns += [(name, pa.float64()) for name in sorted(measures)]
    columns += [("setting", pa.string())] * any("setting" in each for each in grids.values())
    notes = {
        "name": sweep,
        "command": "made up",
        "sweeps": dict.fromkeys(sweeps, ""),
        "genuine": ["C104", "C105", *INSTANCES],
        "stand_ins": [],
        "failures": failures,
        "baseline": [],
    } | notes
    schema = pa.schema(columns, metadata={"format_version": "2", "study": json.dumps(notes)})
    folder.mkdir(exist_ok=True)
    pq.write_table(pa.Table.from_pylist(rows, schema), folder / "runs.parquet")
    return folder


def _parameters(run, grid):
    """Return a run's parameters as JSON, and as columns named the way the runner names them.

    HSATS and its baselines have all of `DEFAULTS`. Any other algorithm has those in the grid.
    """
    is_hsats = run["algorithm"] in ALGORITHMS
    values = {name: run[name] for name in DEFAULTS if is_hsats or name in grid}
    if not is_hsats:
        values = dict(sorted(values.items()))
    prefix = "" if is_hsats else f"{run['algorithm']}."
    return json.dumps(values, sort_keys=True), {prefix + k: v for k, v in values.items()}


def only_section(folder):
    """Return the section of a study that has one table."""
    (section,) = build_report(folder).sections.values()
    return section


def answer_of(folder):
    """Return the sentences that open a study's report, as one string."""
    return " ".join(build_report(folder).opening.answer)


def write_own_study(folder, figures, seeds=8, grid=None, sweep="custom", **notes):
    """Write the runs.parquet of a study of a user's own problem, and return the folder.

    `grid` may list instances, algorithms, named settings and parameters. `figures` is as for
    `write_study`, but the noise differs between settings.
    """
    grid = {"instance": ["C104"], "algorithm": ["ls", "lns"]} | (grid or {})
    rows, failures = [], []
    for number, (*values, seed) in enumerate(product(*grid.values(), range(seeds))):
        point = dict(zip(grid, values, strict=True))
        run = {key: point.pop(key) for key in ("instance", "algorithm", "setting") if key in point}
        run |= {"run_id": f"{number:08x}", "seed": seed, "time_limit": None, "sweeps": [sweep]}
        run |= {f"{run['algorithm']}.{name}": value for name, value in point.items()}
        run["parameters"] = json.dumps(point, sort_keys=True)
        found = {"seconds": 1.0, "iterations": 100, "solution": "[]", "bound": None}
        found |= figures(run | point, random.Random(number).random())
        if found["cost"] is None:
            failures.append(run | {"error": "ValueError: made up"})
            continue
        start = found["cost"] + (-5 if notes.get("maximise") and "compare" not in notes else 5)
        trace = {"trace_iterations": [1, 50], "trace_costs": [start, found["cost"]]}
        trace["trace_seconds"] = [found["seconds"] / 100, found["seconds"] / 2]
        rows.append(run | trace | found)
    notes = {"name": "mine", "command": "made up", "sweeps": {sweep: ""}, "problem": "own"} | notes
    metadata = {"format_version": "3", "study": json.dumps(notes | {"failures": failures})}
    names = dict.fromkeys(name for row in rows for name in row)
    table = pa.table({name: [row.get(name) for row in rows] for name in names}, metadata=metadata)
    folder.mkdir(exist_ok=True)
    pq.write_table(table, folder / "runs.parquet")
    return folder
