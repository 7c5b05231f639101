"""Finds the reference costs from which a study's gaps are measured.

They come from the user's `best_known` table, from `.sol` files beside the instances, or from the
optima that we ship. The first kind that covers every problem of the study is used. With none, the
analysis uses the best cost in the study itself.
"""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from runner.problems.best_known import DrawnCase, NotUsableError, best_known_costs
from runner.problems.routing.cases import Cases
from runner.study.rows import NO_DRAW, Rows
from solver.errors import InputError
from solver.files.benchmarks.optima import optima
from solver.files.plans import read_plan
from solver.files.tables.text import decode, read_bytes
from solver.model.problem import Problem


def find_references(rows: Rows, cases: Cases, best_known: str | None) -> dict[str, Any]:
    """Return the `kind` of reference, its `costs`, and `remarks` on the kinds passed over."""
    pairs = dict.fromkeys(zip(rows.array["case"], rows.array["draw"], strict=True))
    problems = [(case, None if draw == NO_DRAW else int(draw)) for case, draw in pairs]
    remarks = []
    sources: dict[str, Callable[[Cases, list[DrawnCase]], list[float]]] = {
        "best_known": partial(_from_best_known, best_known),
        "sol": _from_sol_files,
        "optima": _from_optima,
    }
    for kind, find in sources.items():
        try:
            costs = find(cases, problems)
        except NotUsableError as reason:
            remarks.append(str(reason))
            continue
        if costs:
            listed = [
                {name: case.columns[name] for name in ("instance", "k")} | {"draw": d, "cost": cost}
                for (case, d), cost in zip(problems, costs, strict=True)
            ]
            return {"kind": kind, "costs": listed, "remarks": remarks}
    return {"kind": "study", "costs": [], "remarks": remarks}


def _from_best_known(path: str | None, cases: Cases, problems: list[DrawnCase]) -> list[float]:
    """Return each problem's cost in the user's table, or nothing if no table is given."""
    if path is None:
        return []
    files = {case: cases.problems[case.source].files for case, _ in problems}
    names = {case: own[0].name for case, own in files.items() if own}
    return best_known_costs(path, problems, names, above=0)


def _from_optima(cases: Cases, problems: list[DrawnCase]) -> list[float]:
    """Return each problem's cost among the optima that we ship, or nothing if one is lacking."""
    costs = []
    for case, draw in problems:
        known = optima().get(cases.problem(case, draw).digest)
        if known is None:
            return []
        costs.append(known.cost)
    return costs


def _from_sol_files(cases: Cases, problems: list[DrawnCase]) -> list[float]:
    """Return the cost of the plan in each instance's `.sol` file, or nothing if none has one.

    Such files are made with capacity and without skills, so they serve only under those rules.
    """
    if not all(case.columns["capacity"] and not case.columns["k"] for case, _ in problems):
        return []
    solved = [cases.problem(case) for case, _ in problems]
    paths = [problem.files[0].with_suffix(".sol") if problem.files else None for problem in solved]
    found = [path for path in paths if path and path.is_file()]
    if not found:
        return []
    if len(found) < len(paths):
        raise NotUsableError("The .sol files are not used: not every instance has one.")
    return [_cost_of_sol(problem, path) for problem, path in zip(solved, found, strict=True)]


def _cost_of_sol(problem: Problem, path: Path) -> float:
    """Price a `.sol` file's plan. The cost that it states must agree, or its rules differ."""
    unused = f"The .sol files are not used: {path.name}"
    try:
        plan = read_plan(problem, path)
        stated = re.search(r"(?im)^\s*cost\W*(\d+(?:\.(\d+))?)", decode(read_bytes(path), path))
    except InputError:
        raise NotUsableError(f"{unused} cannot be read as a plan.") from None
    if not stated:
        raise NotUsableError(f"{unused} states no cost, so its rounding is unknown.")
    last_digit = max(10.0 ** -len(stated[2] or ""), 1e-6)
    if plan.faults or abs(plan.cost - float(stated[1])) > 0.51 * last_digit:
        here = "is infeasible" if plan.faults else f"costs {plan.cost:.2f}"
        raise NotUsableError(
            f"{unused} states {stated[1]}, but its plan {here} under this study's rules."
        )
    return plan.cost
