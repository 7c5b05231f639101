"""`Report`, which holds all that is said about a study, and the cautions that go with its answers.

A section is one table with its tests. A caution is something that a reader must know before
trusting an answer, such as that runs failed.
"""

from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from analysis.report.answer import answer
from analysis.report.wording import MAX_NAMED, in_sentence
from analysis.runs.results import Results
from analysis.statistics.comparisons import Comparison
from analysis.statistics.contrasts import HIGHER
from analysis.statistics.design import Design
from analysis.tables.table import Fold, Plot, Section, Table, count_text

MAX_OPENING_ANSWERS = 3
"""A report of several tables and no headline opens with the answers of this many."""
ROUNDING_GAP = 0.005
"""A run this many per cent better than a best known cost may differ only by its rounding."""
UNEQUAL_TIME = 2.0
"""A winner gets a caution if its runs take more than this many times as long as the runner-up's."""


@dataclass(frozen=True)
class Conclusion:
    """The paragraphs that answer a study's or a table's question, with their cautions."""

    answer: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Report:
    """A study's tables and conclusions, in no particular format.

    The fields after `sections` let a tuning or the paper's replication add content of its own.
    """

    results: Results
    sections: dict[str, Section]
    """The sections in order, by the name of their table's files."""
    headline: list[str] = field(default_factory=list)
    """Paragraphs that open the report, unless its only table has an answer of its own."""
    extra_html: str = ""
    """HTML that is inserted into report.html as it is."""
    statements: list[tuple[str, str]] = field(default_factory=list)
    """Statements that end the text for the terminal, each with its evidence."""
    files: dict[str, str] = field(default_factory=dict)
    """The contents of further files for the study's folder, by their names."""
    plots: dict[str, list[Plot]] = field(default_factory=dict)
    """Further plots, under the same keys as `sections`."""
    cautions: list[str] = field(default_factory=list)
    """Further cautions about the study as a whole."""
    facts: dict[str, str] = field(default_factory=dict)
    """Facts of how the runs were made, which replace those of the same name in report.html."""
    brief: Table | None = None
    """The one table that follows the opening. If it is given, the terminal shows no section."""
    folds: list[Fold] = field(default_factory=list)
    """Details on the study as a whole, which follow the sections in report.html."""

    @property
    def tables(self) -> list[Table]:
        """All the tables that are saved as files."""
        parts: list[Section | Fold] = [*self.sections.values(), *self.folds]
        return [table for part in parts for table in part.tables]

    @property
    def opening(self) -> Conclusion:
        """The conclusion that opens the report."""
        cautions = _study_cautions(self.results) + self.cautions
        if len(self.sections) == 1:
            (only,) = self._by_section.values()
            return Conclusion(only.answer or self.headline, cautions + only.cautions)
        firsts = [each.answer[0] for each in self._by_section.values() if each.answer]
        return Conclusion(self.headline or firsts[:MAX_OPENING_ANSWERS], cautions)

    @property
    def conclusions(self) -> dict[str, Conclusion]:
        """The conclusion under each table. It is empty for an only table, as it is the opening."""
        has_several = len(self.sections) > 1
        return self._by_section if has_several else dict.fromkeys(self.sections, Conclusion())

    @cached_property
    def _by_section(self) -> dict[str, Conclusion]:
        """The conclusion of each section, worked out only once."""
        return {stem: _conclusion(section) for stem, section in self.sections.items()}


def _conclusion(section: Section) -> Conclusion:
    """Return a section's answer, which is its own if it has one, and its cautions."""
    design, comparison = section.design, section.comparison
    if design is None:
        return Conclusion(section.answer or [])
    return Conclusion(
        answer(design, comparison) if section.answer is None else section.answer,
        _section_cautions(design, comparison, is_ranked=section.answer is None),
    )


def _study_cautions(results: Results) -> list[str]:
    """Return the runner's warnings, and cautions on beaten records and on runs not yet made."""
    warnings = [*results.stored.notes["warnings"], *_beaten_references(results)]
    made, unmade = len(results.run_set.runs), results.unmade
    if not unmade:
        return warnings
    return [
        *warnings,
        f"This is provisional: {unmade:,} of {made + unmade:,} runs are not made yet. The tests "
        "hold their level only if you do not stop the study on seeing them.",
    ]


