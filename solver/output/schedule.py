"""A plan as people follow it: for each technician, when to leave and the times at each stop."""

import math
from dataclasses import dataclass

from solver.errors import Message, Option
from solver.model.crew import Technician, skill_labels
from solver.model.plan import Plan, Route, Visit, format_time
from solver.model.problem import LATE_TOLERANCE, Problem
from solver.model.progress import gap_text
from solver.model.timetable import timetable


@dataclass(frozen=True)
class Day:
    name: str
    route: Route
    technician: Technician
    leaves: float
    visits: list[Visit]
    way_home: Visit

    @property
    def returns(self) -> float:
        return self.way_home.arrival

    @property
    def is_hired(self) -> bool:
        return not self.technician.id

    @property
    def skills(self) -> str:
        """Those held."""
        held = self.route.skills if self.is_hired else skill_labels(self.technician.skills)
        return " + ".join(held) or "no skills"

    def break_before(self, visit: Visit) -> tuple[float, float] | None:
        if visit.rests_at is None or self.technician.rest is None:
            return None
        return visit.rests_at, visit.rests_at + self.technician.rest.length


def days(problem: Problem, plan: Plan) -> list[Day]:
    result = []
    for number, route in enumerate(plan.routes, start=1):
        technician = problem.technician_named(route.technician)
        leaves, (*visits, home), _ = timetable(problem, technician, route.tasks)
        result.append(Day(route.technician or str(number), route, technician, leaves, visits, home))
    return result


def idle_names(problem: Problem, plan: Plan) -> list[str]:
    working = {route.technician for route in plan.routes}
    return [member.id for member in problem.crew or () if member.id not in working]


def crew_summary(problem: Problem, plan: Plan) -> str:
    if problem.crew is None:
        return f"a crew of {len(plan.routes)}"
    working = len(problem.crew) - len(idle_names(problem, plan))
    hired = len(plan.routes) - working
    at_work = f"{working} of the crew's {len(problem.crew)} at work"
    return f"{at_work}, {hired} to hire" if hired else at_work


def place_text(problem: Problem, place: int | None) -> str:
    if not place:
        return "the last job" if place is None else "the depot"
    home = problem.places[place]
    x, y = (home.y, home.x) if problem.on_globe else (home.x, home.y)
    name = "home" if home.id.endswith("'s home") else home.id
    return name if math.isnan(x + y) else f"{name} ({x:.8g}, {y:.8g})"


def span_text(problem: Problem, opens: float, closes: float) -> str:
    first, last = (format_time(time, problem.clock_times) for time in (opens, closes))
    if not last:
        return f"from {first}" if opens else "any time"
    return f"{first} to {last}" if opens or not problem.clock_times else f"by {last}"


def shift_text(problem: Problem, technician: Technician) -> str:
    shift = span_text(problem, technician.open, technician.close)
    if technician.longest == math.inf:
        return shift
    return f"{shift}, for at most {format_time(technician.longest, problem.clock_times)}"


def window_text(problem: Problem, task: int) -> str:
    return ", or ".join(span_text(problem, *window) for window in problem.sites[task].windows)


def job_cells(problem: Problem, task: int, start: float = -math.inf) -> dict[str, str]:
    """With the first of its windows that is still open at `start`."""
    site = problem.sites[task]
    still_open = (window for window in site.windows if start <= window[1] + LATE_TOLERANCE)
    opens, closes = (
        format_time(t, problem.clock_times) for t in next(still_open, site.windows[-1])
    )
    skills = "; ".join(skill_labels(problem.needs([task])))
    return {"id": site.id, "skill": skills, "open": opens, "close": closes}


def stop_cells(problem: Problem, visit: Visit) -> dict[str, str]:
    """One stop as text, with its times in the form that the sheet used."""
    times = {"arrival": visit.arrival, "start": visit.start, "end": visit.end}
    return {
        **job_cells(problem, visit.task, visit.start),
        **{name: format_time(time, problem.clock_times) for name, time in times.items()},
        "travel": format_time(visit.travel, as_clock=False),
        "wait": format_time(visit.start - visit.arrival, as_clock=False),
    }


def cost_summary(problem: Problem, plan: Plan) -> str:
    travel = plan.distance * problem.travel_price
    text = f"Cost {plan.cost:,.2f} = pay {plan.salary:,.2f} + travel {travel:,.2f}"
    if problem.travel_price != 1:
        text += f" ({plan.distance:,.2f} at {problem.travel_price:g})"
    if plan.penalty:
        text += f" + penalties {plan.penalty:,.2f}"
    return text


def missing_summary(problem: Problem, plan: Plan) -> str:
    """Of the jobs that have no penalty, and are left out."""
    count = sum(job.is_required for job in plan.unserved)
    jobs = "One job that must be done is" if count == 1 else f"{count} jobs that must be done are"
    advice = () if problem.hire else (" To see whom to add, pass ", Option("hire"), ".")
    return Message(f"{jobs} left out.", *advice)


def proof_summary(plan: Plan, bound: float) -> str:
    if bound >= plan.cost:
        return "This plan is proven optimal."
    floor = math.floor(100 * bound) / 100
    return (
        f"Not proven optimal, but {gap_text(plan.cost, bound)}: no plan costs under {floor:,.2f}."
    )
