"""A plan as people follow it: for each technician, when to leave and the times at each stop.

The terminal's text, the CSV file and the page all take their times and phrases from a `Schedule`,
so that they agree with each other.
"""

import math
from dataclasses import dataclass

from solver.errors import Message, Option
from solver.model.plan import Plan, Route, Visit, format_time
from solver.model.problem import LATE_TOLERANCE, Problem
from solver.model.progress import gap_text
from solver.model.route_rules import timetable
from solver.model.technicians import Technician, skill_labels


@dataclass(frozen=True)
class Day:
    """One technician's working day: the route, and the times along it."""

    name: str
    """The technician's name or, where no crew is given, the route's number."""
    route: Route
    technician: Technician
    leaves: float
    visits: list[Visit]
    """One visit for each task."""
    way_home: Visit

    @property
    def returns(self) -> float:
        return self.way_home.arrival

    @property
    def is_hired(self) -> bool:
        """Whether the technician is hired for this plan, and not a member of a given crew."""
        return not self.technician.id

    @property
    def skills(self) -> str:
        """The skills that the technician holds, as text such as `Gas:2 + Oil`."""
        held = self.route.skills if self.is_hired else skill_labels(self.technician.skills)
        return " + ".join(held) or "no skills"

    def break_before(self, visit: Visit) -> tuple[float, float] | None:
        """Return the start and the end of the break, if it is taken on the way to this visit."""
        if visit.rests_at is None or self.technician.rest is None:
            return None
        return visit.rests_at, visit.rests_at + self.technician.rest.length


class Schedule:
    """The working days of a plan, and the phrases that describe them.

    Attributes:
        days: One day for each of the plan's routes, in their order.
        idle_names: The members of a given crew who have no job.
    """

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self.problem, self.plan = problem, plan
        self.days: list[Day] = []
        for number, route in enumerate(plan.routes, start=1):
            name = route.technician or str(number)
            technician = problem.technician_named(route.technician)
            leaves, (*visits, way_home), _ = timetable(problem, technician, route.tasks)
            self.days.append(Day(name, route, technician, leaves, visits, way_home))
        working = {route.technician for route in plan.routes}
        self.idle_names = [member.id for member in problem.crew or () if member.id not in working]

    def time(self, minutes: float) -> str:
        """Return a time in the form that the problem's file used: `8:30`, or `510`."""
        return format_time(minutes, self.problem.clock_times)

    def span_text(self, opens: float, closes: float) -> str:
        """Return a period as `8:00 to 12:00`, `from 8:00`, `by 12:00` or `any time`."""
        first, last = self.time(opens), self.time(closes)
        if not last:
            return f"from {first}" if opens else "any time"
        return f"{first} to {last}" if opens or not self.problem.clock_times else f"by {last}"

    def shift_text(self, technician: Technician) -> str:
        """Return a technician's shift, with the limit on the length of the day if there is one."""
        shift = self.span_text(technician.open, technician.close)
        if technician.longest == math.inf:
            return shift
        return f"{shift}, for at most {self.time(technician.longest)}"

    def window_text(self, task: int) -> str:
        """Return all the time windows of a task, joined by "or"."""
        return ", or ".join(self.span_text(*window) for window in self.problem.sites[task].windows)

    def place_text(self, place: int | None) -> str:
        """Describe where a day starts or ends, given a technician's `start` or `end`."""
        if not place:
            return "the last job" if place is None else "the depot"
        home = self.problem.places[place]
        x, y = (home.y, home.x) if self.problem.on_globe else (home.x, home.y)
        name = "home" if home.id.endswith("'s home") else home.id
        return name if math.isnan(x + y) else f"{name} ({x:.8g}, {y:.8g})"

    def job_cells(self, task: int, start: float = -math.inf) -> dict[str, str]:
        """Return the table cells for a job's id, its skills and one of its time windows.

        The window is the first that has not closed by the time `start`, or else the last.
        """
        site = self.problem.sites[task]
        not_closed = (window for window in site.windows if start <= window[1] + LATE_TOLERANCE)
        opens, closes = map(self.time, next(not_closed, site.windows[-1]))
        skills = "; ".join(skill_labels(self.problem.needs([task])))
        return {"id": site.id, "skill": skills, "open": opens, "close": closes}

    def visit_cells(self, visit: Visit) -> dict[str, str]:
        """Return the table cells for one visit: those of its job, and its times."""
        return self.job_cells(visit.task, visit.start) | {
            "arrival": self.time(visit.arrival),
            "start": self.time(visit.start),
            "end": self.time(visit.end),
            "travel": format_time(visit.travel, as_clock=False),
            "wait": format_time(visit.start - visit.arrival, as_clock=False),
        }

    def crew_summary(self) -> str:
        """Return a phrase that says how many technicians work, and how many of them are hired."""
        if self.problem.crew is None:
            return f"a crew of {len(self.days)}"
        working = len(self.problem.crew) - len(self.idle_names)
        hired = len(self.days) - working
        at_work = f"{working} of the crew's {len(self.problem.crew)} at work"
        return f"{at_work}, {hired} to hire" if hired else at_work

    def cost_summary(self) -> str:
        """Return the plan's cost as a sum of pay, travel and penalties."""
        plan, price = self.plan, self.problem.travel_price
        travel = plan.distance * price
        text = f"Cost {plan.cost:,.2f} = pay {plan.salary:,.2f} + travel {travel:,.2f}"
        if price != 1:
            text += f" ({plan.distance:,.2f} at {price:g})"
        if plan.penalty:
            text += f" + penalties {plan.penalty:,.2f}"
        return text

    def required_jobs_warning(self) -> str:
        """Return a warning if the plan leaves out jobs that must be done, or else no text."""
        count = sum(job.is_required for job in self.plan.unserved)
        jobs, are = ("One job", "is") if count == 1 else (f"{count} jobs", "are")
        advice = () if self.problem.hire else (" To see whom to add, pass ", Option("hire"), ".")
        return Message(f"{jobs} that must be done {are} left out.", *advice) if count else ""

    def proof_summary(self, bound: float) -> str:
        """Say whether a lower bound proves the plan optimal, or else how far off it may be."""
        if bound >= self.plan.cost:
            return "This plan is proven optimal."
        gap, least_cost = gap_text(self.plan.cost, bound), math.floor(100 * bound) / 100
        return f"Not proven optimal, but {gap}: no plan costs under {least_cost:,.2f}."
