"""A plan for the terminal: each technician's stops, then the crew to hire and the cost."""

from functools import partial

from rich.cells import cell_len

from solver.common.escaping import printable
from solver.model.plan import Plan, Result, format_time
from solver.model.problem import Problem
from solver.output.schedule import (
    Day,
    cost_summary,
    crew_summary,
    days,
    idle_names,
    missing_summary,
    place_text,
    proof_summary,
    shift_text,
    stop_cells,
    window_text,
)


def plan_text(problem: Problem, result: Result) -> str:
    plan, schedule = result.plan, days(problem, result.plan)
    lines = [line for day in schedule for line in _day_lines(problem, day)]
    lines.append(f"{problem.name}: {problem.num_tasks} tasks, and {crew_summary(problem, plan)}")
    crew = [
        [d.name, d.skills, f"{d.route.salary:,.2f}", str(len(d.visits)), f"{d.route.distance:,.2f}"]
        for d in schedule
    ]
    lines += _aligned(["Technician", "Skills", "Pay", "Tasks", "Travel"], crew) if crew else []
    if idle := idle_names(problem, plan):
        lines.append(f"  With no job: {', '.join(idle)}")
    lines += ["", *_left_out_lines(plan), cost_summary(problem, plan)]
    if result.trace.bound is not None:
        lines.append(proof_summary(plan, result.trace.bound))
    if plan.broken_rules:
        lines += ["", "This plan cannot be followed:", *(f"  {f}" for f in plan.broken_rules)]
    elif plan.faults:
        lines.append(missing_summary(problem, plan))
    elif not result.seconds:
        lines.append("This plan breaks no rule.")
    return "\n".join(map(printable, lines))


def _left_out_lines(plan: Plan) -> list[str]:
    rows = [
        [job.id, job.reason, "must be done" if job.is_required else f"{job.penalty:,.2f}"]
        for job in plan.unserved
    ]
    if not rows:
        return []
    return [f"Left out: {len(rows)}", *_aligned(["Task", "Why", "Penalty"], rows), ""]


def _day_lines(problem: Problem, day: Day) -> list[str]:
    shown = partial(format_time, as_clock=problem.clock_times)
    rows = []
    for visit in (*day.visits, day.way_home):
        if rest := day.break_before(visit):
            rows.append(["(break)", "", "", *map(shown, rest), ""])
        if visit is not day.way_home:
            cells = stop_cells(problem, visit)
            times = [cells[name] for name in ("arrival", "start", "end")]
            rows.append([cells["id"], cells["skill"], *times, window_text(problem, visit.task)])
    heading = f"Technician {day.name} ({day.skills}): "
    if problem.crew is None:
        headings = [f"{heading}leaves at {shown(day.leaves)}, back at {shown(day.returns)}"]
    else:
        start, end = (
            place_text(problem, place) for place in (day.technician.start, day.technician.end)
        )
        to_hire = "to hire; " if day.is_hired else ""
        headings = [
            f"{heading}{to_hire}shift {shift_text(problem, day.technician)}",
            f"  Leaves {start} at {shown(day.leaves)}, and ends at {end} at {shown(day.returns)}",
        ]
    return [*headings, *_aligned(["Task", "Skill", "Arrival", "Start", "End", "Window"], rows), ""]


def _aligned(headings: list[str], rows: list[list[str]]) -> list[str]:
    """Two columns of text, then figures. A column with nothing in it is left out."""
    table = [[printable(cell) for cell in row] for row in (headings, *rows)]
    lines = [""] * len(table)
    for index, column in enumerate(zip(*table, strict=True)):
        if not any(column[1:]):
            continue
        width = max(map(cell_len, column))
        for number, cell in enumerate(column):
            padding = " " * (width - cell_len(cell))
            lines[number] += f"  {cell}{padding}" if index < 2 else f"  {padding}{cell}"
    return lines
