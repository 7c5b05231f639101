"""Runs laid out for pairing: a row for each setting, and a column for each seed in each block."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from analysis.runs.labels import combinations_of, setting_labels
from analysis.runs.run_set import NAME_COLUMNS, RULE_COLUMNS, RunSet, varying_within
from analysis.statistics.basic import DECIMALS, block_means, row_ranks

TIME_MARGIN = 10.0
"""Differences in time below this many per cent do not matter."""
SAME_TIME_RATIO = 1.2
"""Iterations are compared only if the slowest take at most this many times as long."""


@dataclass(frozen=True)
class Criterion:
    """A measure that settings are tested on. Lower is better."""

    name: str
    phrase: str
    margin: float
    is_time: bool = False
    can_name_winner: bool = True
    """False for one that is reported, but that would not be fair to name a winner by."""
    base_setting: str | None = None
    """The setting whose reference cost is 100%. By default, the lowest of them is."""


class Design:
    """`compared` are the factors that make a setting; `within`, those that make a block."""

    def __init__(self, run_set: RunSet, compared: Sequence[str], within: Sequence[str]) -> None:
        self.run_set, self.compared = run_set, tuple(compared)
        self.within = list(dict.fromkeys(("instance", *within)))
        settings, self.settings = combinations_of(run_set.conditions, compared)
        blocks, self.blocks = combinations_of(run_set.conditions, self.within)
        self.labels = setting_labels(self.settings)
        self.instances = self.blocks["instance"].unique()
        self.run_settings, self.run_blocks = run_set.by_run(settings), run_set.by_run(blocks)
        seeds, distinct = pd.factorize(run_set.runs["seed"], sort=True)
        replicates, self._run_replicates = np.unique(
            self.run_blocks * len(distinct) + seeds, return_inverse=True
        )
        self.replicate_blocks = replicates // len(distinct)

    def matrix(self, name: str) -> np.ndarray:
        """NaN where no run was made. A failed run is infinite, so worse than any other."""
        runs = self.run_set.runs
        table = np.full((len(self.labels), len(self.replicate_blocks)), np.nan)
        values = np.where(runs["cost"].isna(), np.inf, runs[name].to_numpy(float))
        table[self.run_settings, self._run_replicates] = values
        return table

    def scaled(self, criterion: Criterion) -> np.ndarray:
        """So that differences are in per cent: of the reference cost, or on the scale of logs."""
        values = self.matrix(criterion.name)
        if criterion.is_time:
            return 100 * np.log(values.clip(min=1 if "iterations" in criterion.name else 1e-6))
        references = self.matrix("reference")
        if criterion.base_setting in self.labels:
            references = references[[self.labels.index(str(criterion.base_setting))]]
        references = np.fmin.reduce(references)
        return 100 * values / np.where(np.isfinite(references) & (references > 0), references, 1)

    def mean_seconds(self) -> pd.Series:
        means = self.run_set.runs["seconds"].groupby(self.run_settings).mean()
        return means.set_axis(self.labels).groupby(level=0).mean()

    @cached_property
    def trace_hashes(self) -> np.ndarray:
        return self.matrix("trace_hash")

    @cached_property
    def has_same_problems(self) -> bool:
        """Whether the settings differ only in how they search."""
        problems = pd.DataFrame(self.matrix("problem")).replace(np.inf, np.nan)
        return not (problems.max() > problems.min()).any()

    def has_gaps(self, reference_kind: str) -> bool:
        """Gaps say nothing between different problems, or where each run is its own reference."""
        runs = self.run_set.runs
        has_rivals = reference_kind != "study" or runs["problem"].nunique() < len(runs)
        return self.has_same_problems and has_rivals

    @cached_property
    def iteration_time_ratio(self) -> float:
        """How many times as long one setting's iterations take as another's."""
        runs = self.run_set.runs
        pace = (runs["seconds"] / runs["iterations"].clip(lower=1)).clip(lower=1e-12)
        # A busy machine only ever adds time, so the fast runs tell the most.
        paces = pace.groupby([self.run_settings, self.run_blocks]).quantile(0.1)
        by_setting = paces.map(np.log).unstack().dropna(axis="columns").mean(axis="columns")
        return float(np.exp(by_setting.max() - by_setting.min()))

    @cached_property
    def has_equal_pace(self) -> bool:
        conditions = self.run_set.conditions
        one_code = conditions["algorithm"].nunique() == 1 and conditions["study"].nunique() <= 1
        return bool(one_code and self.iteration_time_ratio <= SAME_TIME_RATIO)

    def criteria(self, margin: float, base_setting: str | None = None) -> list[Criterion]:
        """The cost, and the time to the target if that can be compared."""
        cost = Criterion("cost", "cost", margin, base_setting=base_setting)
        clock = "iterations" if self.has_equal_pace else "seconds"
        times = self.run_set.runs[f"{clock}_to_target"]
        if not self.has_same_problems or times.isna().any():
            return [cost]
        return [cost, Criterion(str(times.name), f"{clock} to the target", TIME_MARGIN, True)]


def split_factors(run_set: RunSet) -> tuple[list[str], list[str]]:
    """What a study compares, and what it holds fixed in a comparison."""
    # What differs only from one instance to the next, as a file's own k does, is neither.
    factors = varying_within(run_set.conditions, ["instance"], run_set.factors())
    names = [name for name in factors if name in NAME_COLUMNS]
    if names:  # they stand for all that they settle
        factors = names + varying_within(run_set.conditions, ["instance", *names], factors)
    rules = [name for name in factors if name in RULE_COLUMNS]
    draws = [name for name in factors if name == "draw"]
    methods = [name for name in factors if name not in (*rules, *draws)]
    return (methods, ["instance", *rules, *draws]) if methods else (rules, ["instance", *draws])


def values_or_ranks(values: np.ndarray) -> np.ndarray:
    """Values that can be averaged: as they are or, if a run failed, their ranks in each trial."""
    if not np.isinf(values).any():
        return values
    return (row_ranks(values.T).T - 0.5) / (~np.isnan(values)).sum(axis=0).clip(min=1)


def block_ranks(design: Design) -> np.ndarray:
    """A row for each block: the settings' ranks by mean cost, and NaN for those not run there."""
    starts = np.unique(design.replicate_blocks, return_index=True)[1]
    blocks = np.split(design.matrix("cost"), starts[1:], axis=1)
    means = [_row_means(_shared_replicates(values_or_ranks(costs))) for costs in blocks]
    return row_ranks(np.array(means))


def best_first(design: Design, criteria: list[Criterion]) -> list[int]:
    """The settings by their mean on the first criterion. The others settle ties."""
    keys = []
    for criterion in criteria:
        values = _shared_replicates(values_or_ranks(design.scaled(criterion)))
        by_block = block_means(values, design.replicate_blocks)
        # Each block counts from its best, in case a setting is missing from some.
        keys.append(_row_means(by_block - np.fmin.reduce(by_block)).round(DECIMALS))
    return [int(setting) for setting in np.lexsort(keys[::-1])]


def _shared_replicates(values: np.ndarray) -> np.ndarray:
    """Only the trials that all settings have, if there are any: a half-done study has more."""
    present = ~np.isnan(values)
    complete = present[present.any(axis=1)].all(axis=0)
    return np.where(complete, values, np.nan) if complete.any() else values


def _row_means(rows: np.ndarray) -> np.ndarray:
    return pd.DataFrame(rows).mean(axis="columns").to_numpy()
