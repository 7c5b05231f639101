"""The statistical rules that turn measured differences into a verdict on a claim of the paper.

docs/replication.md states them. A reading is one fair way to interpret a claim, and a finding is
what the runs say under one reading. A margin is the size below which no difference matters.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from analysis.runs.objective import DECIMALS
from analysis.statistics.basic import LEVEL, MIN_PAIRS, holm, mean_interval, signed_rank
from analysis.statistics.contrasts import UNCLEAR

HOLDS, CONTRADICTED, NO_EFFECT = "holds", "contradicted", "no effect"
DEPENDS, UNTESTABLE = "depends on the reading", "cannot be tested"
WAYS_TO_REFUTE = 2
"""A best setting is refuted by one rival or by the average of all, which doubles the p-value."""


class UntestableError(Exception):
    """Raised, with the reason, when a study's runs can say nothing about a claim."""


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
    def p_ranks(self) -> float:
        """The p-value of Wilcoxon's signed-rank test, or 1 if the ranks and the mean disagree."""
        effect, p = (figure[0] for figure in signed_rank(self.values[None]))
        return float(p) if effect * self.mean > 0 else 1.0

    @property
    def p_differs(self) -> float:
        """The p-value for a mean other than 0. Student's test and Wilcoxon's must both show it."""
        return min(1.0, max(self.p_ranks, 2 * min(self.p_below(0), self.p_above(0))))

    def interval(self, level: float = LEVEL) -> tuple[float, float]:
        """Return Student's interval for the mean, which misses it with the probability `level`."""
        _, low, high = mean_interval(self.values[None], level=level)
        return float(low[0]), float(high[0])


class Scale(NamedTuple):
    """The unit of a quantity, and the words that stand for its sign."""

    unit: str
    positive: str = ""
    negative: str = ""

    def text(self, value: float) -> str:
        """Return a value in words, such as "0.35% less"."""
        if not self.positive:
            return f"{value:z,.2f}{self.unit}"
        size = f"{abs(value):,.2f}" if abs(value) >= 0.005 or not value else f"{abs(value):.1g}"
        return f"{size}{self.unit} {self.negative if value < 0 else self.positive}"


EXTRA_COST, SAVING = Scale("%", "more", "less"), Scale("%", "less", "more")
VARIANCE, CV_POINTS = Scale("", "higher", "lower"), Scale(" points", "higher", "lower")


@dataclass(frozen=True)
class Measurement:
    """An estimate on which a verdict may rest, with all that it takes to state it in words."""

    estimate: Estimate
    sentence: str
    """A sentence without its full stop, with {} in place of the estimate."""
    scale: Scale
    paper: float = math.nan
    """The same quantity in the paper, if the paper gives it."""
    margin: float = 0.0
    chances: int = 1
    """Among how many estimates this one was picked. Its interval is widened to allow for that."""

    def text(self, level: float) -> str:
        """State the estimate, its interval for a test at this level, and the paper's figure."""
        level /= self.chances
        low, high = map(self.scale.text, self.estimate.interval(level))
        confidence = round(100 * (1 - level), max(1, -math.floor(math.log10(100 * level))))
        theirs = f" The paper has {self.scale.text(self.paper)}." if self.paper > 0 else ""
        return (
            f"{self.sentence.replace('{}', self.scale.text(self.estimate.mean))} "
            f"({confidence:.10g}% interval: {low} to {high}; {self.sample}).{theirs}"
        )

    @property
    def sample(self) -> str:
        """The size of the sample in words, such as "30 seeds"."""
        return f"{len(self.estimate.values):,} {self.estimate.units}"


@dataclass(frozen=True)
class Finding:
    """What the runs say about a claim under one reading, before the correction across claims."""

    tests: list[tuple[str, float]]
    """Possible verdicts with their p-values. The first that stays significant is given."""
    measured: Measurement | None = None
    refutation: Measurement | None = None
    """What a contradiction would rest on, if that is not `measured`."""
    remark: str = ""
    """Sentences that come before the measurement."""
    reading: str = ""
    """The name of the reading, if the claim has several."""
    has_bounds: bool = False
    """Whether the claim is that the quantity lies within bounds, and not that it is above 0."""

    def with_reading(self, reading: str) -> "Finding":
        return replace(self, reading=reading)

    def grounds(self, verdict: str) -> Measurement | None:
        """Return the measurement on which a verdict rests."""
        if self.refutation is None or self.measured is None:
            return self.measured
        if verdict == UNCLEAR and self.measured.estimate.mean < 0:
            return replace(self.measured, chances=WAYS_TO_REFUTE)
        return self.refutation if verdict == CONTRADICTED else self.measured


class Outcome(NamedTuple):
    """A finding's verdict after the correction across claims."""

    verdict: str
    p: float
    level: float
    """The significance level that the correction left for this finding's tests."""


