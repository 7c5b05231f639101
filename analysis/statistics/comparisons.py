"""All of a table's tests: over all problems first, and then on each instance."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import Any

import numpy as np
import pandas as pd

from analysis.runs.labels import setting_label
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
ALL = "all"
THESE_ONLY, IN_GENERAL = "these instances", "instances in general"


@dataclass(frozen=True)
class Comparison:
    design: Design
    criteria: list[Criterion]
    """The first leads: it orders the settings, and is tested at the full level."""
    order: list[int]
    overall: pd.DataFrame
    by_block: pd.DataFrame
    effects: pd.DataFrame
    baseline: str | None
    """The setting that was to meet all others, if it was run."""

    def against(self, label: str, criterion: Criterion) -> pd.DataFrame:
        """The overall tests of the others, best first, each against this setting."""
        tests = self.overall[self.overall["measure"] == criterion.name]
        others = swap_sides(tests[tests["first"] == label], criterion.is_time)
        tests = pd.concat([others, tests[tests["second"] == label]])
        places = {self.design.labels[setting]: place for place, setting in enumerate(self.order)}
        return tests.sort_values("first", key=lambda labels: labels.map(places))

    @property
    def leader(self) -> str:
        """The best setting that no other beats."""
        tests = self.overall[self.overall["measure"] == self.criteria[0].name]
        beaten = {*tests["first"][tests["outcome"] == HIGHER]}
        beaten |= {*tests["second"][tests["outcome"] == LOWER]}
        labels = [self.design.labels[setting] for setting in self.order]
        candidates = labels if len(labels) <= MAX_SETTINGS_FOR_ALL_PAIRS else []
        return next((label for label in candidates if label not in beaten), labels[0])


def compare(
    design: Design, criteria: list[Criterion], favoured: Mapping[str, Any] | None = None
) -> Comparison | None:
    """None with one setting. `favoured` is a setting that is always tested against the others."""
    if len(design.labels) < 2:
        return None
    order = best_first(design, criteria)
    label = setting_label(favoured) if favoured else None
    baseline = label if label in design.labels else None
    pairings = _pairs_to_test(design.labels, order[0], baseline)
    overall = [
        _overall_tests(design, pairings, criterion, weight=len(criteria) if position else 1)
        for position, criterion in enumerate(criteria)
    ]
    every = pd.concat(overall, ignore_index=True)
    by_block = _block_tests(design, pairings, criteria[0]) if len(design.blocks) > 1 else every[:0]
    return Comparison(design, criteria, order, every, by_block, effects(design, criteria), baseline)


def _pairs_to_test(labels: list[str], best: int, favoured: str | None) -> np.ndarray:
    settings = sorted(range(len(labels)), key=lambda setting: labels[setting] != favoured)
    if len(labels) <= MAX_SETTINGS_FOR_ALL_PAIRS:
        return np.array(list(combinations(settings, 2)))
    pairs = [(best, other) for other in settings if other != best]
    if labels[settings[0]] == favoured and settings[0] != best:
        pairs += [(settings[0], other) for other in settings[1:] if other != best]
    return np.array(pairs)


def _num_pairs(design: Design) -> int:
    """Any setting could have come out best, so all pairs count, whether tested or not."""
    return math.comb(len(design.labels), 2)


def _paired_tests(
    design: Design,
    pairings: np.ndarray,
    criterion: Criterion,
    matrices: list[np.ndarray],
    replicates: Any,
) -> pd.DataFrame:
    """`tables` are the scaled values, the plain ones, and the traces."""
    scaled, plain, traces = ([t[:, replicates][side] for side in pairings.T] for t in matrices)
    blocks = design.replicate_blocks[replicates]
    joint_level = LEVEL / _num_pairs(design)
    tests = contrast(scaled[0], scaled[1], blocks, criterion.is_time, joint_level)
    is_picked = len(design.labels) > MAX_SETTINGS_FOR_ALL_PAIRS
    estimates = mean_interval(differences(*plain), blocks, joint_level if is_picked else LEVEL)
    labels = np.array(design.labels, object)[pairings]
    named = {"first": labels[:, 0], "second": labels[:, 1], "measure": criterion.name}
    paired = block_sums(~np.isnan(scaled[0]) & ~np.isnan(scaled[1]), blocks)
    tests["difference"], tests["low"], tests["high"] = estimates
    tests["same_traces"], tests["seeds"] = same_traces(*traces), paired.max(axis=1)
    return pd.DataFrame(named).join(tests)


def _matrices(design: Design, criterion: Criterion) -> list[np.ndarray]:
    return [design.scaled(criterion), design.matrix(criterion.name), design.trace_hashes]


def _overall_tests(
    design: Design, pairings: np.ndarray, criterion: Criterion, weight: int
) -> pd.DataFrame:
    matrices, family_size = _matrices(design, criterion), _num_pairs(design)
    tests = _paired_tests(design, pairings, criterion, matrices, slice(None))
    tests["p_holm"] = holm(tests["p"], family_size, weight)
    tests = with_outcomes(tests, criterion, family_size * weight)
    diffs = differences(*(matrices[0][side] for side in pairings.T))
    tests = _with_scope(tests, _instance_differences(design, diffs), criterion, family_size, weight)
    place = design.blocks.iloc[0].to_dict() if len(design.blocks) == 1 else {}
    return tests.assign(**{name: place.get(name, ALL) for name in design.within})


def _instance_differences(design: Design, diffs: np.ndarray) -> np.ndarray:
    """The mean difference on each instance; infinite where one side failed more often."""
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
    """A finding is general if it still stands when each instance counts as one pair."""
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
    matrices = _matrices(design, criterion)
    bounds = np.searchsorted(design.replicate_blocks, np.arange(len(design.blocks) + 1))
    frames = [
        _paired_tests(design, pairings, criterion, matrices, slice(start, stop))
        for start, stop in pairwise(bounds)
    ]
    places = design.blocks.loc[design.blocks.index.repeat(len(pairings))].reset_index(drop=True)
    tests = pd.concat(frames, ignore_index=True).join(places)
    family_size = _num_pairs(design) * len(design.blocks)
    return with_outcomes(tests.assign(p_holm=holm(tests["p"], family_size)), criterion, family_size)
