"""A plan in each of its file formats: JSON, CSV, VRPLIB's .sol, and an HTML page.

These functions return the content. `saving.py` writes it to a file.
"""

import csv
import io
from pathlib import Path
from typing import Any

from solver.common.escaping import csv_text
from solver.model.plan import Plan, Result
from solver.model.problem import Problem
from solver.output.schedule import Day, Schedule

_CSV_COLUMNS = "technician id skill arrival start end open close travel wait"
_CSV_COLUMNS_WITH_CREW = f"{_CSV_COLUMNS} shift from to break reason"
_CLOCK_STEPS = (5, 15, 30, 60, 120, 240)
"""The minutes that may lie between two ticks of a time axis that shows clock times."""


def plan_json(problem: Problem, result: Result) -> dict[str, Any]:
    """Return the object that `--json` prints: the plan, its costs, and how the search went."""
    plan, bound = result.plan, result.trace.bound
    return {
        "instance": problem.name,
        "cost": plan.cost,
        "distance": plan.distance,
        "salary": plan.salary,
        "penalty": plan.penalty,
        "seconds": result.seconds,
        "iterations": result.trace.iterations,
        **({} if bound is None else {"bound": bound, "optimal": result.optimal}),
        **({"measures": result.trace.measures} if result.trace.measures else {}),
        **({"warnings": result.warnings} if result.warnings else {}),
        "faults": plan.faults,
        "unserved": [{"id": job.id, "reason": job.reason} for job in plan.unserved],
        "routes": [
            {
                "technician": route.technician or str(number),
                "tasks": route.tasks,
                "ids": [problem.sites[task].id for task in route.tasks],
                "skills": route.skills,
                "salary": route.salary,
                "distance": route.distance,
            }
            for number, route in enumerate(plan.routes, start=1)
        ],
    }


def plan_csv(problem: Problem, plan: Plan) -> str:
    """Return a plan as CSV, with one row for each job. The jobs that are left out come last."""
    schedule = Schedule(problem, plan)
    rows = [row for day in schedule.days for row in _csv_rows(schedule, day)]
    rows += [schedule.job_cells(job.task) | {"reason": job.reason} for job in plan.unserved]
    columns = _CSV_COLUMNS if problem.crew is None else _CSV_COLUMNS_WITH_CREW
    text = io.StringIO()
    writer = csv.DictWriter(text, columns.split())
    writer.writeheader()
    writer.writerows({name: csv_text(cell) for name, cell in row.items()} for row in rows)
    # Without a byte-order mark, Excel reads accents in a legacy code page.
    return text.getvalue() if text.getvalue().isascii() else f"\ufeff{text.getvalue()}"


def _csv_rows(schedule: Schedule, day: Day) -> list[dict[str, str]]:
    """Return the CSV rows of one technician's day.

    Every row is a job, so that a dispatcher can move rows by hand. The break therefore has no row
    of its own: it stands in the row of the job before it, or else in the first row.
    """
    rows = [{"technician": day.name} | schedule.visit_cells(visit) for visit in day.visits]
    if schedule.problem.crew is None:
        return rows
    rows[0]["shift"] = schedule.shift_text(day.technician)
    rows[0]["from"] = f"{schedule.place_text(day.technician.start)} at {schedule.time(day.leaves)}"
    rows[-1]["to"] = f"{schedule.place_text(day.technician.end)} at {schedule.time(day.returns)}"
    for index, visit in enumerate((*day.visits, day.way_home)):
        if break_times := day.break_before(visit):
            rows[max(0, index - 1)]["break"] = schedule.span_text(*break_times)
    return rows


def plan_sol(problem: Problem, plan: Plan) -> str:
    """Return a plan in VRPLIB's solution format.

    With a given crew, `Route #k` is the kth technician's and may be empty, and the routes of any
    hired technicians follow.
    """
    routes: dict[object, tuple[int, ...]] = {member.id: () for member in problem.crew or ()}
    routes |= {route.technician or index: route.tasks for index, route in enumerate(plan.routes)}
    lines = [
        " ".join([f"Route #{number}:", *(str(task + problem.first_node - 1) for task in tasks)])
        for number, tasks in enumerate(routes.values(), start=1)
    ]
    return "\n".join([*lines, f"Cost {plan.cost:.12g}\n"])


def plan_html(problem: Problem, plan: Plan, bound: float | None = None) -> str:
    """Return a page that needs no network, with a map, a timetable and each technician's sheet.

    Given a lower `bound` on the cost, the page also says how far from optimal the plan may be.
    """
    # Importing Jinja takes time, which only a page should cost.
    from solver.common.templates import environment
    from solver.output.route_map import plan_map, route_style, ticks

    schedule = Schedule(problem, plan)
    earliest = min((day.leaves for day in schedule.days), default=0.0)
    latest = max((day.returns for day in schedule.days), default=0.0)

    def percent(time: float) -> float:
        """Return where a time lies on the timetable's axis, from 0 to 100."""
        clipped = min(max(time, earliest), latest)
        return round(100 * (clipped - earliest) / (latest - earliest or 1), 2)

    template = environment(Path(__file__).parent).get_template("plan.html.jinja")
    return template.render(
        problem=problem,
        plan=plan,
        schedule=schedule,
        bound=bound,
        map=plan_map(problem, plan),
        ticks=ticks(earliest, latest, _CLOCK_STEPS if problem.clock_times else ()),
        percent=percent,
        route_style=route_style,
    )