def judge_positive(gain: Measurement) -> Finding:
    """Judge the claim that a difference is above 0.

    The verdict is "no effect" if the difference is shown to be smaller than the paper's, and either
    within the margin or not significant. A difference within the margin never contradicts a claim.
    """
    estimate, margin = gain.estimate, gain.margin
    tests = [(HOLDS, estimate.p_differs) if estimate.mean > 0 else (CONTRADICTED, _p_refutes(gain))]
    size = gain.paper if gain.paper > 0 else math.inf
    if size < math.inf:
        tests.append((NO_EFFECT, estimate.p_within(-max(size, margin), size)))
    if margin:
        tests.insert(0, (NO_EFFECT, estimate.p_within(-margin, min(margin, size))))
    return Finding(tests, gain)


def _p_refutes(gain: Measurement) -> float:
    """Return the p-value for a difference below 0, or 1 unless it is below by over the margin."""
    return gain.estimate.p_differs if gain.estimate.mean < -gain.margin else 1.0


def judge_lowest(
    values: pd.DataFrame,
    chosen: str,
    sentence: str,
    scale: Scale,
    paper: pd.Series,
    margin: float = 0.0,
    others: str = "the other settings",
) -> Finding:
    """Judge the claim that the column `chosen` is lower than every other column of `values`.

    The rows are seeds, and `paper` has the paper's figure for each column. The claim holds if every
    other column is significantly higher. It is contradicted if one is lower, or all are on average.
    `sentence` is as in `Measurement`, with {rival} in place of a column's name, or of `others`.
    """
    rivals = [name for name in values.columns if name != chosen]
    if chosen not in values or not rivals:
        raise UntestableError(f"It needs {chosen}, and something to compare it with.")
    gains = values[rivals].sub(values[chosen], axis="index")
    theirs = paper.reindex(rivals) - paper.get(chosen, np.nan)

    def measure(names: list[str], label: str, chances: int = 1) -> Measurement:
        estimate = Estimate.of(gains[names].mean(axis="columns"), "seeds")
        text = sentence.replace("{rival}", label)
        return Measurement(estimate, text, scale, float(theirs[names].mean()), margin, chances)

    average = measure(rivals, others)
    each = [measure([rival], rival, WAYS_TO_REFUTE * len(rivals)) for rival in rivals]
    p_holds = max(gain.estimate.p_differs if gain.estimate.mean > 0 else 1.0 for gain in each)
    candidates = [replace(average, chances=WAYS_TO_REFUTE), *each]
    # Among refutations that are beyond doubt, the average comes first, as it says the most.
    refutation = min(candidates, key=lambda gain: max(gain.chances * _p_refutes(gain), 1e-9))
    tests = [
        (CONTRADICTED, min(1.0, refutation.chances * _p_refutes(refutation))),
        (HOLDS, p_holds),
    ]
    on_average = judge_positive(average).tests
    if margin and all(abs(gain.estimate.mean) <= margin for gain in each):
        tests.insert(0, on_average[0])
    if on_average[-1][0] == NO_EFFECT:
        tests.append(on_average[-1])
    return Finding(tests, average, refutation)


def judge_within(value: Measurement, low: float, high: float) -> Finding:
    """Judge the claim that a quantity lies between `low` and `high`."""
    estimate = value.estimate
    p_outside = min(1.0, 2 * min(estimate.p_below(low), estimate.p_above(high)))
    tests = [(HOLDS, estimate.p_within(low, high)), (CONTRADICTED, p_outside)]
    return Finding(tests, value, has_bounds=True)


def holm_verdicts(findings: list[Finding]) -> list[Outcome]:
    """Return each finding's outcome, after Holm's correction across all of them.

    Holm's method tests the findings from the surest on, at ever milder levels, and stops at the
    first that fails. That one's level is the level of all that remain.
    """
    least = np.array([min(p for _, p in finding.tests) for finding in findings])
    factors = len(least) - np.argsort(np.argsort(least, kind="stable"))
    floors = holm(least)
    num_open = int((floors >= LEVEL).sum())
    outcomes = []
    for finding, floor, factor in zip(findings, floors, factors, strict=True):
        tests = [(verdict, min(1.0, max(floor, factor * p))) for verdict, p in finding.tests]
        verdict, p = next((test for test in tests if test[1] < LEVEL), (UNCLEAR, floor))
        outcomes.append(Outcome(verdict, p, LEVEL / max(factor, num_open)))
    return outcomes


def combine_verdicts(findings: list[Finding], verdicts: list[str]) -> str:
    """Return a claim's verdict, given those of its readings.

    If they differ, it depends on the reading only if two intervals do not overlap. Similar
    estimates that fall on either side of a threshold leave the claim open instead.
    """
    if len(set(verdicts)) == 1:
        return verdicts[0]
    intervals = [each.measured.estimate.interval() for each in findings if each.measured]
    lows, highs = zip(*intervals, strict=True)
    return DEPENDS if max(lows) > min(highs) else UNCLEAR
