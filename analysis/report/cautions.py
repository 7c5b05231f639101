"""What a reader must know before trusting the answer."""

import pandas as pd

from analysis.report.wording import MAX_NAMED
from analysis.statistics.comparisons import Comparison
from analysis.statistics.contrasts import HIGHER
from analysis.statistics.design import Design

UNEQUAL_TIME = 2.0


def study_cautions(made: int, unmade: int) -> list[str]:
    if not unmade:
        return []
    return [
        f"This is provisional: {unmade:,} of {made + unmade:,} runs are not made yet. The tests "
        "hold their level only if you do not stop the study on seeing them."
    ]


def section_cautions(design: Design, comparison: Comparison | None, is_contest: bool) -> list[str]:
    """`is_contest` if the answer names a winner, which could mislead."""
    runs = design.sample.runs
    cautions = [
        _counted(design, runs["cost"].isna(), "Failed runs, which count as the worst"),
        _counted(design, runs["overshot"], "Runs that overshot their time limit"),
    ]
    if is_contest and not design.has_same_problems:
        cautions.append(
            "The settings solve different problems, so a lower cost is no better search."
        )
    elif is_contest and comparison:
        cautions.append(_unequal_time(design, comparison))
    return [caution for caution in cautions if caution]


def _counted(design: Design, is_counted: pd.Series, what: str) -> str:
    counts = is_counted.groupby(design.run_settings).agg(["sum", "size"])
    counts = counts[counts["sum"] > 0].sort_values("sum", ascending=False, kind="stable")
    parts = []
    for setting, count, total in counts.head(MAX_NAMED).itertuples():
        whose = f" for {design.labels[setting]}" if len(design.labels) > 1 else ""
        parts.append(f"{count:,} of {total:,}{whose}")
    if len(counts) > MAX_NAMED:
        parts.append(f"and some for {len(counts) - MAX_NAMED:,} other settings")
    return f"{what}: {'; '.join(parts)}." if parts else ""


def _unequal_time(design: Design, comparison: Comparison) -> str:
    means = design.sample.runs["seconds"].groupby(design.run_settings).mean()
    seconds = pd.Series(means.to_numpy(), design.labels).groupby(level=0).mean()
    rivals = comparison.against(comparison.leader, comparison.criteria[0])
    runner_up, beats_all = rivals["first"].iloc[0], (rivals["outcome"] == HIGHER).all()
    if not beats_all or not seconds[comparison.leader] > UNEQUAL_TIME * seconds[runner_up] > 0:
        return ""
    ratio = seconds[comparison.leader] / seconds[runner_up]
    has_limit = "time_limit" in design.compared or design.sample.cells["time_limit"].notna().all()
    advice = "" if has_limit else " For a contest at equal time, set one time_limit."
    return f"{comparison.leader} took {ratio:,.1f} times as long as {runner_up}.{advice}"
