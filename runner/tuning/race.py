"""Which setting runs next. All meet the same problems in the same order, and the worse drop out.

It is successive halving without waiting (Li and others, 2020), with a paired test against the
leader as in racing (Maron and Moore, 1994).
"""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from runner.config.keys import Keys

FIRST_STAGE = 4
"""The runs that a new setting gets. Each later stage doubles them."""
MIN_FIELD = 4
"""A stage sends none on before this many have finished it."""
DROP_LEVEL = 0.05
DOUBT = 2.0
"""The winner has the lowest estimate plus this many standard errors."""


@dataclass
class Setting:
    values: Keys
    entered_at: int
    """How many runs had been handed out before its first."""
    budget: int = 0
    logs: list[float] = field(default_factory=list)
    """100 × the log of its cost on each problem, so differences are per cents. NaN if it failed."""
    has_failed: bool = False

    def add(self, cost: float | None) -> None:
        self.has_failed |= cost is None
        self.logs.append(math.nan if cost is None else 100 * math.log(max(cost, 1e-12)))


def to_promote(settings: list[Setting]) -> Setting | None:
    """One in the best third of the stage that it has finished, the furthest stage first."""
    stage = max(FIRST_STAGE, *(setting.budget for setting in settings))
    while stage >= FIRST_STAGE:
        finishers = [each for each in settings if len(each.logs) >= stage and not each.has_failed]
        if len(finishers) >= MIN_FIELD:
            logs = np.array([each.logs[:stage] for each in finishers])
            order = np.argsort(logs.sum(axis=1), kind="stable")
            is_out = _clearly_worse(logs, logs[order[0]])
            for place in order[: len(order) // 3]:
                if finishers[place].budget == stage and not is_out[place]:
                    return finishers[place]
        stage //= 2
    return None


def _clearly_worse(logs: np.ndarray, leader: np.ndarray) -> np.ndarray:
    """By a one-sided paired t-test."""
    apart, count = logs - leader, len(leader)
    reach = -special.stdtrit(count - 1, DROP_LEVEL) * apart.std(axis=1, ddof=1) / math.sqrt(count)
    return np.asarray(apart.mean(axis=1) > reach)


@dataclass(frozen=True)
class Ranking:
    """For each setting, by a fit of cost = problem + setting. NaN if it failed, or has no run."""

    estimates: np.ndarray
    errors: np.ndarray

    @classmethod
    def of(cls, settings: list[Setting]) -> "Ranking":
        rows = [[] if each.has_failed else each.logs for each in settings]
        counts = np.array([len(row) for row in rows])
        estimates, errors = np.full((2, len(rows)), np.nan)
        if counts.any():
            raced = np.flatnonzero(counts)
            estimates[raced], noise = _fit([rows[place] for place in raced])
            # A run that no other setting has matched says nothing.
            matched = counts[raced].clip(max=np.sort(counts[raced])[-2:][0])
            errors[raced] = noise / np.sqrt(matched)
        return cls(estimates, errors)

    @property
    def cautious(self) -> np.ndarray:
        return self.estimates + DOUBT * self.errors

    @property
    def leader(self) -> int | None:
        """Of equals the earliest, so the defaults."""
        return None if np.isnan(self.estimates).all() else int(np.nanargmin(self.cautious.round(9)))


def _fit(rows: list[list[float]]) -> tuple[np.ndarray, float]:
    """The settings' effects, and the noise in one run.

    The rows are taken longest first, each against the levels of the problems that those before
    it give. Since each row is the start of one list of problems, that is the least-squares fit.
    """
    counts = np.array([len(row) for row in rows])
    effects, totals, sizes = np.zeros(len(rows)), np.zeros(counts.max()), np.zeros(counts.max())
    for place in np.argsort(-counts, kind="stable"):
        logs, own = np.array(rows[place]), slice(counts[place])
        if sizes[0]:
            effects[place] = (logs - totals[own] / sizes[own]).mean()
        totals[own] += logs - effects[place]
        sizes[own] += 1
    levels = totals / sizes
    squares = sum(
        ((row - levels[: len(row)] - effect) ** 2).sum()
        for row, effect in zip(rows, effects, strict=True)
    )
    freedom = counts.sum() - len(rows) - len(levels) + 1
    return effects, math.sqrt(squares / freedom) if freedom > 0 else 0.0
