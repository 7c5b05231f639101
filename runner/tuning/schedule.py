"""The course of a search: the runs that it asks for, one after another, and what they showed.

Which run comes at a place depends only on the runs that came a fixed lag before it, never on the
order in which they finish or on the budget. So cores stay busy, a seed decides the outcome, and a
search is resumed or extended by going through it again with the stored costs.
"""

import random
from collections import deque
from typing import NamedTuple

import numpy as np

from runner.config.keys import Keys
from runner.study.own_algorithms import OwnAlgorithms
from runner.study.runs import Method, Run, new_run
from runner.tuning.proposals import propose
from runner.tuning.race import FIRST_STAGE, Ranking, Setting, to_promote
from runner.tuning.setup import Search, TrialInstance

MIN_LAG, LAG_SHARE = 40, 0.04
"""So many runs may be under way: these, or this share of those so far."""
MAX_REPEATED_PROPOSALS = 12
FAILED_SETTINGS_TO_STOP = 30


class _Start(NamedTuple):
    run: Run
    setting: Setting


class RacingSchedule:
    """A `Source` for the scheduler."""

    def __init__(self, own_algorithms: OwnAlgorithms, search: Search) -> None:
        self.settings: list[Setting] = []
        self.leaders: list[tuple[int, int]] = []
        """After how many runs each setting took the lead."""
        self.costs: dict[str, float | None] = {}
        """By run id, from the store too. None for a run that failed."""
        self._own_algorithms, self._search = own_algorithms, search
        self._budget = int(search.config.keys["tune.runs"])
        self._rng = random.Random(f"proposals {search.config.keys['tune.seed']}")
        self._problems: list[TrialInstance] = []
        self._further_problems = search.problems()
        self._methods: dict[int, tuple[Method, Method]] = {}
        self._known: set[tuple[str, str]] = set()
        self._proposed = deque([search.defaults])
        if search.middle != search.defaults:
            self._proposed.append(search.middle)
        self._planned: deque[_Start] = deque()
        self._started: list[_Start] = []
        self._num_observed = 0
        self._offered: deque[Run] = deque()

    @property
    def ready(self) -> int:
        return len(self._offered)

    @property
    def done(self) -> int:
        waiting = self._started[self._num_observed :]
        return self._num_observed + sum(start.run.id in self.costs for start in waiting)

    @property
    def is_over(self) -> bool:
        return self._num_observed == self._budget

    @property
    def keeps_failing(self) -> bool:
        first = self.settings[:FAILED_SETTINGS_TO_STOP]
        return len(first) == FAILED_SETTINGS_TO_STOP and all(each.has_failed for each in first)

    def take(self, most: int) -> list[Run]:
        return [self._offered.popleft() for _ in range(min(most, self.ready))]

    def note(self, run: Run, cost: float | None) -> None:
        self.costs[run.id] = cost
        self.advance()

    def catch_up(self, costs: dict[str, float | None]) -> None:
        self.costs |= costs
        self._offered = deque(run for run in self._offered if run.id not in self.costs)
        self.advance()

    def first_run(self, setting: Setting) -> Run:
        return self._started[setting.entered_at].run

    def advance(self) -> None:
        """As far as the known costs allow."""
        while not self.is_over and not self.keeps_failing:
            count = len(self._started)
            if count < self._budget and count - self._num_observed < max(
                MIN_LAG, LAG_SHARE * count
            ):
                self._start_next()
            elif self._started[self._num_observed].run.id in self.costs:
                run, setting = self._started[self._num_observed]
                setting.add(self.costs[run.id])
                self._num_observed += 1
            else:
                return

    def _start_next(self) -> None:
        if not self._planned:
            setting = to_promote(self.settings) if self.settings else None
            self._plan(setting or self._new_setting() or self._least_tried())
        self._started.append(start := self._planned.popleft())
        if start.run.id not in self.costs:
            self._offered.append(start.run)

    def _plan(self, setting: Setting) -> None:
        budget = max(FIRST_STAGE, 2 * setting.budget)
        while len(self._problems) < budget:
            self._problems.append(next(self._further_problems))
        for case, draw, seed in self._problems[setting.budget : budget]:
            method = self._methods[setting.entered_at][case.columns["k"] > 0]
            self._planned.append(_Start(new_run(case, method, seed, draw), setting))
        setting.budget = budget

    def _new_setting(self) -> Setting | None:
        """None if Optuna only repeats itself, as it must in a small space."""
        for _ in range(MAX_REPEATED_PROPOSALS):
            if not self._proposed:
                self._proposed += self._proposals()
            values = self._proposed.popleft()
            methods = self._search.methods(self._own_algorithms, values)
            if (identity := (methods[0].parameters, methods[1].parameters)) not in self._known:
                self._known.add(identity)
                self._methods[len(self._started)] = methods
                self.settings.append(Setting(values, len(self._started)))
                return self.settings[-1]
        return None

    def _proposals(self) -> list[Keys]:
        ranking = Ranking.of(self.settings)
        if ranking.leader is not None:
            self.leaders.append((self._num_observed, ranking.leader))
        return propose(self._search.space, self.settings, ranking, self._rng)

    def _least_tried(self) -> Setting:
        """Of the two best."""
        best = np.argsort(Ranking.of(self.settings).estimates, kind="stable")[:2]
        return min((self.settings[place] for place in best), key=lambda setting: setting.budget)
