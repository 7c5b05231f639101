"""The schedule of a race: which run comes next, given the costs of the runs before it.

The choice of a run depends only on the runs that came at least a fixed lag before it. It never
depends on the order in which runs finish, or on the budget. So cores stay busy, the tuning's seed
decides its outcome, and a tuning is resumed or extended by replaying it with the stored costs.
A run's *cost* here is whichever column the study compares.
"""

import random
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from runner.config.tuning import Setting, TuningConfig
from runner.study.building import Study
from runner.study.kind import Values
from runner.study.runs import Case, Method, Run, new_run
from runner.tuning.proposals import propose
from runner.tuning.race import FIRST_STAGE, Candidate, Ranking, Scale, candidate_to_promote

MIN_LAG, LAG_SHARE = 40, 0.04
"""This many runs may be under way at once, or this share of all runs so far if that is more."""
MAX_REPEATED_PROPOSALS = 12
FAILED_CANDIDATES_TO_STOP = 30
_RACE_SEEDS = range(10**6, 2**31)  # A user's program may not take a larger seed.


_TrialInstance = tuple[Case, int | None, int]
"""One problem of the race, which all candidates meet: a case, any fixed draw, and a seed."""


class _ScheduledRun(NamedTuple):
    run: Run
    candidate: Candidate


