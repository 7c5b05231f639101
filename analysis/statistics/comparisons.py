"""Makes all the tests behind one table: over all problems together, and then block by block.

A setting is one of the things compared, such as an algorithm with its parameters. A block is an
instance under one set of rules. A criterion is what is compared, such as the cost. `pairings` holds
the numbers of the two settings of each test. A `weight` multiplies the p-values of every criterion
but the first, to allow for there being several.
"""

import math
from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import Any

import numpy as np
import pandas as pd

from analysis.statistics.basic import (
    LEVEL,
    MIN_PAIRS,
    block_means,
    block_sums,
    holm,
    mean_interval,
    signed_rank,
)
from analysis.statistics.contrasts import (
    DECISIVE,
    EQUIVALENT,
    HIGHER,
    LOWER,
    all_tied,
    bases,
    contrast,
    differences,
    same_traces,
    scaled_margin,
    swap_sides,
    with_outcomes,
)
from analysis.statistics.design import Criterion, Design, best_first
from analysis.statistics.effects import effects

MAX_SETTINGS_FOR_ALL_PAIRS = 6
"""With more settings than this, each is tested only against the best and the favoured one."""
ALL = "all"
"""Stands in place of the instance in a test that covers several blocks."""
THESE_ONLY, IN_GENERAL = "these instances", "instances in general"
"""The two scopes that a finding can have."""


@dataclass(frozen=True)
class Comparison:
    """The results of testing a design's settings against each other."""

    design: Design
    criteria: list[Criterion]
    """The first is the primary one: it orders the settings, and is tested at the full level."""
    order: list[int]
    """The numbers of the settings, best first."""
    overall: pd.DataFrame
    """A row for each criterion and pair of settings, tested over all blocks together."""
    by_block: pd.DataFrame
    """A row for each block and pair, on the primary criterion. Empty if there is one block."""
    effects: pd.DataFrame
    """For a grid, a row for each criterion and parameter."""
    baseline: str | None
    """The label of the favoured setting, against which all others are tested, if it was run."""

    def against(self, label: str, criterion: Criterion) -> pd.DataFrame:
        """Return the overall tests of one setting, with it as `second`, best rival first."""
        tests = self.overall[self.overall["measure"] == criterion.name]
        others = swap_sides(tests[tests["first"] == label], criterion.is_time)
        tests = pd.concat([others, tests[tests["second"] == label]])
        places = {self.design.labels[setting]: place for place, setting in enumerate(self.order)}
        return tests.sort_values("first", key=lambda labels: labels.map(places))

    @property
    def leader(self) -> str:
        """The label of the best setting that no other beats.

        If all are beaten, or not all pairs were tested, it is simply the best on average.
        """
        tests = self.overall[self.overall["measure"] == self.criteria[0].name]
        beaten = {*tests["first"][tests["outcome"] == HIGHER]}
        beaten |= {*tests["second"][tests["outcome"] == LOWER]}
        labels = [self.design.labels[setting] for setting in self.order]
        candidates = labels if len(labels) <= MAX_SETTINGS_FOR_ALL_PAIRS else []
        return next((label for label in candidates if label not in beaten), labels[0])


def compare(design: Design, criteria: list[Criterion], favoured: str | None) -> Comparison | None:
    """Test a design's settings against each other, or return None if there is only one.

    `favoured` is the label of a setting that is to be tested against every other.
    """
    if len(design.labels) < 2:
        return None
    order = best_first(design, criteria)
    baseline = favoured if favoured in design.labels else None
    pairings = _pairs_to_test(design.labels, order[0], baseline)
    overall = [
        _overall_tests(design, pairings, criterion, weight=len(criteria) if position else 1)
        for position, criterion in enumerate(criteria)
    ]
    every = pd.concat(overall, ignore_index=True)
    by_block = _block_tests(design, pairings, criteria[0]) if len(design.blocks) > 1 else every[:0]
    return Comparison(design, criteria, order, every, by_block, effects(design, criteria), baseline)


def _pairs_to_test(labels: list[str], best: int, favoured: str | None) -> np.ndarray:
    """Return all pairs of settings or, among many, those that have the best or the favoured one."""
    settings = sorted(range(len(labels)), key=lambda setting: labels[setting] != favoured)
    if len(labels) <= MAX_SETTINGS_FOR_ALL_PAIRS:
        return np.array(list(combinations(settings, 2)))
    pairs = [(best, other) for other in settings if other != best]
    if labels[settings[0]] == favoured and settings[0] != best:
        pairs += [(settings[0], other) for other in settings[1:] if other != best]
    return np.array(pairs)


def num_pairs(design: Design) -> int:
    """Return the number of pairs that the corrections allow for.

    Any setting could have come out best, so all pairs count, whether they are tested or not.
    """
    return math.comb(len(design.labels), 2)