def _beaten_references(results: Results) -> list[str]:
    """Return the caution that some runs are better than the best known cost, if any are."""
    run_set, cost = results.run_set, results.run_set.cost
    if cost.reference_kind == "study" or not run_set.has_targets:
        return []
    runs = run_set.runs
    gaps = pd.Series(cost.gaps(runs["cost"], runs[cost.reference_column]), runs.index)
    if not (count := (gaps < -(ROUNDING_GAP if cost.is_relative else 0)).sum()):
        return []
    best = run_set.runs_with("instance").iloc[int(gaps.argmin())]
    found, known = (
        f"{best[name]:,{cost.value_format}}" for name in ("cost", cost.reference_column)
    )
    return [
        f"{count_text(count, 'run')} beat the best known {cost.phrase}, such as {found} against "
        f"{known} on {run_set.names.value('instance', best['instance'])}. That is a record only "
        "if the known figure is for the same rules and rounding, and the checker is right."
    ]


def _section_cautions(design: Design, comparison: Comparison | None, is_ranked: bool) -> list[str]:
    """Return the cautions for one table: failed, unmeasured and late runs, and unfair contests.

    `is_ranked` says that the answer may name a winner, which an unfair contest would make
    misleading.
    """
    runs, objective = design.run_set.runs, design.run_set.objective
    failed = runs["cost"].isna()
    unmeasured = runs[objective.column].isna() & ~failed
    cautions = [
        _count_by_setting(
            design,
            failed,
            "Failed runs count as the worst in the tests, and are left out of the means",
        ),
        _count_by_setting(
            design, unmeasured, f"Runs that gave no value of {objective.phrase} are left out"
        ),
        _count_by_setting(design, runs["overshot"], "Some runs overshot their time limit"),
    ]
    if is_ranked and not design.has_same_problems:
        better = "a lower cost" if objective.minimises_cost else "a better value"
        cautions.append(
            f"The settings solve different problems, so {better} does not show a better algorithm."
        )
    elif is_ranked and comparison and objective.column != "seconds":
        cautions.append(_unequal_time(design, comparison))
    return [caution for caution in cautions if caution]


def _count_by_setting(design: Design, is_counted: pd.Series, what: str) -> str:
    """Say how many runs of each setting are marked in `is_counted`, or return "" if none is."""
    counts = is_counted.groupby(design.run_settings).agg(["sum", "size"])
    counts = counts[counts["sum"] > 0].sort_values("sum", ascending=False, kind="stable")
    parts = []
    for setting, count, total in counts.head(MAX_NAMED).itertuples():
        whose = f" for {design.names[setting]}" if len(design.labels) > 1 else ""
        parts.append(f"{count:,} of {total:,}{whose}")
    if len(counts) > MAX_NAMED:
        parts.append(f"and some for {len(counts) - MAX_NAMED:,} other settings")
    return f"{what}: {'; '.join(parts)}." if parts else ""


def _unequal_time(design: Design, comparison: Comparison) -> str:
    """Return the caution that the winner ran much longer than the runner-up, or ""."""
    seconds = design.mean_seconds()
    rivals = comparison.against(comparison.leader, comparison.criteria[0])
    runner_up, beats_all = rivals["first"].iloc[0], (rivals["outcome"] == HIGHER).all()
    if not beats_all or not seconds[comparison.leader] > UNEQUAL_TIME * seconds[runner_up] > 0:
        return ""
    ratio = seconds[comparison.leader] / seconds[runner_up]
    limits = design.run_set.conditions["time_limit"]
    has_limit = "time_limit" in design.compared or limits.notna().all()
    advice = "" if has_limit else " To compare them at equal time, set time_limit."
    winner, second = (
        in_sentence(design.name_of(label)) for label in (comparison.leader, runner_up)
    )
    return f"The runs of {winner} took {ratio:,.1f} times as long as those of {second}.{advice}"
