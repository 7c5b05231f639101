"""The rules that turn differences into a verdict. docs/replication.md states them."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from analysis.statistics.basic import DECIMALS, LEVEL, MIN_PAIRS, holm, mean_interval, signed_rank
from analysis.statistics.contrasts import UNCLEAR

HOLDS, CONTRADICTED, NO_EFFECT = "holds", "contradicted", "no effect"
DEPENDS, UNTESTABLE = "depends on the reading", "cannot be tested"


class UntestableError(Exception):
    """Why these runs say nothing about a claim."""


@dataclass(frozen=True)
class Finding:
    """What the runs say of a claim under one reading, before the correction across claims."""

    evidence: str
    tests: list[tuple[str, float]]
    """Verdicts with their p. The first that stays significant is given."""
    interval: tuple[float, float] = (-math.inf, math.inf)
    reading: str = ""

    def with_reading(self, reading: str) -> "Finding":
        return replace(self, reading=reading)


@dataclass(frozen=True)
class Estimate:
    """A mean over independent units, such as seeds or instances."""

    values: np.ndarray
    units: str

    @classmethod
    def of(cls, values: pd.Series, units: str) -> "Estimate":
        known = values[np.isfinite(values)].to_numpy(float).round(DECIMALS + 1)
        if len(known) < MIN_PAIRS:
            raise UntestableError(f"It needs at least {MIN_PAIRS} {units}.")
        return cls(known, units)

    @property
    def mean(self) -> float:
        return float(self.values.mean())

    def p_below(self, bound: float) -> float:
        """Student's one-sided test. Equal values count for no more than tosses of a coin."""
        count, error = len(self.values), self.values.std(ddof=1) / len(self.values) ** 0.5
        if error < 10.0**-DECIMALS:
            return 0.5**count if self.mean < bound else 1.0
        return float(special.stdtr(count - 1, (self.mean - bound) / error))

    def p_above(self, bound: float) -> float:
        return replace(self, values=-self.values).p_below(-bound)

    def p_within(self, low: float, high: float) -> float:
        """Doubled, so that it is under 5% just when the 95% interval lies within."""
        return min(1.0, 2 * max(self.p_above(low), self.p_below(high)))

    @property
    def p_differs(self) -> float:
        """Student's test and Wilcoxon's must agree."""
        effect, p = (figure[0] for figure in signed_rank(self.values[None]))
        p_student = 2 * min(self.p_below(0), self.p_above(0))
        return min(1.0, max(float(p), p_student)) if effect * self.mean > 0 else 1.0

    @property
    def interval(self) -> tuple[float, float]:
        _, low, high = mean_interval(self.values[None])
        return float(low[0]), float(high[0])

    def text(self, unit: str, sign: str = "+") -> str:
        mean, low, high = (f"{figure:{sign}z.2f}" for figure in (self.mean, *self.interval))
        return f"{mean}{unit} (95% interval {low} to {high}; {len(self.values)} {self.units})"


def judge_positive(
    gain: Estimate, what: str, unit: str, paper: float | None = None, margin: float = 0.0
) -> Finding:
    """That a difference is above 0. `paper` is its size there, and below `margin` none matters."""
    tests = [(HOLDS if gain.mean > 0 else CONTRADICTED, gain.p_differs)]
    size = paper if paper is not None and paper > 0 else math.inf
    if size < math.inf:
        tests.append((NO_EFFECT, gain.p_within(-size, size)))
    if negligible := min(margin, size):
        tests.insert(0, (NO_EFFECT, gain.p_within(-negligible, negligible)))
    theirs = f"; in the paper, {size:+.2f}{unit}" if size < math.inf else ""
    return Finding(f"{what}: {gain.text(unit)}{theirs}.", tests, gain.interval)


def judge_lowest(
    values: pd.DataFrame, chosen: str, what: str, unit: str, paper: pd.Series, margin: float = 0.0
) -> Finding:
    """That a column is below each other one. The rows are seeds, and `paper` has its figures."""
    rivals = [name for name in values if name != chosen]
    if chosen not in values or not rivals:
        raise UntestableError(f"It needs {chosen}, and something to compare it with.")
    gains = values[rivals].sub(values[chosen], axis="index")
    size = float(paper.reindex(rivals).mean() - paper.get(chosen, np.nan))
    mean_gain = Estimate.of(gains.mean(axis="columns"), "seeds")
    average = judge_positive(mean_gain, what, unit, size, margin)
    each = [Estimate.of(gains[rival], "seeds") for rival in rivals]
    p_holds = max(gain.p_differs if gain.mean > 0 else 1.0 for gain in each)
    p_one = len(each) * min(gain.p_differs if gain.mean < 0 else 1.0 for gain in each)
    # One rival can refute it, or all on average: two chances, so twice the p.
    p_refuted = min(1.0, 2 * min(p_one, dict(average.tests).get(CONTRADICTED, 1.0)))
    first, last = average.tests[0], average.tests[-1]
    all_negligible = first[0] == NO_EFFECT and all(abs(gain.mean) <= margin for gain in each)
    tests = [(CONTRADICTED, p_refuted), (HOLDS, p_holds)]
    if all_negligible:
        tests.insert(0, first)
    if last[0] == NO_EFFECT:
        tests.append(last)
    return replace(average, tests=tests)


def judge_within(value: Estimate, low: float, high: float, what: str, unit: str) -> Finding:
    p_outside = min(1.0, 2 * min(value.p_below(low), value.p_above(high)))
    evidence = f"{what}: {value.text(unit, sign='')}."
    tests = [(HOLDS, value.p_within(low, high)), (CONTRADICTED, p_outside)]
    return Finding(evidence, tests, value.interval)


def holm_verdicts(findings: list[Finding]) -> list[tuple[str, float]]:
    """Each finding's verdict and its p, after Holm's correction across them all."""
    least = np.array([min(p for _, p in finding.tests) for finding in findings])
    factors = len(least) - np.argsort(np.argsort(least, kind="stable"))
    outcomes = []
    for finding, floor, factor in zip(findings, holm(least), factors, strict=True):
        tests = [(verdict, min(1.0, max(floor, factor * p))) for verdict, p in finding.tests]
        outcomes.append(next((test for test in tests if test[1] < LEVEL), (UNCLEAR, floor)))
    return outcomes


def combine_verdicts(findings: list[Finding], verdicts: list[str]) -> str:
    """Like estimates on either side of a threshold are no case of depending on the reading."""
    if len(set(verdicts)) == 1:
        return verdicts[0]
    lows, highs = zip(*(finding.interval for finding in findings), strict=True)
    return DEPENDS if max(lows) > min(highs) else UNCLEAR
