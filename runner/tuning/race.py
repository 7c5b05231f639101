"""Decides which candidate setting has earned more runs, and which is the best so far.

All candidates meet the same problems in the same order, and the worse ones drop out. This is
asynchronous successive halving (Li and others, 2020), with a paired test against the leader as in
racing (Maron and Moore, 1994).
"""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from runner.config.tuning import Setting

FIRST_STAGE = 4
"""A new candidate gets this many runs. Each later stage doubles them."""
MIN_FINISHERS = 4
"""No candidate is promoted from a stage before this many have finished it."""
SIGNIFICANCE_LEVEL = 0.05
NUM_STANDARD_ERRORS = 2.0
"""The winner has the lowest estimate plus this many standard errors."""


@dataclass(frozen=True)
class Scale:
    """Turns a run's compared value into a *score*, which is lower if the run is better.

    Scores are logarithms, so that a difference of 1 is one per cent on any problem. Values of zero
    or below have none. Once one is met, scores are instead in per cent of one typical value.
    """

    maximise: bool
    typical: float | None = None

    def score(self, value: float | None) -> float:
        """Return the score of a value. A failed run has None, and scores NaN."""
        if value is None:
            return math.nan
        score = 100 * math.log(value) if self.typical is None else 100 * value / self.typical
        return -score if self.maximise else score

    def shortfall(self, differences: np.ndarray) -> np.ndarray:
        """Say how much worse some scores are: in per cent or, with no logarithms, in the unit."""
        if self.typical is not None:
            return differences * self.typical / 100
        sign = -1 if self.maximise else 1
        return np.asarray(sign * 100 * np.expm1(sign * differences / 100))


@dataclass
class Candidate:
    """A setting in the race, with the results of its runs so far."""

    setting: Setting
    entered_at: int
    """How many runs the race had started before this candidate's first."""
    budget: int = 0
    """How many runs it has been given, finished or not."""
    values: list[float | None] = field(default_factory=list)
    """The compared value of each of its runs, or None for one that failed."""
    scores: list[float] = field(default_factory=list)
    has_failed: bool = False

    def add_value(self, value: float | None, scale: Scale) -> None:
        """Record the result of its next run."""
        self.has_failed |= value is None
        self.values.append(value)
        self.scores.append(scale.score(value))


def candidate_to_promote(candidates: list[Candidate]) -> Candidate | None:
    """Return a candidate that has earned its next stage, or None if none has.

    It must be in the best third of those that have finished its stage, and not clearly worse than
    the best of them. Later stages are served first.
    """
    stage = max(FIRST_STAGE, *(each.budget for each in candidates))
    while stage >= FIRST_STAGE:
        finishers = [
            each for each in candidates if len(each.scores) >= stage and not each.has_failed
        ]
        if len(finishers) >= MIN_FINISHERS:
            scores = np.array([each.scores[:stage] for each in finishers])
            order = np.argsort(scores.sum(axis=1), kind="stable")
            is_worse = _clearly_worse(scores, scores[order[0]])
            for place in order[: len(order) // 3]:
                if finishers[place].budget == stage and not is_worse[place]:
                    return finishers[place]
        stage //= 2
    return None


def _clearly_worse(scores: np.ndarray, leader: np.ndarray) -> np.ndarray:
    """Return whether each row of scores is above the leader's, by a one-sided paired t-test."""
    differences, count = scores - leader, len(leader)
    critical = -special.stdtrit(count - 1, SIGNIFICANCE_LEVEL)
    threshold = critical * differences.std(axis=1, ddof=1) / math.sqrt(count)
    return np.asarray(differences.mean(axis=1) > threshold)


@dataclass(frozen=True)
class Ranking:
    """Each candidate's estimated score, relative to the others, and its standard error.

    Both are NaN for a candidate that has failed or has no run yet.
    """

    estimates: np.ndarray
    errors: np.ndarray

    @classmethod
    def of(cls, candidates: list[Candidate]) -> "Ranking":
        """Rank candidates by a fit of score = effect of the problem + effect of the setting."""
        rows = [[] if each.has_failed else each.scores for each in candidates]
        counts = np.array([len(row) for row in rows])
        estimates, errors = np.full((2, len(rows)), np.nan)
        if counts.any():
            raced = np.flatnonzero(counts)
            estimates[raced], noise = _fit_effects([rows[place] for place in raced])
            # A run says nothing unless another candidate has met the same problem.
            matched = counts[raced].clip(max=np.sort(counts[raced])[-2:][0])
            errors[raced] = noise / np.sqrt(matched)
        return cls(estimates, errors)

    @property
    def upper_bounds(self) -> np.ndarray:
        """The estimates with a margin for error, so that luck in a few runs does not win."""
        return self.estimates + NUM_STANDARD_ERRORS * self.errors

    @property
    def leader(self) -> int | None:
        """The position of the best candidate. The earliest wins a tie, so the defaults do."""
        if np.isnan(self.estimates).all():
            return None
        return int(np.nanargmin(self.upper_bounds.round(9)))


def _fit_effects(rows: list[list[float]]) -> tuple[np.ndarray, float]:
    """Return each candidate's effect on the score, and the standard deviation of one run.

    The rows are taken longest first, each against the levels of the problems that the rows before
    it give. Since each row is the start of one list of problems, that is the least-squares fit.
    """
    counts = np.array([len(row) for row in rows])
    effects, totals, sizes = np.zeros(len(rows)), np.zeros(counts.max()), np.zeros(counts.max())
    for place in np.argsort(-counts, kind="stable"):
        scores, own = np.array(rows[place]), slice(counts[place])
        if sizes[0]:
            effects[place] = (scores - totals[own] / sizes[own]).mean()
        totals[own] += scores - effects[place]
        sizes[own] += 1
    levels = totals / sizes
    squares = sum(
        ((row - levels[: len(row)] - effect) ** 2).sum()
        for row, effect in zip(rows, effects, strict=True)
    )
    freedom = counts.sum() - len(rows) - len(levels) + 1
    return effects, math.sqrt(squares / freedom) if freedom > 0 else 0.0
