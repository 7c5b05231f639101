"""Tests each parameter of a grid as a whole, averaged over the other parameters.

A level is one value of a parameter. A replicate is one seed on one instance, and a criterion is
what is compared, such as the cost.
"""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from analysis.runs.labels import combinations_of, setting_labels
from analysis.statistics.basic import LEVEL, friedman_test, holm, signed_rank
from analysis.statistics.contrasts import (
    DECISIVE,
    TOO_FEW,
    UNCLEAR,
    all_tied,
    bases,
    contrast,
    differences,
    is_slight,
    of_second,
    same_traces,
    with_outcomes,
)
from analysis.statistics.design import Criterion, Design, values_or_ranks

MATTERS, SLIGHT = "matters", "slight"
"""The findings on a parameter whose effect is significant, and beyond the margin or within it."""


def effects(design: Design, criteria: list[Criterion]) -> pd.DataFrame:
    """Return a row for each criterion and parameter, which sets its worst level against its best.

    The frame is empty unless at least two factors are compared.
    """
    grids = dict(_level_grids(design)) if len(design.compared) > 1 else {}
    frames = []
    for position, criterion in enumerate(criteria if grids else []):
        values, weight = design.scaled(criterion), len(criteria) if position else 1
        rows = [_test_effect(design, name, grid, values, criterion) for name, grid in grids.items()]
        tests = pd.concat(rows, ignore_index=True)
        tests["p_holm"] = holm(tests["p"], weight=weight)
        family_size, least_p = len(tests) * weight, tests.pop("least_p")
        tests = with_outcomes(tests, criterion, family_size)
        # With more than two levels, Friedman's test needs fewer replicates than Wilcoxon's.
        has_enough = (tests["outcome"] == TOO_FEW) & (least_p * family_size < LEVEL)
        tests.loc[has_enough, ["outcome", "seeds_needed"]] = UNCLEAR, np.nan
        frames.append(tests)
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()


def findings(tests: pd.DataFrame, criterion: Criterion) -> dict[str, str]:
    """Return for each parameter `MATTERS`, `SLIGHT`, or else the outcome of its test."""
    tests = of_second(tests[tests["measure"] == criterion.name])
    found = tests["outcome"].mask(tests["outcome"].isin(DECISIVE), MATTERS)
    found = found.mask(is_slight(tests, criterion), SLIGHT)
    return dict(zip(tests["parameter"], found, strict=True))


def levels_near_best(design: Design, name: str, criterion: Criterion) -> list[str]:
    """Return the labels of a parameter's middle levels that are not clearly worse than its best.

    Each level but the worst is tested against the best, with a correction for all pairs of levels.
    """
    grid = dict(_level_grids(design))[name]
    ranked = _level_means(design.scaled(criterion)[grid])
    best, *others, _ = np.argsort(ranked.sum(axis=1), kind="stable")
    if not others:
        return []
    _, p = signed_rank(differences(ranked[others], ranked[[best]]))
    near = np.array(others)[holm(p, math.comb(len(grid), 2)) >= LEVEL]
    return setting_labels(design.settings.loc[grid[near, 0], [name]])


def _level_means(cube: np.ndarray) -> np.ndarray:
    """Return each level's mean over the other parameters, in each replicate that all levels have.

    If any run failed, they are means of ranks.
    """
    ranked = values_or_ranks(cube.reshape(len(cube), -1)).reshape(cube.shape).mean(axis=1)
    return np.asarray(ranked[:, ~np.isnan(ranked).any(axis=0)])


def _level_grids(design: Design) -> Iterator[tuple[str, np.ndarray]]:
    """Yield each parameter's name, with a matrix of the numbers of the settings that test it.

    The matrix has a row for each level, and a column for each combination of the other parameters
    that was run with all those levels.
    """
    for name in design.compared:
        levels, _ = combinations_of(design.settings, [name])
        others, _ = combinations_of(design.settings, [n for n in design.compared if n != name])
        places = pd.DataFrame({"level": levels, "other": others, "setting": design.settings.index})
        places = places[places.duplicated("other", keep=False)]
        grid = places.pivot(index="level", columns="other", values="setting").dropna(axis="columns")
        if not grid.empty:
            yield name, grid.to_numpy(int)


def _test_effect(
    design: Design, name: str, grid: np.ndarray, values: np.ndarray, criterion: Criterion
) -> pd.DataFrame:
    """Return one row that tests whether a parameter's levels differ.

    The difference is its worst level minus its best. The p-value is Friedman's over all levels, or
    Wilcoxon's if there are two. `least_p` is the smallest that Friedman's test could have given.
    """
    # The axes are the levels, the combinations of the other parameters, and the replicates.
    cube = values[grid]
    ranked = _level_means(cube)
    order = np.argsort(ranked.sum(axis=1), kind="stable")
    best, worst = order[0], order[-1]

    # The interval is widened, because these two levels were picked from all pairs.
    joint_level = LEVEL / math.comb(len(grid), 2)
    sides = _finished_means(cube[worst], cube[best])
    test = contrast(*sides, design.replicate_blocks, criterion.is_time, joint_level)
    replicates, traces = ranked.shape[1], design.trace_hashes[grid].reshape(len(grid), -1)
    if replicates:
        one_block = np.zeros(replicates)
        on_ranks = contrast(ranked[[worst]], ranked[[best]], one_block, criterion.is_time)
        test[["effect", "p"]] = on_ranks[["effect", "p"]]
    if len(grid) > 2:
        test["p"] = friedman_test(ranked.T).p if replicates > 1 else np.nan
    failed = np.isinf(cube[[worst, best]])
    labels = setting_labels(design.settings.loc[grid[[worst, best], 0], [name]])
    named = {"parameter": name, "measure": criterion.name, "first": labels[0], "second": labels[1]}
    freedom, by_level = len(grid) - 1, cube.reshape(len(grid), -1)
    is_tied = criterion.is_time or all_tied(by_level[:1], by_level[1:]).all()
    test = test.assign(
        **bases(*sides, design.replicate_blocks, criterion),
        pairs=replicates,
        only_first_failed=(failed[0] & ~failed[1]).sum(),
        only_second_failed=(failed[1] & ~failed[0]).sum(),
        same_traces=bool(same_traces(traces[:1], traces[1:]).all() and is_tied),
        seeds=replicates // len(design.blocks),
        least_p=special.chdtrc(freedom, replicates * freedom) if freedom > 1 else 1.0,
    )
    return pd.DataFrame([named]).join(test)


def _finished_means(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return two levels' means in each replicate, over the combinations in which both finished."""
    both = np.isfinite(first) & np.isfinite(second)
    counts = np.where(both.any(axis=0), both.sum(axis=0), np.nan)
    first, second = (np.where(both, side, 0).sum(axis=0, keepdims=True) for side in (first, second))
    return first / counts, second / counts
