"""A plan as one page that needs no network: a map, a timetable, and a sheet for each technician."""

from functools import partial
from pathlib import Path

from solver.common.templates import environment
from solver.model.plan import Plan, format_time
from solver.model.problem import Problem
from solver.output.route_map import plan_map, route_style, ticks
from solver.output.schedule import (
    cost_summary,
    crew_summary,
    days,
    idle_names,
    job_cells,
    missing_summary,
    place_text,
    proof_summary,
    shift_text,
    stop_cells,
    window_text,
)

_CLOCK_STEPS = (5, 15, 30, 60, 120, 240)


def plan_html(problem: Problem, plan: Plan, bound: float | None = None) -> str:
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
