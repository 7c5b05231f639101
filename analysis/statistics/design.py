"""Lays runs out as a matrix for paired tests, and ranks the settings.

A setting is one combination of the factors that are compared, such as an algorithm with its
parameters. A block is one combination of the factors that are held fixed in a comparison: the
instance, and perhaps its rules. A replicate is one seed in one block. The matrix has a row for each
setting and a column for each replicate, so the runs in one column are paired.

In all of this package, lower is better: the values of a maximised objective are negated.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from analysis.runs.labels import combinations_of, setting_labels
from analysis.runs.objective import DECIMALS, MINIMUM_COST, Objective
from analysis.runs.run_set import RunSet
from analysis.statistics.basic import block_means, row_ranks

TIME_MARGIN = 10.0
"""Differences in time below this many per cent do not matter."""
SAME_TIME_RATIO = 1.2
"""Two times count as equal if the longer is at most this many times the shorter."""


@dataclass(frozen=True)
class Criterion:
    """A measure on which settings are tested."""

    name: str
    """The column of the runs that holds it."""
    phrase: str
    """Its name in a sentence."""
    margin: float
    """The difference, in per cent, below which none matters."""
    is_time: bool = False
    can_name_winner: bool = True
    """False if it is reported, but would be an unfair ground for naming a winner."""
    base_setting: str | None = None
    """The setting whose reference counts as 100%. By default, the lowest reference does."""
    objective: Objective = MINIMUM_COST
    """Its direction and its scale. Those of the default suit a time too."""


class Design:
    """Some runs, arranged as settings by replicates.

    The factors in `compared` make a setting, and the instance with those in `within` make a block.
    `settings` and `blocks` are frames of the distinct combinations, `labels` identifies the
    settings, and `names` has what readers are shown for them. `run_settings` and `run_blocks` hold
    the numbers of each run's setting and block, and `replicate_blocks` holds the block of each
    column of the matrix.
    """

    def __init__(self, run_set: RunSet, compared: Sequence[str], within: Sequence[str]) -> None:
        self.run_set, self.compared = run_set, tuple(compared)
        self.within = list(dict.fromkeys(("instance", *within)))
        settings, self.settings = combinations_of(run_set.conditions, compared)
        blocks, self.blocks = combinations_of(run_set.conditions, self.within)
        self.labels = setting_labels(self.settings)
        self.names = run_set.names.settings(self.settings)
        self.instances = self.blocks["instance"].unique()
        self.run_settings, self.run_blocks = run_set.by_run(settings), run_set.by_run(blocks)
        seeds, distinct = pd.factorize(run_set.runs["seed"], sort=True)
        replicates, self._run_replicates = np.unique(
            self.run_blocks * len(distinct) + seeds, return_inverse=True
        )
        self.replicate_blocks = replicates // len(distinct)

    def name_of(self, label: str) -> str:
        """Return what readers are shown for the label of a setting, or of one factor's value."""
        return self._names_by_label.get(label, label)

    def with_names(self, tests: pd.DataFrame) -> pd.DataFrame:
        """Return some tests with names in place of the labels of their two sides."""
        return tests.assign(**{side: tests[side].map(self.name_of) for side in ("first", "second")})

    @cached_property
    def _names_by_label(self) -> dict[str, str]:
        names = self.run_set.names
        found: dict[str, str] = {}
        for factor in self.compared:
            having = self.settings[self.settings[factor].notna()]
            # A parameter that only one of the algorithms has is shown with that algorithm.
            is_own = "algorithm" in having and having["algorithm"].nunique() == 1
            shown = having[list(dict.fromkeys(["algorithm", factor] if is_own else [factor]))]
            found |= dict(zip(setting_labels(having[[factor]]), names.settings(shown), strict=True))
        return found | dict(zip(self.labels, self.names, strict=True))

    @cached_property
    def is_grid(self) -> bool:
        """Whether several factors are compared, in every combination of their values."""
        if len(self.compared) < 2 or self.settings.isna().any(axis=None):
            return False
        return len(self.labels) == math.prod(self.settings.nunique().tolist())

    def matrix(self, name: str) -> np.ndarray:
        """Return a column of the runs as a matrix of settings by replicates.

        It is NaN where no run was made, or the run has no such value. A failed run is infinite, so
        that it is worse than any other.
        """
        runs = self.run_set.runs
        table = np.full((len(self.labels), len(self.replicate_blocks)), np.nan)
        values = np.where(runs["cost"].isna(), np.inf, runs[name].to_numpy(float))
        table[self.run_settings, self._run_replicates] = values
        return table

    def oriented(self, name: str, objective: Objective) -> np.ndarray:
        """Return a column's matrix in an objective's `unit`, and negated if that is maximised."""
        values = self.matrix(name)
        if not objective.is_cost:
            # The failures of such a setting would otherwise be all that it is compared on.
            values[self.lacks_objective] = np.nan
        return np.multiply(values, objective.sign / objective.unit, values, where=values != np.inf)

    def scaled(self, criterion: Criterion) -> np.ndarray:
        """Return a criterion's matrix, scaled so that its differences are in per cent.

        A value becomes a percentage of the reference, and a time 100 times its logarithm. If the
        objective allows no percentages, the values are only oriented.
        """
        objective = criterion.objective
        values = self.oriented(criterion.name, objective)
        if not objective.is_relative:
            return values
        if criterion.is_time:
            return 100 * np.log(values.clip(min=1 if "iterations" in criterion.name else 1e-6))
        references = self.matrix(objective.reference_column)
        if criterion.base_setting in self.labels:
            references = references[[self.labels.index(str(criterion.base_setting))]]
        references = np.fmin.reduce(references) / objective.unit
        return 100 * values / np.where(np.isfinite(references), references, 1)

    def mean_seconds(self) -> pd.Series:
        """Return the mean length of each setting's runs, indexed by its label."""
        means = self.run_set.runs["seconds"].groupby(self.run_settings).mean()
        return means.set_axis(self.labels).groupby(level=0).mean()

    @cached_property
    def trace_hashes(self) -> np.ndarray:
        """The matrix of the hashes of the runs' traces. Equal hashes mean identical runs."""
        return self.matrix("trace_hash")

    @cached_property
    def lacks_objective(self) -> np.ndarray:
        """For each setting, whether it has finished runs, but none with a value to compare."""
        counts = self.run_set.runs.groupby(self.run_settings)
        lacks = (counts["cost"].count() > 0) & (counts[self.run_set.objective.column].count() == 0)
        return lacks.to_numpy()

    @cached_property
    def has_same_problems(self) -> bool:
        """Whether all settings solve the same problems, and differ only in how they search."""
        problems = pd.DataFrame(self.matrix("problem")).replace(np.inf, np.nan)
        return not (problems.max() > problems.min()).any()

    @cached_property
    def has_gaps(self) -> bool:
        """Whether gaps to the references are worth showing.

        They are not if the settings solve different problems, or if each run is its own reference.
        """
        runs, reference_kind = self.run_set.runs, self.run_set.objective.reference_kind
        has_rivals = reference_kind != "study" or runs["problem"].nunique() < len(runs)
        return self.has_same_problems and has_rivals

    @cached_property
    def iteration_time_ratio(self) -> float:
        """How many times as long the slowest setting's iterations take as the fastest's."""
        runs = self.run_set.runs
        pace = (runs["seconds"] / runs["iterations"].clip(lower=1)).clip(lower=1e-12)
        # A busy machine only ever adds time, so the fast runs tell the most.
        paces = pace.groupby([self.run_settings, self.run_blocks]).quantile(0.1)
        by_setting = paces.map(np.log).unstack().dropna(axis="columns").mean(axis="columns")
        return float(np.exp(by_setting.max() - by_setting.min()))

    @cached_property
    def has_equal_pace(self) -> bool:
        """Whether iterations are a fair measure of time: one algorithm, at about one speed."""
        conditions = self.run_set.conditions
        one_code = conditions["algorithm"].nunique() == 1 and conditions["study"].nunique() <= 1
        return bool(one_code and self.iteration_time_ratio <= SAME_TIME_RATIO)

    def criteria(self, margin: float, base_setting: str | None = None) -> list[Criterion]:
        """Return the criteria to test: the objective and, if comparable, the time to the target."""
        objective = self.run_set.objective
        primary = Criterion(
            objective.column,
            objective.phrase,
            objective.margin(margin),
            base_setting=base_setting,
            objective=objective,
        )
        clock = "iterations" if self.has_equal_pace else "seconds"
        times = self.run_set.runs[f"{clock}_to_target"]
        if not self.run_set.has_targets or not self.has_same_problems or times.isna().any():
            return [primary]
        phrase = f"{clock} to the target{'' if objective.is_cost else ' cost'}"
        return [primary, Criterion(str(times.name), phrase, TIME_MARGIN, True)]


