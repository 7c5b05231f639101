"""A plan for other programs: JSON, CSV and VRPLIB's .sol."""

import csv
import io
from typing import Any

from solver.algorithms import Result
from solver.model.plan import Plan
from solver.model.problem import Problem
from solver.output.schedule import days, stop_cells
from solver.plumbing.safety import csv_text

_CSV_COLUMNS = (
    "technician",
    "id",
    "skill",
    "arrival",
    "start",
    "end",
    "open",
    "close",
    "travel",
    "wait",
)


def plan_json(problem: Problem, result: Result) -> dict[str, Any]:
    plan, bound = result.plan, result.trace.bound
    return {
        "instance": problem.name,
        "cost": plan.cost,
        "distance": plan.distance,
        "salary": plan.salary,
        "seconds": result.seconds,
        "iterations": result.trace.iterations,
        **({} if bound is None else {"bound": bound, "optimal": result.optimal}),
        "faults": plan.faults,
        "routes": [
            {
                "tasks": route.tasks,
                "ids": [problem.sites[task].id for task in route.tasks],
                "skills": route.skills,
                "salary": route.salary,
                "distance": route.distance,
            }
            for route in plan.routes
        ],
    }


def plan_csv(problem: Problem, plan: Plan) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, _CSV_COLUMNS)
    writer.writeheader()
    for day in days(problem, plan):
        for visit in day.visits:
            cells = {name: csv_text(cell) for name, cell in stop_cells(problem, visit).items()}
            writer.writerow({"technician": day.number, **cells})
    # Without a byte-order mark, Excel reads accents in a legacy code page.
    return text.getvalue() if text.getvalue().isascii() else f"\ufeff{text.getvalue()}"


def plan_sol(problem: Problem, plan: Plan) -> str:
    routes = [
        f"Route #{number}: {' '.join(map(str, route.tasks))}\n"
        for number, route in enumerate(plan.routes, start=1)
    ]
    return f"{''.join(routes)}Cost {plan.cost:.12g}\n"