def _paired_tests(
    design: Design,
    pairings: np.ndarray,
    criterion: Criterion,
    matrices: list[np.ndarray],
    replicates: Any,
) -> pd.DataFrame:
    """Return an uncorrected test of each pair of settings, on a slice of the replicates (seeds).

    `matrices` come from `_matrices`. Differences are given both in per cent and in plain units.
    """
    scaled, plain, traces = ([t[:, replicates][side] for side in pairings.T] for t in matrices)
    blocks = design.replicate_blocks[replicates]
    joint_level = LEVEL / num_pairs(design)
    tests = contrast(scaled[0], scaled[1], blocks, criterion.is_time, joint_level)
    is_picked = len(design.labels) > MAX_SETTINGS_FOR_ALL_PAIRS
    estimates = mean_interval(differences(*plain), blocks, joint_level if is_picked else LEVEL)
    labels = np.array(design.labels, object)[pairings]
    named = {"first": labels[:, 0], "second": labels[:, 1], "measure": criterion.name}
    paired = block_sums(~np.isnan(scaled[0]) & ~np.isnan(scaled[1]), blocks)
    unit = criterion.objective.unit
    tests["difference"], tests["low"], tests["high"] = (unit * each for each in estimates)
    # A trace holds only the cost, so two runs with one trace may differ in what is compared.
    tests["same_traces"] = same_traces(*traces) & (criterion.is_time or all_tied(*scaled))
    tests["seeds"] = paired.max(axis=1)
    return pd.DataFrame(named).join(tests).assign(**bases(scaled[0], scaled[1], blocks, criterion))


def _matrices(design: Design, criterion: Criterion) -> list[np.ndarray]:
    """Return three matrices: a criterion's scaled values, its plain values, and trace hashes."""
    plain = design.oriented(criterion.name, criterion.objective)
    return [design.scaled(criterion), plain, design.trace_hashes]


def _overall_tests(
    design: Design, pairings: np.ndarray, criterion: Criterion, weight: int
) -> pd.DataFrame:
    """Test each pair of settings over all blocks, with a corrected p, an outcome and a scope."""
    matrices, family_size = _matrices(design, criterion), num_pairs(design)
    tests = _paired_tests(design, pairings, criterion, matrices, slice(None))
    tests["p_holm"] = holm(tests["p"], family_size, weight)
    tests = with_outcomes(tests, criterion, family_size * weight)
    diffs = differences(*(matrices[0][side] for side in pairings.T))
    tests = _with_scope(tests, _instance_differences(design, diffs), criterion, family_size, weight)
    place = design.blocks.iloc[0].to_dict() if len(design.blocks) == 1 else {}
    return tests.assign(**{name: place.get(name, ALL) for name in design.within})


def _instance_differences(design: Design, diffs: np.ndarray) -> np.ndarray:
    """Average each test's paired differences on each instance.

    The result is infinite on an instance where one side failed more often than the other.
    """
    instances = pd.factorize(design.blocks["instance"])[0][design.replicate_blocks]
    order = np.argsort(instances, kind="stable")
    diffs, instances = diffs[:, order], instances[order]
    failures = block_sums(diffs == np.inf, instances) - block_sums(diffs == -np.inf, instances)
    return np.where(failures, np.copysign(np.inf, failures), block_means(diffs, instances).round(9))


def _with_scope(
    tests: pd.DataFrame,
    by_instance: np.ndarray,
    criterion: Criterion,
    family_size: int,
    weight: int,
) -> pd.DataFrame:
    """Add to each test whether its finding holds for instances in general, or only for these.

    A finding is general if it still stands when each instance's mean counts as a single pair.
    """
    count = (~np.isnan(by_instance)).sum(axis=1)
    effect, p = signed_rank(by_instance)
    p = holm(np.where(count >= MIN_PAIRS, p, np.nan), family_size, weight)
    _, low, high = mean_interval(by_instance)
    differs = tests["outcome"].isin(DECISIVE) & (p < LEVEL) & (effect * tests["effect"] > 0)
    within = (count >= MIN_PAIRS) & (np.fmax(-low, high) <= scaled_margin(criterion))
    is_general = differs | (within & (tests["outcome"] == EQUIVALENT))
    return tests.assign(
        instances=count,
        instances_lower=(by_instance < 0).sum(axis=1),
        instances_higher=(by_instance > 0).sum(axis=1),
        p_general=p,
        scope=np.where(is_general, IN_GENERAL, THESE_ONLY),
    )


def _block_tests(design: Design, pairings: np.ndarray, criterion: Criterion) -> pd.DataFrame:
    """Test each pair of settings within each block, corrected as one family of tests."""
    matrices = _matrices(design, criterion)
    bounds = np.searchsorted(design.replicate_blocks, np.arange(len(design.blocks) + 1))
    frames = [
        _paired_tests(design, pairings, criterion, matrices, slice(start, stop))
        for start, stop in pairwise(bounds)
    ]
    places = design.blocks.loc[design.blocks.index.repeat(len(pairings))].reset_index(drop=True)
    tests = pd.concat(frames, ignore_index=True).join(places)
    family_size = num_pairs(design) * len(design.blocks)
    return with_outcomes(tests.assign(p_holm=holm(tests["p"], family_size)), criterion, family_size)
