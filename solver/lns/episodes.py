"""Runs episodes: short annealing runs, each of which starts from a good plan or from nothing.

A plan's skill mix is the multiset of its technicians' skill sets. The best plan of each mix is kept
as a possible parent of later episodes. Most episodes change their parent's mix, hold the new mix
fixed while they fit the tasks to it, and then anneal freely. That is how the search sheds a skill
or a technician that single iterations cannot remove.

Temperatures and cost gaps are in units of `Annealer.cost_scale`, which is about the mean travel
between two stops. An episode's `length` is its number of iterations. `hot` is the run's start
temperature.
"""

import math
from collections import Counter
from random import Random
from typing import NamedTuple

from solver.lns.annealer import Annealer, PricedPlan, TaskLists
from solver.lns.skill_mix import MixChanges, MixSelector, SkillMix, TypedRoute, skill_mix_of
from solver.lns.threads import SharedResults

# An episode ends at the temperature COOL. Its part with a fixed skill mix, if any, ends at WARM.
WARM, COOL = 0.9, 0.3
# An episode starts at one of these multiples of the run's start temperature.
CHANGED_MIX_FACTOR, SAME_MIX_FACTOR = 1.9, 1.4
# A skill mix that `exact` suggests gets at most this many iterations per task.
MAX_SUGGESTED_MIX_ITERATIONS = 300

# This is the probability that an episode changes its parent's skill mix.
MIX_CHANGE_RATE = 0.7
# So many changed mixes are drawn, and the most promising one is tried.
NUM_PROPOSALS = 6
# The changed mix stays fixed for this share of the episode.
FIXED_MIX_SHARE = 0.5
# A fixed mix is given up if it leaves more tasks unrouted than this, halfway or at the end.
MAX_UNROUTED = (6, 3)
# A plan that costs this much more than the best plan is not polished to the end.
MAX_GAP_TO_POLISH = 9.0

# A parent is drawn from this many of the best plans.
NUM_PARENTS = 20
# The chance of being drawn falls by this factor from each plan to the next worse one.
PARENT_DECAY = 0.38

Group = tuple[int, ...]
"""The key of a group of similar plans, of which only the best is kept as a parent."""


class EpisodeResult(NamedTuple):
    """The best plan of one episode. Its cost is infinite if the episode found no plan."""

    plan: PricedPlan
    tried_mix: SkillMix = ()
    """The changed skill mix that the episode started with, or () if it changed none."""


SharedEpisodes = SharedResults[EpisodeResult]


