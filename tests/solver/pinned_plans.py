"""The runs whose plans are pinned in pinned_plans.json, so that no refactoring changes them unseen.

Every problem here is made up, so the pins need no downloaded file. Together the runs reach each
rule of the problem and each switch of the algorithms.
"""

import hashlib
import json
from dataclasses import replace
from functools import partial
from pathlib import Path

from solver import check, read_problem, solve
from solver.programs.inputs import instance_sheet, problem_json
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

ALL_PINS = (*RUNS, "checker", "program inputs")
PINS_OF_PART = {
    "hsats": ("hsats", "ls_sa", "ls"),
    "lns": ("lns",),
    "exact": ("exact", "lns"),
    "own_function": ("checker",),
    "own_function_calling_solver": ("checker", *RUNS),
    "own_program": ("program inputs", "checker"),
}
"""For each part of the solver that has a revision, its own pins and then those that it rests on."""


def make_pins(name):
    """Return the pins of an algorithm, of the checker, or of a program's input files."""
    if name in RUNS:
        return _run_pins(name)
    pin = {"checker": _checker_pin, "program inputs": _inputs_pin}[name]
    return {problem: pin(read()) for problem, read in PROBLEMS.items()}


def _checker_pin(problem):
    """Return the cost and the number of faults of a plan that puts the tasks in pairs."""
    tasks = range(1, problem.num_tasks + 1)
    plan = check(problem, [tasks[start : start + 2] for start in range(0, len(tasks), 2)])
    return f"{plan.cost:.6f} {len(plan.faults)}"


def _inputs_pin(problem):
    """Return a hash of both input files, without travel times, whose last digit may vary."""
    content = json.loads(problem_json(problem)) | {"travel": None}
    return _short_hash((instance_sheet(problem), content))


def _short_hash(content):
    return hashlib.sha256(repr(content).encode()).hexdigest()[:12]


def _run_pins(algorithm):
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
    return f"{result.plan.cost:.6f} {_short_hash((routes, improvements, result.trace.iterations))}"