class RacingSchedule:
    """A `RunSource` for the scheduler, which offers the race's runs as they become known."""

    def __init__(self, study: Study, config: TuningConfig) -> None:
        self.candidates: list[Candidate] = []
        self.leaders: list[tuple[int, int]] = []
        """Pairs of a number of runs, and the position of the candidate that led after them."""
        self.scale = Scale(study.config.objective.maximise)
        self._study, self._config = study, config
        self._costs: dict[str, float | None] = {}  # By run id, with None for a failed run.
        self._rng = random.Random(f"proposals {config.seed}")
        self._instances: list[_TrialInstance] = []
        self._more_instances = self._draw_instances()
        self._methods: dict[int, tuple[Method, ...]] = {}  # One for each group of cases.
        self._tried_parameters: set[tuple[str, ...]] = set()
        self._proposed = deque([config.defaults])
        if config.middle != config.defaults:
            self._proposed.append(config.middle)
        self._planned: deque[_ScheduledRun] = deque()
        self._started: list[_ScheduledRun] = []
        self._num_observed = 0  # The candidates know the costs of this many of the started runs.
        self._ready: deque[Run] = deque()
        self._start_next_run()

    @property
    def num_ready(self) -> int:
        return len(self._ready)

    @property
    def num_done(self) -> int:
        """How many of the race's runs have finished or failed."""
        unobserved = self._started[self._num_observed :]
        return self._num_observed + sum(each.run.id in self._costs for each in unobserved)

    @property
    def is_over(self) -> bool:
        return self._num_observed == self._config.runs

    @property
    def keeps_failing(self) -> bool:
        """Whether all of the first candidates have failed, so that going on is pointless."""
        first = self.candidates[:FAILED_CANDIDATES_TO_STOP]
        return len(first) == FAILED_CANDIDATES_TO_STOP and all(each.has_failed for each in first)

    @property
    def first_run(self) -> Run:
        """The race's first run, which has the default setting."""
        return self._started[0].run

    @property
    def run_ids(self) -> list[str]:
        """The ids of the runs that the race has started."""
        return [each.run.id for each in self._started]

    def take(self, most: int) -> list[Run]:
        return [self._ready.popleft() for _ in range(min(most, self.num_ready))]

    def record(self, run: Run, result: Values | None) -> None:
        self._costs[run.id] = result.get(self._study.config.objective.column) if result else None
        self._advance()

    def replay(self, costs: dict[str, float | None]) -> None:
        """Take in costs from the store, by run id, and go on as far as they allow."""
        self._costs |= costs
        self._ready = deque(run for run in self._ready if run.id not in self._costs)
        self._advance()

    def _advance(self) -> None:
        """Start runs up to the lag, and observe costs in order, until one is not yet known."""
        while not self.is_over and not self.keeps_failing:
            count = len(self._started)
            lag = max(MIN_LAG, LAG_SHARE * count)
            if count < self._config.runs and count - self._num_observed < lag:
                self._start_next_run()
                continue
            run, candidate = self._started[self._num_observed]
            if run.id not in self._costs:
                return
            self._observe(candidate, self._costs[run.id])

    def _observe(self, candidate: Candidate, value: float | None) -> None:
        """Give a candidate its next result. One with no logarithm changes the scale for all."""
        if value is not None and value <= 0 and self.scale.typical is None:
            seen = [value, *(v for each in self.candidates for v in each.values if v is not None)]
            self.scale = replace(self.scale, typical=float(np.abs(seen).mean()) or 1.0)
            for each in self.candidates:
                each.scores = list(map(self.scale.score, each.values))
        candidate.add_value(value, self.scale)
        self._num_observed += 1

    def _start_next_run(self) -> None:
        """Start a planned run. With none planned, promote a candidate or else enter a new one."""
        if not self._planned:
            promoted = candidate_to_promote(self.candidates) if self.candidates else None
            self._plan_next_stage(promoted or self._new_candidate() or self._least_tried_leader())
        self._started.append(scheduled := self._planned.popleft())
        if scheduled.run.id not in self._costs:
            self._ready.append(scheduled.run)

    def _plan_next_stage(self, candidate: Candidate) -> None:
        """Double a candidate's budget, and plan its runs on the instances that it has not met."""
        budget = max(FIRST_STAGE, 2 * candidate.budget)
        while len(self._instances) < budget:
            self._instances.append(next(self._more_instances))
        for case, draw, seed in self._instances[candidate.budget : budget]:
            method = self._methods[candidate.entered_at][case.group]
            self._planned.append(_ScheduledRun(new_run(case, method, seed, draw), candidate))
        candidate.budget = budget

    def _draw_instances(self) -> Iterator[_TrialInstance]:
        """Yield the cases in shuffled rounds, for ever, with seeds that the test does not use."""
        cases, rng = self._study.race_cases, random.Random(self._config.seed)
        used_seeds = set(self._config.grid(self._config.middle).seeds)
        while True:
            for case, draw in rng.sample(cases, len(cases)):
                while (seed := rng.choice(_RACE_SEEDS)) in used_seeds:
                    pass
                used_seeds.add(seed)
                yield case, draw, seed

    def _new_candidate(self) -> Candidate | None:
        """Enter an untried setting. Return None if only old ones come up, as in a small space."""
        for _ in range(MAX_REPEATED_PROPOSALS):
            if not self._proposed:
                self._proposed += self._propose()
            setting = self._proposed.popleft()
            grid = self._config.grid(setting)
            groups = range(self._study.kind.num_groups)
            methods = tuple(self._study.methods_of(grid, group)[0] for group in groups)
            parameters = tuple(method.parameters for method in methods)
            if parameters not in self._tried_parameters:
                self._tried_parameters.add(parameters)
                self._methods[len(self._started)] = methods
                self.candidates.append(Candidate(setting, entered_at=len(self._started)))
                return self.candidates[-1]
        return None

    def _propose(self) -> list[Setting]:
        """Rank the candidates, note the leader for the report, and return a few new settings."""
        ranking = Ranking.of(self.candidates)
        if ranking.leader is not None:
            self.leaders.append((self._num_observed, ranking.leader))
        return propose(self._config.space, self.candidates, ranking, self._rng)

    def _least_tried_leader(self) -> Candidate:
        """Return whichever of the two best candidates has had fewer runs."""
        best = np.argsort(Ranking.of(self.candidates).estimates, kind="stable")[:2]
        return min((self.candidates[place] for place in best), key=lambda each: each.budget)
