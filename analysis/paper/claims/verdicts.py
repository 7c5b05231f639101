"""The statistical rules that turn measured differences into a verdict on a claim of the paper.

docs/replication.md states them. A reading is one fair way to interpret a claim, and a finding is
what the runs say under one reading. In the `judge_*` functions, `what` and `unit` name the quantity
for the evidence, and `margin` is the size below which no difference matters.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from analysis.runs.objective import DECIMALS
from analysis.statistics.basic import LEVEL, MIN_PAIRS, holm, mean_interval, signed_rank
from analysis.statistics.contrasts import UNCLEAR

HOLDS, CONTRADICTED, NO_EFFECT = "holds", "contradicted", "no effect"
DEPENDS, UNTESTABLE = "depends on the reading", "cannot be tested"


class UntestableError(Exception):
    """Raised, with the reason, when a study's runs can say nothing about a claim."""


@dataclass(frozen=True)
class Finding:
    """What the runs say about a claim under one reading, before the correction across claims."""

    evidence: str
    """A sentence that gives the estimate."""
    tests: list[tuple[str, float]]
    """Possible verdicts with their p-values. The first that stays significant is given."""
    interval: tuple[float, float] = (-math.inf, math.inf)
    """The 95% interval of the estimate."""
    reading: str = ""
    """The name of the reading, if the claim has several."""

    def with_reading(self, reading: str) -> "Finding":
        return replace(self, reading=reading)


@dataclass(frozen=True)
class Estimate:
    """A sample whose mean is to be tested, with one value for each independent unit."""

    values: np.ndarray
    units: str
    """What the units are, such as "seeds" or "instances"."""

    @classmethod
    def of(cls, values: pd.Series, units: str) -> "Estimate":
        """Build an estimate from the finite values. Raise `UntestableError` if too few are."""
        known = values[np.isfinite(values)].to_numpy(float).round(DECIMALS + 1)
        if len(known) < MIN_PAIRS:
            raise UntestableError(f"It needs at least {MIN_PAIRS} {units}.")
        return cls(known, units)

    @property
    def mean(self) -> float:
        return float(self.values.mean())

    def p_below(self, bound: float) -> float:
        """Return the p-value of Student's one-sided test that the true mean is below `bound`.

        If all values are equal, they count for no more than as many tosses of a coin.
        """
        count, error = len(self.values), self.values.std(ddof=1) / len(self.values) ** 0.5
        if error < 10.0**-DECIMALS:
            return 0.5**count if self.mean < bound else 1.0
        return float(special.stdtr(count - 1, (self.mean - bound) / error))

    def p_above(self, bound: float) -> float:
        """Return the p-value of Student's one-sided test that the true mean is above `bound`."""
        return replace(self, values=-self.values).p_below(-bound)

    def p_within(self, low: float, high: float) -> float:
        """Return the p-value of an equivalence test that the true mean lies between two bounds.

        It is doubled, so that it is under 5% exactly when the 95% interval lies between them.
        """
        return min(1.0, 2 * max(self.p_above(low), self.p_below(high)))

    @property
    def p_differs(self) -> float:
        """The p-value for a mean other than 0. Student's test and Wilcoxon's must both show it."""
        effect, p = (figure[0] for figure in signed_rank(self.values[None]))
        p_student = 2 * min(self.p_below(0), self.p_above(0))
        return min(1.0, max(float(p), p_student)) if effect * self.mean > 0 else 1.0

    @property
    def interval(self) -> tuple[float, float]:
        """Student's 95% interval for the mean."""
        _, low, high = mean_interval(self.values[None])
        return float(low[0]), float(high[0])

    def text(self, unit: str, sign: str = "+") -> str:
        """Return the mean, its interval and the sample's size as text.

        An example is "+0.35% (95% interval +0.10 to +0.60; 30 seeds)". `unit` is the unit of
        measurement, here "%", whereas `self.units` names what was sampled, here "seeds". With
        `sign` as "+", positive figures get a plus sign, and with "" they get none.
        """
        mean, low, high = (f"{figure:{sign}z.2f}" for figure in (self.mean, *self.interval))
        return f"{mean}{unit} (95% interval {low} to {high}; {len(self.values)} {self.units})"


def judge_positive(
    gain: Estimate, what: str, unit: str, paper: float | None = None, margin: float = 0.0
) -> Finding:
    """Judge the claim that a difference is above 0. `paper` is its size in the paper.

    The verdict is "no effect" if the difference is shown to be within `margin` or, without being
    significant, to be smaller than the paper's.
    """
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
    """Judge the claim that the column `chosen` is lower than every other column of `values`.

    The rows are seeds, and `paper` has the paper's figure for each column. The claim holds if every
    other column is significantly higher. It is contradicted if one is lower, or all are on average.
    """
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
    # Either one rival or the average of all can refute it. Two chances double the p-value.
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
    """Judge the claim that a quantity lies between `low` and `high`."""
    p_outside = min(1.0, 2 * min(value.p_below(low), value.p_above(high)))
    evidence = f"{what}: {value.text(unit, sign='')}."
    tests = [(HOLDS, value.p_within(low, high)), (CONTRADICTED, p_outside)]
    return Finding(evidence, tests, value.interval)


def holm_verdicts(findings: list[Finding]) -> list[tuple[str, float]]:
    """Return each finding's verdict and its p-value, after Holm's correction across all of them."""
    least = np.array([min(p for _, p in finding.tests) for finding in findings])
    factors = len(least) - np.argsort(np.argsort(least, kind="stable"))
    outcomes = []
    for finding, floor, factor in zip(findings, holm(least), factors, strict=True):
        tests = [(verdict, min(1.0, max(floor, factor * p))) for verdict, p in finding.tests]
        outcomes.append(next((test for test in tests if test[1] < LEVEL), (UNCLEAR, floor)))
    return outcomes


def combine_verdicts(findings: list[Finding], verdicts: list[str]) -> str:
    """Return a claim's verdict, given those of its readings.

    If they differ, it depends on the reading only if two intervals do not overlap. Similar
    estimates that fall on either side of a threshold leave the claim open instead.
    """
    if len(set(verdicts)) == 1:
        return verdicts[0]
    lows, highs = zip(*(finding.interval for finding in findings), strict=True)
    return DEPENDS if max(lows) > min(highs) else UNCLEAR
