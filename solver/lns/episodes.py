"""Short annealings from good plans. The best plan of each crew is kept, to start others from."""

import math
from collections import Counter
from random import Random
from typing import NamedTuple

from solver.lns.annealer import Annealer, Found, TaskLists
from solver.lns.crews import Crew, CrewChanges, Member, Prospects, crew_of
from solver.lns.threads import Noticeboard

WARM, COOL = 0.9, 0.3  # temperatures, in legs
NEW_CREW_HEAT, SAME_CREW_HEAT = 1.9, 1.4  # times the start temperature
LONGEST_GUEST = 300  # iterations a task, for a crew from elsewhere

CREW_CHANGE = 0.7
PROPOSALS = 6  # of so many changed crews, the one with the best prospects is tried
FIXED_CREW_SHARE = 0.5
MOST_LEFT_OUT = (6, 3)  # a fixed crew is given up if it leaves more out, halfway or at the end
FAR_BEHIND = 9.0  # in legs: a plan that is so much dearer than the best is not polished

NUM_PARENTS = 20
PARENT_DECAY = 0.38  # how likely a plan is to be chosen, against the next better one


class Report(NamedTuple):
    found: Found
    tried: Crew = ()
    """The changed crew that the episode set out with."""


class Episodes:
    """Those of one thread."""

    shortest = 10  # iterations a task
    growth = 0.01  # an episode lasts at least this share of the iterations made so far
    fresh_start, fresh_heat = 0.04, 4.0  # how often one starts from nothing, and how hot
    optimism = 3.5  # in legs: what a crew that has been met only once may yet gain

    def __init__(
        self, annealer: Annealer, hot: float, seed: int, thread: int, board: Noticeboard[Report]
    ) -> None:
        self._annealer, self._problem, self._hot = annealer, annealer.problem, hot
        self._rng, self._thread, self._board = Random(seed), thread, board
        self._best_by_crew: dict[Crew, Found] = {}
        self._meetings: Counter[Crew] = Counter()
        self._prospects = Prospects()

    def run_until(self, share: float) -> None:
        budget = self._annealer.budget
        try:
            while budget.used() < share:
                length = max(self.shortest * self._problem.num_tasks, self.growth * budget.done)
                for report in self._board.read(self._thread, budget.done - 3 * length):
                    self._note(report)
                report = self._run_one(length)
                self._note(report)
                self._board.post(self._thread, budget.done, report)
        finally:
            self._board.set_clock(self._thread, math.inf)

    def adopt(self, routes: TaskLists) -> None:
        """Count a plan from elsewhere among the good ones."""
        self._annealer.start(routes)
        self._note(Report(self._annealer.best_since_start))

    def go_on_from(self, crew: list[Member]) -> None:
        """Try a crew from elsewhere, and use up the budget on further episodes."""
        budget = self._annealer.budget
        longest = LONGEST_GUEST * self._problem.num_tasks
        self._note(self._try_crew(crew, min(budget.iterations - budget.done, longest)))
        self.run_until(1)

    def _run_one(self, length: float) -> Report:
        if self._best_by_crew and self._rng.random() >= self.fresh_start:
            return self._vary(self._parent().routes, length)
        return self._reheat([], 2 * length, self.fresh_heat)

    def _parent(self) -> Found:
        def hope(crew: Crew) -> float:
            untapped = self.optimism * self._annealer.leg / self._meetings[crew]
            return self._best_by_crew[crew].cost - untapped

        crews = sorted(self._best_by_crew, key=hope)[:NUM_PARENTS]
        weights = [PARENT_DECAY**rank for rank in range(len(crews))]
        return self._best_by_crew[self._rng.choices(crews, weights)[0]]

    def _vary(self, routes: TaskLists, length: float) -> Report:
        annealer = self._annealer
        if self._rng.random() < CREW_CHANGE:
            changes = CrewChanges(self._problem, routes)
            if drawn := list(filter(None, (changes.draw(self._rng) for _ in range(PROPOSALS)))):
                types = self._prospects.likeliest(drawn, annealer.best.cost, annealer.leg)
                return self._try_crew(changes.crew(types), length)
        return self._reheat(routes, length, SAME_CREW_HEAT)

    def _reheat(self, routes: TaskLists, length: float, heat: float) -> Report:
        self._annealer.start(routes)
        self._annealer.cool(length, heat * self._hot, COOL)
        return Report(self._annealer.best_since_start)

    def _try_crew(self, crew: list[Member], length: float) -> Report:
        """Fit the tasks to a crew and, if that nearly works, let the crew change freely again."""
        if self._fit(crew, FIXED_CREW_SHARE * length):
            self._polish((1 - FIXED_CREW_SHARE) * length)
        return Report(self._annealer.best_since_start, crew_of(member.skills for member in crew))

    def _fit(self, crew: list[Member], length: float) -> bool:
        annealer, hot = self._annealer, NEW_CREW_HEAT * self._hot
        annealer.start([member.tasks for member in crew], [member.skills for member in crew])
        halfway = math.sqrt(hot * WARM)
        for half, most in zip([(hot, halfway), (halfway, WARM)], MOST_LEFT_OUT, strict=True):
            annealer.cool(length / 2, *half)
            if annealer.num_unrouted > most:
                return False
        return True

    def _polish(self, length: float) -> None:
        annealer, halfway = self._annealer, math.sqrt(WARM * COOL)
        annealer.start(annealer.routes)
        annealer.cool(length / 2, WARM, halfway)
        if annealer.best_since_start.cost <= annealer.best.cost + FAR_BEHIND * annealer.leg:
            annealer.cool(length / 2, halfway, COOL)

    def _note(self, report: Report) -> None:
        found = report.found
        self._prospects.note(report.tried, found.cost)
        if found.cost < math.inf:
            crew = self._crew_of(found.routes)
            self._meetings[crew] += 1
            self._best_by_crew[crew] = min(found, self._best_by_crew.get(crew, found))

    def _crew_of(self, routes: TaskLists) -> Crew:
        return tuple(sorted(map(self._problem.skills_for, routes)))
