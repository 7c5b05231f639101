"""A plan for other programs: JSON, CSV and VRPLIB's .sol."""

import csv
import io
from functools import partial
from pathlib import Path
from typing import Any

from solver.common.escaping import csv_text
from solver.model.plan import Plan, Result, format_time
from solver.model.problem import Problem
from solver.output.schedule import (
    Day,
    cost_summary,
    crew_summary,
    days,
    idle_names,
    job_cells,
    missing_summary,
    place_text,
    proof_summary,
    shift_text,
    span_text,
    stop_cells,
    window_text,
)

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
_FOR_A_CREW = ("shift", "from", "to", "break", "reason")


def plan_json(problem: Problem, result: Result) -> dict[str, Any]:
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
    text = io.StringIO()
    columns = _CSV_COLUMNS if problem.crew is None else _CSV_COLUMNS + _FOR_A_CREW
    writer = csv.DictWriter(text, columns)
    writer.writeheader()
    rows = [row for day in days(problem, plan) for row in _rows(problem, day)]
    rows += [job_cells(problem, job.task) | {"reason": job.reason} for job in plan.unserved]
    writer.writerows({name: csv_text(cell) for name, cell in row.items()} for row in rows)
    # Without a byte-order mark, Excel reads accents in a legacy code page.
    return text.getvalue() if text.getvalue().isascii() else f"\ufeff{text.getvalue()}"


def _rows(problem: Problem, day: Day) -> list[dict[str, str]]:
    """One a job, so that they can be moved by hand. A break stands with the job that it follows."""
    rows = [{"technician": day.name} | stop_cells(problem, visit) for visit in day.visits]
    if problem.crew is None:
        return rows
    leaves, returns = (format_time(time, problem.clock_times) for time in (day.leaves, day.returns))
    rows[0]["shift"] = shift_text(problem, day.technician)
    rows[0]["from"] = f"{place_text(problem, day.technician.start)} at {leaves}"
    rows[-1]["to"] = f"{place_text(problem, day.technician.end)} at {returns}"
    for number, visit in enumerate((*day.visits, day.way_home)):
        if rest := day.break_before(visit):
            rows[max(0, number - 1)]["break"] = span_text(problem, *rest)
    return rows


def plan_sol(problem: Problem, plan: Plan) -> str:
    """With a crew, `Route #k` is the kth technician's, and may be empty."""
    in_order: dict[object, tuple[int, ...]] = {member.id: () for member in problem.crew or ()}
    in_order |= {route.technician or n: route.tasks for n, route in enumerate(plan.routes)}
    lines = [
        " ".join([f"Route #{number}:", *(str(task + problem.first_node - 1) for task in tasks)])
        for number, tasks in enumerate(in_order.values(), start=1)
    ]
    return "\n".join([*lines, f"Cost {plan.cost:.12g}\n"])


_CLOCK_STEPS = (5, 15, 30, 60, 120, 240)


def plan_html(problem: Problem, plan: Plan, bound: float | None = None) -> str:
    # Importing Jinja takes time, which only a page should cost.
    from solver.common.templates import environment
    from solver.output.route_map import plan_map, route_style, ticks

    schedule = days(problem, plan)
    earliest = min((day.leaves for day in schedule), default=0.0)
    latest = max((day.returns for day in schedule), default=0.0)

    def percent(time: float) -> float:
        """Where a time lies along the timetable."""
        return round(
            100 * (min(max(time, earliest), latest) - earliest) / (latest - earliest or 1), 2
        )

    template = environment(Path(__file__).parent).get_template("plan.html.jinja")
    return template.render(
        problem=problem,
        plan=plan,
        days=schedule,
        cost=cost_summary(problem, plan),
        proof="" if bound is None else proof_summary(plan, bound),
        crew=crew_summary(problem, plan),
        idle=idle_names(problem, plan),
        missing=missing_summary(problem, plan) if plan.faults != plan.broken_rules else "",
        job_cells=partial(job_cells, problem),
        place_text=partial(place_text, problem),
        shift_text=partial(shift_text, problem),
        map=plan_map(problem, plan),
        ticks=ticks(earliest, latest, _CLOCK_STEPS if problem.clock_times else ()),
        percent=percent,
        route_style=route_style,
        time=partial(format_time, as_clock=problem.clock_times),
        stop_cells=partial(stop_cells, problem),
        window_text=partial(window_text, problem),
    )
