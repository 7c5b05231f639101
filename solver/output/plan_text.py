"""A plan as text for the terminal: each technician's day, and then a summary with the cost."""

from rich.cells import cell_len

from solver.common.escaping import printable
from solver.model.plan import Plan, Result
from solver.model.problem import Problem
from solver.output.schedule import Day, Schedule


def plan_text(problem: Problem, result: Result) -> str:
    """Return all that `python -m solver` prints about a plan, ending with any faults."""
    plan, schedule = result.plan, Schedule(problem, result.plan)
    lines = [line for day in schedule.days for line in _day_lines(schedule, day)]
    lines.append(f"{problem.name}: {problem.num_tasks} tasks, and {schedule.crew_summary()}")
    rows = [
        [d.name, d.skills, f"{d.route.salary:,.2f}", str(len(d.visits)), f"{d.route.distance:,.2f}"]
        for d in schedule.days
    ]
    if rows:
        lines += _table_lines(["Technician", "Skills", "Pay", "Tasks", "Travel"], rows)
    if schedule.idle_names:
        lines.append(f"  With no job: {', '.join(schedule.idle_names)}")
    lines += ["", *_left_out_lines(plan), schedule.cost_summary()]
    if result.trace.bound is not None:
        lines.append(schedule.proof_summary(result.trace.bound))
    lines += [f"Measure {name}: {value:.10g}" for name, value in result.trace.measures.items()]
    if plan.broken_rules:
        lines += ["", "This plan cannot be followed:", *(f"  {f}" for f in plan.broken_rules)]
    elif plan.faults:
        lines.append(schedule.required_jobs_warning())
    elif not result.seconds:  # There was no search: the user asked for a plan to be checked.
        lines.append("This plan breaks no rule.")
    return "\n".join(map(printable, lines))


def _left_out_lines(plan: Plan) -> list[str]:
    """Return a table of the jobs that the plan leaves out, or no lines if there are none."""
    if not plan.unserved:
        return []
    rows = [
        [job.id, job.reason, "must be done" if job.is_required else f"{job.penalty:,.2f}"]
        for job in plan.unserved
    ]
    return [f"Left out: {len(rows)}", *_table_lines(["Task", "Why", "Penalty"], rows), ""]


def _day_lines(schedule: Schedule, day: Day) -> list[str]:
    """Return a heading for one technician's day, and a table of its visits and its break."""
    rows = []
    for visit in (*day.visits, day.way_home):
        if break_times := day.break_before(visit):
            rows.append(["(break)", "", "", *map(schedule.time, break_times), ""])
        if visit is not day.way_home:
            cells = schedule.visit_cells(visit)
            row = [cells[name] for name in ("id", "skill", "arrival", "start", "end")]
            rows.append([*row, schedule.window_text(visit.task)])
    who = f"Technician {day.name} ({day.skills})"
    leaves, returns = schedule.time(day.leaves), schedule.time(day.returns)
    if schedule.problem.crew is None:
        heading = [f"{who}: leaves at {leaves}, back at {returns}"]
    else:
        start, end = map(schedule.place_text, (day.technician.start, day.technician.end))
        to_hire = "to hire; " if day.is_hired else ""
        heading = [
            f"{who}: {to_hire}shift {schedule.shift_text(day.technician)}",
            f"  Leaves {start} at {leaves}, and ends at {end} at {returns}",
        ]
    columns = ["Task", "Skill", "Arrival", "Start", "End", "Window"]
    return [*heading, *_table_lines(columns, rows), ""]


def _table_lines(headings: list[str], rows: list[list[str]]) -> list[str]:
    """Lay out a table, with its first two columns aligned left and the others right.

    A column with nothing under its heading is left out.
    """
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
