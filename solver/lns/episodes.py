"""Short annealings from good plans. The best plan of each crew is kept, to start others from."""

import math
from collections import Counter
from random import Random
from typing import NamedTuple

from solver.lns.annealer import Annealer, PricedPlan, TaskLists
from solver.lns.crews import Member, MixChanges, MixSelector, SkillMix, skill_mix_of
from solver.lns.threads import SharedResults

WARM, COOL = 0.9, 0.3  # temperatures, in legs
CHANGED_MIX_FACTOR, SAME_MIX_FACTOR = 1.9, 1.4  # times the start temperature
MAX_SUGGESTED_MIX_ITERATIONS = 300  # iterations a task, for a crew from elsewhere

MIX_CHANGE_RATE = 0.7
NUM_PROPOSALS = 6  # of so many changed groups, the one with the best prospects is tried_mix
FIXED_MIX_SHARE = 0.5
MAX_UNROUTED = (6, 3)  # a fixed crew is given up if it leaves more out, halfway or at the end
MAX_GAP_TO_POLISH = 9.0  # in legs: a plan that is so much dearer than the best is not polished

NUM_PARENTS = 20
PARENT_DECAY = 0.38  # how likely a plan is to be chosen, against the next better one

Group = tuple[int, ...]


class EpisodeResult(NamedTuple):
    plan: PricedPlan
    tried_mix: SkillMix = ()
    """The changed crew that the episode set out with."""


SharedEpisodes = SharedResults[EpisodeResult]


class Episodes:
    """Those of one thread."""

    min_length = 10  # iterations a task
    length_share = 0.01  # an episode lasts at least this share of the iterations made so far
    restart_rate, restart_factor = 0.04, 4.0  # how often one starts from nothing, and how hot
    exploration_bonus = 3.5  # in legs: what a crew that has been met only once may yet gain

    def __init__(
        self, annealer: Annealer, hot: float, seed: int, thread: int, shared: SharedEpisodes
    ) -> None:
        self._annealer, self._problem, self._hot = annealer, annealer.problem, hot
        self._rng, self._thread, self._shared = Random(seed), thread, shared
        self._best_by_group: dict[Group, PricedPlan] = {}
        self._times_found: Counter[Group] = Counter()
        self._selector = MixSelector()

    def run_until(self, share: float) -> None:
        budget = self._annealer.budget
        try:
            while budget.share_used() < share:
                shortest = self.min_length * self._problem.num_tasks
                length = max(shortest, self.length_share * budget.done)
                for result in self._shared.read(self._thread, budget.done - 3 * length):
                    self._record(result)
                result = self._run_one(length)
                self._record(result)
                self._shared.publish(self._thread, budget.done, result)
        finally:
            self._shared.set_clock(self._thread, math.inf)

    def adopt(self, routes: TaskLists) -> None:
        """Count a plan from elsewhere among the good ones."""
        self._annealer.start(routes)
        self._record(EpisodeResult(self._annealer.best_since_start))

    def go_on_from(self, routes: list[Member]) -> None:
        """Try a mix from elsewhere, and use up the budget on further episodes."""
        budget = self._annealer.budget
        longest = MAX_SUGGESTED_MIX_ITERATIONS * self._problem.num_tasks
        self._record(self._try_mix(routes, min(budget.iterations - budget.done, longest)))
        self.run_until(1)

    def _run_one(self, length: float) -> EpisodeResult:
        if self._best_by_group and self._rng.random() >= self.restart_rate:
            return self._vary(self._choose_parent().routes, length)
        return self._reheat([], 2 * length, self.restart_factor)

    def _choose_parent(self) -> PricedPlan:
        def optimistic_cost(group: Group) -> float:
            bonus = self.exploration_bonus * self._annealer.cost_scale / self._times_found[group]
            return self._best_by_group[group].cost - bonus

        groups = sorted(self._best_by_group, key=optimistic_cost)[:NUM_PARENTS]
        weights = [PARENT_DECAY**rank for rank in range(len(groups))]
        return self._best_by_group[self._rng.choices(groups, weights)[0]]

    def _vary(self, routes: TaskLists, length: float) -> EpisodeResult:
        if self._rng.random() < MIX_CHANGE_RATE:
            changes = MixChanges(self._problem, routes)
            draws = [changes.draw(self._rng) for _ in range(NUM_PROPOSALS)]
            if proposals := [types for types in draws if types]:
                best_cost, scale = self._annealer.best.cost, self._annealer.cost_scale
                types = self._selector.most_promising(proposals, best_cost, scale)
                return self._try_mix(changes.typed_routes(types), length)
        return self._reheat(routes, length, SAME_MIX_FACTOR)

    def _reheat(self, routes: TaskLists, length: float, factor: float) -> EpisodeResult:
        self._annealer.start(routes)
        self._annealer.cool(length, factor * self._hot, COOL)
        return EpisodeResult(self._annealer.best_since_start)

    def _try_mix(self, routes: list[Member], length: float) -> EpisodeResult:
        """Fit the tasks to a mix and, if that nearly works, let the mix change freely again."""
        if self._fit_to_mix(routes, FIXED_MIX_SHARE * length):
            self._polish((1 - FIXED_MIX_SHARE) * length)
        mix = skill_mix_of(route.skills for route in routes)
        return EpisodeResult(self._annealer.best_since_start, mix)

    def _fit_to_mix(self, routes: list[Member], length: float) -> bool:
        annealer, hot = self._annealer, CHANGED_MIX_FACTOR * self._hot
        annealer.start([route.tasks for route in routes], [route.skills for route in routes])
        halfway = math.sqrt(hot * WARM)
        halves = [(hot, halfway), (halfway, WARM)]
        for temperatures, max_unrouted in zip(halves, MAX_UNROUTED, strict=True):
            annealer.cool(length / 2, *temperatures)
            if annealer.num_unrouted > max_unrouted:
                return False
        return True

    def _polish(self, length: float) -> None:
        annealer, halfway = self._annealer, math.sqrt(WARM * COOL)
        annealer.start(annealer.routes)
        annealer.cool(length / 2, WARM, halfway)
        max_gap = MAX_GAP_TO_POLISH * annealer.cost_scale
        if annealer.best_since_start.cost <= annealer.best.cost + max_gap:
            annealer.cool(length / 2, halfway, COOL)

    def _record(self, result: EpisodeResult) -> None:
        plan = result.plan
        self._selector.record(result.tried_mix, plan.cost)
        if plan.cost < math.inf:
            group = self._group_of(plan.routes)
            self._times_found[group] += 1
            self._best_by_group[group] = min(plan, self._best_by_group.get(group, plan))

    def _group_of(self, routes: TaskLists) -> Group:
        return tuple(sorted(map(self._problem.skills_for, routes)))
