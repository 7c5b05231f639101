"""The runs whose plans are pinned in pinned_plans.json, so that no refactoring changes them unseen.

Every problem here is made up, so the pins need no downloaded file. Together the runs reach each
rule of the problem and each switch of the algorithms.
"""

import hashlib
import json
from dataclasses import replace
from functools import partial
from pathlib import Path

from solver import read_problem, solve
from tests.solver.lns.small_crews import FEATURES, small_problem
from tests.support import ROOT, random_problem

PINS_FILE = Path(__file__).with_suffix(".json")
SEEDS = (0, 1, 2)
DAY, ROSTER = ROOT / "examples/day.csv", ROOT / "examples/technicians.csv"

PROBLEMS = {
    "no skills": partial(read_problem, "C104-like"),
    "three skills": partial(read_problem, "R104-like", skills=3, draw=1),
    "long routes": partial(read_problem, "RC202-like", skills=5, draw=2, base_pay=50),
    "capacity": partial(read_problem, "RC101-like", capacity=True, rounding="trunc1"),
    "asymmetric matrix": partial(random_problem, 1, tasks=30, k=3, hard=True),
    "sheet": partial(read_problem, DAY, base_pay=180),
    "max_skills": partial(read_problem, "R104-like", skills=4, max_skills=2),
    "crew": partial(read_problem, DAY, crew=ROSTER),
    "crew and hiring": partial(read_problem, DAY, crew=ROSTER, hire=True),
    "crew with every rule": partial(small_problem, 3, FEATURES, num_tasks=20),
    "crew with no hiring": partial(small_problem, 4, set(FEATURES) - {"hire"}, num_tasks=20),
    "small, no skills": partial(read_problem, "RC101-like", tasks=25),
    "small, three skills": partial(read_problem, "R104-like", skills=3, tasks=20),
    "small, asymmetric": lambda: replace(random_problem(2, 10, hard=True), max_skills=3),
}
_NO_CREW = ["no skills", "three skills", "long routes", "capacity", "asymmetric matrix", "sheet"]
_WITH_CREW = [name for name in PROBLEMS if name.startswith("crew")]
_SHORT = {"distance_iterations": 40, "rounds": 60}
_SWITCHES = {"type_hold": 5, "converted": 0.5, "round_t0": 3, "seeded_routes": 2, "ipp_passes": 1}

RUNS = {
    "hsats": [
        *((problem, _SHORT) for problem in _NO_CREW),
        ("three skills", {}),
        ("three skills", _SHORT | _SWITCHES),
        ("long routes", _SHORT | {"no_impr": 1, "rand": 0.3, "tabu_length": 3, "i1_alpha1": 0.5}),
    ],
    "ls_sa": [(problem, _SHORT) for problem in _NO_CREW],
    "ls": [(problem, _SHORT) for problem in _NO_CREW],
    "lns": [
        *((problem, {"iterations": 15_000}) for problem in (*_NO_CREW, "max_skills", *_WITH_CREW)),
        ("three skills", {"iterations": 120_000}),
        ("crew", {"iterations": 60_000}),
        ("three skills", {"iterations": 40_000, "threads": 2}),
        ("long routes", {"iterations": 15_000, "recombine": 0, "removed": 20, "blink": 0.1}),
    ],
    "exact": [(name, {"start_iterations": 200}) for name in PROBLEMS if name.startswith("small")],
}
"""For each algorithm, the problems that it is run on and the parameters of each run."""


def make_pins(algorithm):
    """Make the algorithm's runs, and return a fingerprint of each one's result by its name."""
    pins = {}
    for name, parameters in RUNS[algorithm]:
        problem = PROBLEMS[name]()
        for seed in SEEDS:
            result = solve(problem, algorithm, seed=seed, **parameters)
            settings = " ".join(f"{key}={value}" for key, value in parameters.items())
            pins[f"{name}: seed={seed} {settings}".strip()] = _fingerprint(result)
    return pins


def saved_pins():
    return json.loads(PINS_FILE.read_bytes())


def _fingerprint(result):
    """Return the cost, and a hash of the routes and of the iterations that improved on them."""
    routes = [(route.technician, route.tasks) for route in result.plan.routes]
    improvements = [iteration for iteration, _ in result.trace.points]
    content = repr((routes, improvements, result.trace.iterations))
    return f"{result.plan.cost:.6f} {hashlib.sha256(content.encode()).hexdigest()[:12]}"
