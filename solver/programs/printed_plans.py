"""Reads the plans that a routing program prints, and turns them into a trace.

A plan is a series of lines such as `Route #1: 5 3 7`. While the program runs, its plans are only
told apart and stamped with the time. The checker prices them afterwards, off the program's clock.
"""

import logging
import math
import re
import time
from dataclasses import dataclass, field

from solver.model.checker import check
from solver.model.problem import Problem
from solver.programs.measures import MEASURE_LINE, read_measure
from solver.trace_checks import ProgramTrace, is_clearly_below

log = logging.getLogger(__name__)

MAX_PLANS, MAX_PLAN_BYTES = 500, 2**22
"""Earlier plans are thinned when there are more than this, or when they take more room in all."""
PRICING_SECONDS = 1.0
"""The processor time after which no further earlier plan is priced."""
_FINEST_STEP = 0.001

_ROUTE = re.compile(rb"\s*route\s*#?(\d{1,9})\s*:([\s\d]*)", re.IGNORECASE)
_COST = re.compile(rb"\s*cost\b", re.IGNORECASE)
_TERMINAL_CODE = re.compile(rb"\x1b(\[[0-?]*[ -/]*[@-~]|\][^\a\x1b\n]*(\a|\x1b\\)|\(B)")


@dataclass
class _PrintedPlan:
    """A plan as the program printed it, or the part of one that it has printed so far."""

    routes: dict[int, bytes] = field(default_factory=dict)
    """The text of each route's tasks, by the route's number."""
    clock: float = 0.0
    """The reading of `perf_counter` when its last route arrived."""
    number: int = 0
    """How many plans came before it."""
    size: int = 0
    """The length of its lines, in bytes."""
    _tasks: set[int] | None = None

    def add(self, number: int, tasks: bytes, clock: float) -> None:
        self.routes[number], self.clock = tasks, clock
        self.size += len(b"Route #1:") + len(tasks)
        if self._tasks is not None:
            self._tasks.update(_task_numbers(tasks))

    def clashes_with(self, routes: dict[int, bytes]) -> bool:
        """Return whether it already has any of these routes' numbers, or any of their tasks."""
        if any(number in self.routes for number in routes):
            return True
        if self._tasks is None:
            self._tasks = set(_task_numbers(b" ".join(self.routes.values())))
        return not self._tasks.isdisjoint(_task_numbers(b" ".join(routes.values())))

    def task_lists(self, problem: Problem) -> list[list[int]]:
        """Order its routes for the checker: `Route #k` is that of the crew's kth member.

        Routes with any other number follow, as those of hired technicians.
        """
        own = range(1, len(problem.crew or ()) + 1)
        numbers = (*own, *(number for number in self.routes if number not in own))
        return [_task_numbers(self.routes.get(number, b"")) for number in numbers]


def _task_numbers(text: bytes) -> list[int]:
    """Return the tasks of a route without the depot, which is task 0."""
    # Python refuses to convert thousands of digits, and 20 are already too many for a task.
    return [task for word in text.split() if (task := int(word[:20]))]