def values_or_ranks(values: np.ndarray) -> np.ndarray:
    """Return a matrix of settings by replicates in a form that can be averaged.

    That is the values themselves or, if a failed run has made one infinite, each value's rank
    within its replicate, scaled to lie between 0 and 1.
    """
    if not np.isinf(values).any():
        return values
    return (row_ranks(values.T).T - 0.5) / (~np.isnan(values)).sum(axis=0).clip(min=1)


def block_ranks(design: Design) -> np.ndarray:
    """Return the settings' ranks by their mean in each block, with NaN for those not run there."""
    starts = np.unique(design.replicate_blocks, return_index=True)[1]
    objective = design.run_set.objective
    blocks = np.split(design.oriented(objective.column, objective), starts[1:], axis=1)
    means = [_row_means(_shared_replicates(values_or_ranks(values))) for values in blocks]
    return row_ranks(np.array(means))


def best_first(design: Design, criteria: list[Criterion]) -> list[int]:
    """Return the settings' numbers, ordered by their mean on the first criterion.

    The other criteria break ties.
    """
    keys = []
    for criterion in criteria:
        values = _shared_replicates(values_or_ranks(design.scaled(criterion)))
        by_block = block_means(values, design.replicate_blocks)
        # Measure from each block's best, so that a setting gains nothing by missing a dear block.
        keys.append(_row_means(by_block - np.fmin.reduce(by_block)).round(DECIMALS))
    return [int(setting) for setting in np.lexsort(keys[::-1])]


def _shared_replicates(values: np.ndarray) -> np.ndarray:
    """Set to NaN the replicates that some setting lacks, as happens in a half-done study.

    If no replicate is shared by all the settings, keep them all.
    """
    present = ~np.isnan(values)
    complete = present[present.any(axis=1)].all(axis=0)
    return np.where(complete, values, np.nan) if complete.any() else values


def _row_means(rows: np.ndarray) -> np.ndarray:
    """Return the mean of each row, ignoring NaN, with no warning if a row has nothing else."""
    return pd.DataFrame(rows).mean(axis="columns").to_numpy()
