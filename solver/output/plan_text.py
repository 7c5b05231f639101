"""A plan for the terminal: each technician's stops, then the crew to hire and the cost."""

from rich.cells import cell_len

from solver.algorithms import Result
from solver.model.plan import format_time
from solver.model.problem import Problem
from solver.output.schedule import Day, cost_summary, days, stop_cells, window_text
from solver.plumbing.safety import printable


def plan_text(problem: Problem, result: Result) -> str:
    plan, schedule = result.plan, days(problem, result.plan)
    lines = [line for day in schedule for line in _day_lines(problem, day)]
    lines.append(f"{problem.name}: {problem.num_tasks} tasks, and a crew of {len(schedule)}")
    crew = [
        [
            str(d.number),
            d.skills,
            f"{d.route.salary:,.2f}",
            str(len(d.visits)),
            f"{d.route.distance:,.2f}",
        ]
        for d in schedule
    ]
    lines += _aligned(["Technician", "Skills", "Salary", "Tasks", "Distance"], crew) if crew else []
    lines += ["", cost_summary(problem, plan)]
    if result.optimal:
        lines.append("This plan is proven optimal.")
    elif result.trace.bound is not None:
        gap = 1 - result.trace.bound / plan.cost
        lines.append(
            f"Not proven optimal: no plan costs under {result.trace.bound:,.2f} (gap {gap:.2%})."
        )
    if plan.faults:
        lines += ["", "This plan cannot be followed:", *(f"  {fault}" for fault in plan.faults)]
    elif not result.seconds:
        lines.append("This plan breaks no rule.")
    return "\n".join(map(printable, lines))


def _day_lines(problem: Problem, day: Day) -> list[str]:
    leaves, returns = (format_time(time, problem.clock_times) for time in (day.leaves, day.returns))
    rows = []
    for visit in day.visits:
        cells = stop_cells(problem, visit)
        times = [cells[name] for name in ("arrival", "start", "end")]
        rows.append([cells["id"], cells["skill"], *times, window_text(problem, visit.task)])
    return [
        f"Technician {day.number} ({day.skills}): leaves at {leaves}, back at {returns}",
        *_aligned(["Task", "Skill", "Arrival", "Start", "End", "Window"], rows),
        "",
    ]


def _aligned(headings: list[str], rows: list[list[str]]) -> list[str]:
    """Two columns of text, then figures. A column with nothing in it is left out."""
    table = [[printable(cell) for cell in row] for row in (headings, *rows)]
    lines = [""] * len(table)
    for index, column in enumerate(zip(*table, strict=True)):
        width = max(map(cell_len, column))
        for number, cell in enumerate(column if any(column[1:]) else ()):
            padding = " " * (width - cell_len(cell))
            lines[number] += f"  {cell}{padding}" if index < 2 else f"  {padding}{cell}"
    return lines