class PlanReader:
    """Takes a routing program's output, keeps its plans and its measures, and logs all other lines.

    A plan ends at a `Cost` line, or where `Route #1` or any of its own route numbers comes next.
    But a program may print a cost after each route, or number its routes in any order. So routes
    that repeat neither a number nor a task of the plan before them are taken to continue it.
    """

    def __init__(self, problem: Problem) -> None:
        self.trace = ProgramTrace(finish=self._price_plans)
        self._problem, self._started = problem, time.perf_counter()
        self._plans: list[_PrintedPlan] = []
        self._unfinished = _PrintedPlan()
        self._earlier_bytes = 0
        self._step = 0.0
        """Of the plans whose times differ by less than about this share, only the last is kept."""

    def receive(self, lines: bytes, clock: float) -> None:
        """Read some whole lines, which arrived at this reading of `perf_counter`."""
        for line in _TERMINAL_CODE.sub(b"", lines).removesuffix(b"\n").split(b"\n"):
            route = _ROUTE.fullmatch(line)
            if not route and b"\r" in line:
                # A terminal shows only what follows a carriage return, as after a progress bar.
                line = line.rstrip(b"\r").rpartition(b"\r")[2]
                route = _ROUTE.fullmatch(line)
            if route:
                self._add_route(int(route[1]), route[2], clock)
            elif self._unfinished.routes and _COST.match(line):
                self._end_plan()
            elif not (MEASURE_LINE.match(line) and read_measure(line, self.trace)):
                log.warning(line.decode(errors="replace"))

    def last_plan(self) -> list[list[int]] | None:
        """Return the routes of the last plan, if there is one, once all output has been read."""
        if self._unfinished.routes:
            self._end_plan()
        return self._plans[-1].task_lists(self._problem) if self._plans else None

    def _add_route(self, number: int, tasks: bytes, clock: float) -> None:
        plan = self._unfinished
        if number in plan.routes or (number == 1 and plan.clashes_with({number: tasks})):
            self._end_plan()
        self._unfinished.add(number, tasks, clock)

    def _end_plan(self) -> None:
        """File the routes since the last end, as a new plan or as the rest of the one before."""
        plan, self._unfinished = self._unfinished, _PrintedPlan()
        if not self._plans:
            self._plans.append(plan)
        elif (previous := self._plans[-1]).clashes_with(plan.routes):
            plan.number = previous.number + 1
            self._plans.append(plan)
            self._earlier_bytes += previous.size
            self._thin()
        else:
            for number, tasks in plan.routes.items():
                previous.add(number, tasks, plan.clock)

    def _thin(self) -> None:
        """Keep the plans within their limits. The first and the last always stay.

        Time is cut into periods that each end a fixed share later than they begin, and the last
        plan of each period stays. So a time to a target errs by about that share, and never early.
        """
        plans = self._plans
        if self._step and len(plans) > 2 and self._period(plans[-2]) == self._period(plans[-1]):
            self._earlier_bytes -= plans.pop(-2).size
        while len(plans) > 2 and (len(plans) > MAX_PLANS or self._earlier_bytes > MAX_PLAN_BYTES):
            self._step = 2 * self._step or _FINEST_STEP
            plans[1:] = {self._period(plan): plan for plan in plans[1:]}.values()
            self._earlier_bytes = sum(plan.size for plan in plans[:-1])

    def _period(self, plan: _PrintedPlan) -> int:
        microseconds = 1e6 * (plan.clock - self._started)
        return int(math.log1p(microseconds) / self._step)

    def _price_plans(self, final_cost: float) -> None:
        """Give the trace a point for each feasible plan that is cheaper than all before it."""
        trace, (*earlier, last) = self.trace, self._plans
        costs = self._feasible_costs(earlier) | {last.number: final_cost}
        trace.iterations = last.number
        for plan in self._plans:
            # The last plan is the result, so no point may be better than it.
            cost = max(final_cost, costs.get(plan.number, math.inf))
            if cost < (trace.points[-1][1] if trace.points else math.inf):
                trace.add_point(plan.number, cost, plan.clock)
        if is_clearly_below(min(costs.values()), final_cost):
            trace.warnings.append(
                f"The program printed a plan that costs {min(costs.values()):.10g}, but its last "
                f"plan counts, which costs {final_cost:.10g}. Have it print its best plan last."
            )

    def _feasible_costs(self, plans: list[_PrintedPlan]) -> dict[int, float]:
        """Price as many plans as time allows, and return the feasible ones' costs by number."""
        costs, deadline = {}, time.thread_time() + PRICING_SECONDS
        # Indices with more trailing zeros go first, so those that are reached are evenly spread.
        for index in sorted(range(len(plans)), key=lambda i: -(i & -i or len(plans))):
            if time.thread_time() > deadline:
                break
            if (priced := check(self._problem, plans[index].task_lists(self._problem))).feasible:
                costs[plans[index].number] = priced.cost
        return costs
