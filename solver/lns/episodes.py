"""Short annealings from good plans. The best plan of each crew is kept, to start others from."""

import math
from random import Random

from solver.lns.annealer import Annealer, Found, TaskLists
from solver.lns.crews import Member, changed_crew
from solver.lns.parameters import LnsParameters
from solver.lns.pool import best_columns
from solver.lns.recombine import recombine
from solver.model.problem import Problem

# Episodes pay only where a plan can be melted and set again many times over.
ITERATIONS_A_TASK_FOR_EPISODES = 150
MAX_TASKS_FOR_EPISODES = 500
RECOMBINE_AT = (0.45, 0.8)

WARM, COOL = 1.0, 0.3  # temperatures, in legs
SHORTEST = 15  # iterations a task
GROWTH = 0.02  # an episode lasts at least this share of the iterations made so far
CREW_CHANGE = 0.6
FIXED_CREW_SHARE = 0.4
MAX_LEFT_OUT = 3  # a changed crew that leaves more tasks out is given up
NUM_PARENTS = 20
PARENT_DECAY = 0.4  # how likely a plan is to be chosen, against the next better one

USUAL_EFFORT = 100_000  # after so many iterations, recombination has its nominal size
POOL_MARGIN = 2.0  # in legs
POOL_ENTRIES = 50_000
RECOMBINE_SHARE = 0.1


class Episodes:
    fresh_start = 0.05

    def __init__(
        self, problem: Problem, parameters: LnsParameters, annealer: Annealer, seed: int
    ) -> None:
        self._problem, self._parameters, self.annealer = problem, parameters, annealer
        self._hot = parameters.start_temperature
        self._rng = Random(seed)
        self._best_by_crew: dict[tuple[int, ...], Found] = {}

    def run(self) -> None:
        hot = self.explore()
        self.annealer.cool_to_the_end(hot, self._parameters.end_temperature)

    def adopt(self, routes: TaskLists) -> None:
        """Count a plan from elsewhere among the good ones."""
        self.annealer.start(routes)
        self._keep(self.annealer.best_since_start)

    def go_on_from(self, crew: list[Member]) -> None:
        """Try a crew from elsewhere, and use up the budget on further episodes."""
        annealer = self.annealer
        annealer.pool_margin = POOL_MARGIN
        length = min(
            annealer.budget.iterations - annealer.budget.done, 300 * self._problem.num_tasks
        )
        self._try_crew(crew, length)
        self._keep(annealer.best_since_start)
        while annealer.budget.used() < 1:
            self._run_one()

    def explore(self) -> float:
        """Use most of the budget, if that pays. Returns the temperature for the last cooling."""
        annealer, num_tasks = self.annealer, self._problem.num_tasks
        has_time = self._has_time_for(ITERATIONS_A_TASK_FOR_EPISODES * num_tasks)
        if not has_time or num_tasks > MAX_TASKS_FOR_EPISODES:
            return self._hot
        annealer.pool_margin = POOL_MARGIN
        for share in RECOMBINE_AT:
            while annealer.budget.used() < share:
                self._run_one()
            self.recombine()
        annealer.start(annealer.best.routes)
        return WARM

    def _has_time_for(self, iterations: float) -> bool:
        return self.annealer.budget.done > self.annealer.budget.used() * iterations

    def _run_one(self) -> None:
        annealer, rng, hot = self.annealer, self._rng, self._hot
        length = max(SHORTEST * self._problem.num_tasks, GROWTH * annealer.budget.done)
        if not self._best_by_crew or rng.random() < self.fresh_start:
            annealer.start([])
            annealer.cool(2 * length, 2 * hot, COOL)
        else:
            self._vary(self._parent().routes, length)
        self._keep(annealer.best_since_start)

    def _vary(self, routes: TaskLists, length: float) -> None:
        rng = self._rng
        if rng.random() < CREW_CHANGE and (crew := changed_crew(self._problem, routes, rng)):
            self._try_crew(crew, length)
        else:
            self.annealer.start(routes)
            self.annealer.cool(length, self._hot, COOL)

    def recombine(self) -> None:
        """Set partitioning, on more routes the longer the search has been."""
        annealer = self.annealer
        if (
            not self._parameters.recombine
            or not 0 < annealer.best.cost < math.inf
            or annealer.budget.stop()
        ):
            return
        effort = min(8, 0.1 + annealer.budget.done / USUAL_EFFORT)
        entries = len(annealer.instance.sites) - 1 + int(POOL_ENTRIES * effort)
        columns = best_columns(annealer.work.pool, len(annealer.instance.sites), entries)
        max_columns = math.ceil(self._parameters.recombine * math.sqrt(effort))
        stop = annealer.budget.stop.within(RECOMBINE_SHARE)
        if routes := recombine(columns, annealer.rows(), annealer.best.cost, max_columns, stop):
            annealer.start_from_pooled(routes)
            self._keep(annealer.best_since_start)

    def _parent(self) -> Found:
        parents = sorted(self._best_by_crew.values())[:NUM_PARENTS]
        return self._rng.choices(parents, [PARENT_DECAY**rank for rank in range(len(parents))])[0]

    def _try_crew(self, crew: list[Member], length: float) -> None:
        """Fit the tasks to a crew and, if that nearly works, let the crew change freely again."""
        annealer = self.annealer
        annealer.start([member.tasks for member in crew], [member.skills for member in crew])
        annealer.cool(FIXED_CREW_SHARE * length, self._hot, WARM)
        if annealer.num_unrouted <= MAX_LEFT_OUT:
            annealer.start(annealer.routes)
            annealer.cool((1 - FIXED_CREW_SHARE) * length, WARM, COOL)

    def _keep(self, found: Found) -> None:
        if found.cost < math.inf:
            crew = self._crew_of(found.routes)
            self._best_by_crew[crew] = min(found, self._best_by_crew.get(crew, found))

    def _crew_of(self, routes: TaskLists) -> tuple[int, ...]:
        return tuple(sorted(map(self._problem.skills_for, routes)))
