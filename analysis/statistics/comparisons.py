"""Summaries of settings, and the tests between them, as tidy frames."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from analysis.statistics import basic as statistics
from analysis.statistics.basic import LEVEL, MIN_PAIRS, TIE, Friedman

MAX_SETTINGS_FOR_ALL_PAIRS = 6

LOWER, HIGHER, UNCLEAR, TOO_FEW = "lower", "higher", "not distinguishable", "too few pairs"


def is_missing(value: Any) -> bool:
    return value is None or value != value


def show_value(value: Any) -> str:
    if is_missing(value):
        return "none"
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def setting_label(setting: Mapping[str, Any]) -> str:
    """`hsats, rand=0.1`. Parameters that the algorithm does not have are left out."""
    parts = [
        str(value) if name in ("algorithm", "instance") else f"{name}={show_value(value)}"
        for name, value in setting.items()
        if not is_missing(value)
    ]
    return ", ".join(parts) or "default"


def setting_labels(frame: pd.DataFrame, columns: Sequence[str]) -> list[str]:
    rows: list[Any] = frame[list(columns)].to_dict("records") or [{}] * len(frame)
    return [setting_label(row) for row in rows]


def groups(frame: pd.DataFrame, columns: Sequence[str]) -> Iterator[tuple[dict[str, Any], Any]]:
    """The rows of each combination of the columns' values, in order of appearance."""
    if not columns:
        yield {}, frame
        return
    for values, rows in frame.groupby(list(columns), dropna=False, sort=False):
        yield dict(zip(columns, values, strict=True)), rows


def summarise(runs: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    summary = (
        runs.assign(failed=runs["cost"].isna())
        .groupby(list(keys), dropna=False, sort=False)
        .agg(
            n=("cost", "count"),
            failed=("failed", "sum"),
            best=("cost", "min"),
            mean=("cost", "mean"),
            sd=("cost", "std"),
            technicians=("technicians", "mean"),
            seconds=("seconds", "mean"),
            iterations_to_best=("iterations_to_best", "median"),
        )
        .reset_index()
    )
    summary["sd"] = summary["sd"].mask(summary["sd"] < TIE, 0.0)
    cv = (summary["sd"] / summary["mean"]).mask(summary["sd"] == 0, 0.0)
    summary.insert(list(summary).index("sd") + 1, "cv", cv)
    return summary


def compare(
    runs: pd.DataFrame, within: Sequence[str], compared: Sequence[str], reference: Mapping[str, Any]
) -> pd.DataFrame:
    """Paired tests of the settings of `compared`, for each combination of `within`.

    A few settings are compared pair by pair; of many, each meets the reference, or else the first.
    Where most costs tie, a second row tests the iterations that the tied runs needed.
    """
    rows: list[dict[str, Any]] = []
    for place, block in groups(runs, within) if compared else ():
        costs, iterations = _by_pair(block, compared)
        for first, second in _pairings(list(costs), setting_label(reference)):
            names = place | {"first": first, "second": second}
            test = statistics.paired(costs[first], costs[second])
            rows.append(names | {"measure": "cost"} | asdict(test))
            if test.ties and 2 * test.ties >= test.pairs and not _mixes_algorithms(block):
                tied = abs(costs[first] - costs[second]) < TIE
                test = statistics.paired(iterations[first][tied], iterations[second][tied])
                rows.append(names | {"measure": "iterations"} | asdict(test))
    for row, p in zip(rows, statistics.holm([row["p"] for row in rows]), strict=True):
        row |= {"p_holm": p, "outcome": outcome(row["pairs"], row["effect"], p)}
    return pd.DataFrame(rows)


def outcome(pairs: int, effect: float | None, p: float | None) -> str:
    """How the first stands to the second."""
    if pairs < MIN_PAIRS or p is None or effect is None:
        return TOO_FEW
    return UNCLEAR if p >= LEVEL else LOWER if effect < 0 else HIGHER


def _mixes_algorithms(block: pd.DataFrame) -> bool:
    """Whether iteration counts cannot be compared, since they mean different work."""
    algorithms = set(block["algorithm"])
    return len(algorithms) > 1 and not algorithms <= {"hsats", "ls_sa", "ls"}


def _by_pair(block: pd.DataFrame, compared: Sequence[str]) -> list[dict[str, np.ndarray]]:
    """Each setting's costs, and its iterations, by seed. In a block, a seed has one draw."""
    settings, labels = pd.factorize(np.array(setting_labels(block, compared), dtype=object))
    seeds, distinct_seeds = pd.factorize(block["seed"])
    tables = []
    for measure in ("cost", "iterations_to_best"):
        table = np.full((len(labels), len(distinct_seeds)), np.nan)
        table[settings, seeds] = block[measure]
        tables.append(dict(zip(labels, table, strict=True)))
    return tables


def _pairings(labels: list[str], reference: str) -> list[tuple[str, str]]:
    ordered = sorted(labels, key=lambda label: label != reference)
    if len(ordered) <= MAX_SETTINGS_FOR_ALL_PAIRS:
        return list(combinations(ordered, 2))
    return [(ordered[0], other) for other in ordered[1:]]


def rank(
    summary: pd.DataFrame, within: Sequence[str], compared: Sequence[str]
) -> tuple[pd.DataFrame, Friedman] | None:
    """Each setting's mean rank, over the combinations of `within` that all settings have."""
    if not compared:
        return None
    blocks, settings = setting_labels(summary, within), setting_labels(summary, compared)
    means = summary.assign(block=blocks, setting=settings).pivot_table(
        "mean", "block", "setting", sort=False
    )
    means = means.dropna()
    if means.empty or means.shape[1] < 2:
        return None
    test = statistics.friedman(means)
    ranks = {"setting": list(means), "mean_rank": test.mean_ranks, "instances": len(means)}
    return pd.DataFrame(ranks).assign(friedman=test.statistic, p=test.p), test
