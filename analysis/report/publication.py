"""All that is said about a study."""

from dataclasses import dataclass, field
from functools import cached_property

from analysis.plots.drawing import Plot
from analysis.report.answer import MAX_SENTENCES, answer
from analysis.report.cautions import section_cautions, study_cautions
from analysis.runs.results import Results
from analysis.tables.table import Section


@dataclass(frozen=True)
class Summary:
    answer: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Publication:
    """A study's tables, and what a layer above adds to the report, the terminal and the folder."""

    results: Results
    sections: dict[str, Section]
    headline: list[str] = field(default_factory=list)
    """Sentences that open a study of several tables."""
    findings: str = ""
    """As HTML."""
    closing: list[tuple[str, str]] = field(default_factory=list)
    """Statements for the terminal, each with its evidence."""
    files: dict[str, str] = field(default_factory=dict)
    plots: dict[str, list[Plot]] = field(default_factory=dict)
    """Further plots, by the stem of their table."""
    cautions: list[str] = field(default_factory=list)

    @property
    def opening(self) -> Summary:
        cautions = (
            study_cautions(len(self.results.sample.runs), self.results.unmade) + self.cautions
        )
        if len(self.sections) == 1:
            (only,) = self._summaries.values()
            return Summary(only.answer or self.headline, cautions + only.cautions)
        firsts = [summary.answer[0] for summary in self._summaries.values() if summary.answer]
        return Summary(self.headline or firsts[:MAX_SENTENCES], cautions)

    @property
    def summaries(self) -> dict[str, Summary]:
        """What goes with each table. That of an only table is the opening."""
        return (
            self._summaries if len(self.sections) > 1 else dict.fromkeys(self.sections, Summary())
        )

    @cached_property
    def _summaries(self) -> dict[str, Summary]:
        return {stem: _summary(section) for stem, section in self.sections.items()}


def _summary(section: Section) -> Summary:
    design, comparison = section.design, section.comparison
    if design is None:
        return Summary(section.answer or [])
    return Summary(
        answer(design, comparison) if section.answer is None else section.answer,
        section_cautions(design, comparison, is_contest=section.answer is None),
    )
