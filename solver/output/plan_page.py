"""A plan as one page that needs no network: a map, a timetable, and a sheet for each technician."""

from functools import partial
from pathlib import Path

from solver.model.plan import Plan, format_time
from solver.model.problem import Problem
from solver.output.route_map import route_map, route_style, ticks
from solver.output.schedule import cost_summary, days, stop_cells, window_text
from solver.plumbing.templates import environment

_CLOCK_STEPS = (5, 15, 30, 60, 120, 240)


def plan_html(problem: Problem, plan: Plan) -> str:
    schedule = days(problem, plan)
    earliest = min((day.leaves for day in schedule), default=0.0)
    latest = max((day.returns for day in schedule), default=0.0)

    def percent(time: float) -> float:
        """Where a time lies along the timetable."""
        return round(
            100 * (min(max(time, earliest), latest) - earliest) / (latest - earliest or 1), 2
        )

    routes, names = (
        [r.tasks for r in plan.routes],
        [f"{day.number} {day.skills}" for day in schedule],
    )
    template = environment(Path(__file__).parent).get_template("plan.html.jinja")
    return template.render(
        problem=problem,
        plan=plan,
        days=schedule,
        cost=cost_summary(problem, plan),
        map=route_map(problem.sites, routes, names, on_globe=problem.on_globe),
        ticks=ticks(earliest, latest, _CLOCK_STEPS if problem.clock_times else ()),
        percent=percent,
        route_style=route_style,
        time=partial(format_time, as_clock=problem.clock_times),
        stop_cells=partial(stop_cells, problem),
        window_text=partial(window_text, problem),
    )