class Episodes:
    """The episodes of one thread, and the good plans that they can start from.

    The class attributes are constants that the subclass for a given crew overrides.
    """

    # An episode lasts at least this many iterations per task.
    min_length = 10
    # It also lasts at least this share of the iterations made so far.
    length_share = 0.01
    # An episode starts from nothing with this probability, at this multiple of the run's start
    # temperature.
    restart_rate, restart_factor = 0.04, 4.0
    # As a parent, a plan counts as this much cheaper, divided by how often its group was found.
    exploration_bonus = 3.5

    def __init__(
        self, annealer: Annealer, hot: float, seed: int, thread: int, shared: SharedEpisodes
    ) -> None:
        self._annealer, self._problem, self._hot = annealer, annealer.problem, hot
        self._rng, self._thread, self._shared = Random(seed), thread, shared
        self._best_by_group: dict[Group, PricedPlan] = {}
        self._times_found: Counter[Group] = Counter()
        self._selector = MixSelector()

    def run_until(self, share: float) -> None:
        """Run episodes until this share of the budget is used, sharing results between threads."""
        budget = self._annealer.budget
        try:
            while budget.share_used() < share:
                shortest = self.min_length * self._problem.num_tasks
                length = max(shortest, self.length_share * budget.done)
                # With no time limit, a read waits until the other threads reach the given count of
                # iterations. Asking for a count three episodes back means that it seldom waits.
                for result in self._shared.read(self._thread, budget.done - 3 * length):
                    self._record(result)
                result = self._run_one(length)
                self._record(result)
                self._shared.publish(self._thread, budget.done, result)
        finally:
            self._shared.set_clock(self._thread, math.inf)

    def adopt(self, routes: TaskLists) -> None:
        """Keep a plan that was found elsewhere, such as by recombination, as a possible parent.

        It also becomes the annealer's current plan, which is how its cost is found.
        """
        self._annealer.start(routes)
        self._record(EpisodeResult(self._annealer.best_since_start))

    def try_suggested_mix(self, routes: list[TypedRoute]) -> None:
        """Try a skill mix that `exact` suggests, and spend the rest of the budget on episodes."""
        budget = self._annealer.budget
        longest = MAX_SUGGESTED_MIX_ITERATIONS * self._problem.num_tasks
        self._record(self._try_mix(routes, min(budget.iterations - budget.done, longest)))
        self.run_until(1)

    def _run_one(self, length: float) -> EpisodeResult:
        """Run one episode: usually from a good plan, and sometimes a longer one from nothing."""
        if self._best_by_group and self._rng.random() >= self.restart_rate:
            return self._vary(self._choose_parent().routes, length)
        return self._reheat([], 2 * length, self.restart_factor)

    def _choose_parent(self) -> PricedPlan:
        """Draw the plan that an episode starts from. Cheap plans and rare groups are likelier."""

        def optimistic_cost(group: Group) -> float:
            bonus = self.exploration_bonus * self._annealer.cost_scale / self._times_found[group]
            return self._best_by_group[group].cost - bonus

        groups = sorted(self._best_by_group, key=optimistic_cost)[:NUM_PARENTS]
        weights = [PARENT_DECAY**rank for rank in range(len(groups))]
        return self._best_by_group[self._rng.choices(groups, weights)[0]]

    def _vary(self, routes: TaskLists, length: float) -> EpisodeResult:
        """Run an episode from a parent's routes, usually with a changed skill mix."""
        if self._rng.random() < MIX_CHANGE_RATE:
            changes = MixChanges(self._problem, routes)
            draws = [changes.draw(self._rng) for _ in range(NUM_PROPOSALS)]
            if proposals := [types for types in draws if types]:
                best_cost, scale = self._annealer.best.cost, self._annealer.cost_scale
                types = self._selector.most_promising(proposals, best_cost, scale)
                return self._try_mix(changes.typed_routes(types), length)
        return self._reheat(routes, length, SAME_MIX_FACTOR)

    def _reheat(self, routes: TaskLists, length: float, factor: float) -> EpisodeResult:
        """Run an episode that anneals these routes, from `factor` times the start temperature."""
        self._annealer.start(routes)
        self._annealer.cool(length, factor * self._hot, COOL)
        return EpisodeResult(self._annealer.best_since_start)

    def _try_mix(self, routes: list[TypedRoute], length: float) -> EpisodeResult:
        """Run an episode that fits the tasks to a fixed skill mix, and then anneals freely.

        The free part is skipped if too many tasks do not fit.
        """
        if self._fit_to_mix(routes, FIXED_MIX_SHARE * length):
            self._polish((1 - FIXED_MIX_SHARE) * length)
        mix = skill_mix_of(route.skills for route in routes)
        return EpisodeResult(self._annealer.best_since_start, mix)

    def _fit_to_mix(self, routes: list[TypedRoute], length: float) -> bool:
        """Anneal with the technicians' skills fixed, and return whether nearly all tasks fit."""
        annealer, hot = self._annealer, CHANGED_MIX_FACTOR * self._hot
        annealer.start([route.tasks for route in routes], [route.skills for route in routes])
        halfway = math.sqrt(hot * WARM)  # Cooling is geometric, so this is its middle.
        halves = [(hot, halfway), (halfway, WARM)]
        for temperatures, max_unrouted in zip(halves, MAX_UNROUTED, strict=True):
            annealer.cool(length / 2, *temperatures)
            if annealer.num_unrouted > max_unrouted:
                return False
        return True

    def _polish(self, length: float) -> None:
        """Cool the current plan with hiring allowed. Give up halfway if it is far from the best."""
        annealer, halfway = self._annealer, math.sqrt(WARM * COOL)
        annealer.start(annealer.routes)
        annealer.cool(length / 2, WARM, halfway)
        max_gap = MAX_GAP_TO_POLISH * annealer.cost_scale
        if annealer.best_since_start.cost <= annealer.best.cost + max_gap:
            annealer.cool(length / 2, halfway, COOL)

    def _record(self, result: EpisodeResult) -> None:
        """Note how an episode's skill mix fared, and keep its plan if it is its group's best."""
        plan = result.plan
        self._selector.record(result.tried_mix, plan.cost)
        if plan.cost < math.inf:
            group = self._group_of(plan.routes)
            self._times_found[group] += 1
            self._best_by_group[group] = min(plan, self._best_by_group.get(group, plan))

    def _group_of(self, routes: TaskLists) -> Group:
        """Return the key of the group in which a plan competes: its skill mix."""
        return skill_mix_of(map(self._problem.skills_for, routes))
