"""Decides which tables and figures for a manuscript a study gets, and adds them to its report."""

from dataclasses import replace
from functools import partial

from analysis.manuscript.anytime import primal_integral_table
from analysis.manuscript.instance_table import instance_table
from analysis.manuscript.methods import methods_paragraph
from analysis.plots.selection import ranking_plots
from analysis.report.content import Report
from analysis.runs.results import Results
from analysis.tables.formats import markdown_text
from analysis.tables.latex import latex_text
from analysis.tables.table import Fold, Section


def with_manuscript(report: Report) -> Report:
    """Return the report with the methods paragraph, and each section's further tables and plots."""
    sections = {
        stem: replace(section, folds=[*section.folds, *_folds(section, report.results)])
        for stem, section in report.sections.items()
    }
    methods = methods_paragraph(report)
    files = {"methods.md": f"{markdown_text(methods)}\n", "methods.tex": f"{latex_text(methods)}\n"}
    fold = Fold("A methods paragraph to paste (methods.md, methods.tex)", [methods])
    return replace(
        report, sections=sections, folds=[*report.folds, fold], files=report.files | files
    )


def _folds(section: Section, results: Results) -> list[Fold]:
    """Return a section's further folds.

    All of them rank ways of solving the same problems. A section that has chosen its own plots
    asks a narrower question, and gets none unless there are published figures to show.
    """
    design, comparison, stem = section.design, section.comparison, section.table.stem
    if design is None or not design.has_same_problems:
        return []
    if design.run_set.runs[design.run_set.objective.column].isna().all():
        return []
    is_open, order = section.plot_kinds is None, comparison.order if comparison else [0]
    published = [
        row for row in results.stored.notes["published"] if row["instance"] in design.instances
    ]
    folds = []
    if published or (is_open and len(design.instances) > 1):
        table = instance_table(design, order, published, results, f"{stem}_instances")
        folds.append(Fold("Best, mean, gap and time on each instance", tables=[table]))
    if is_open and comparison:
        draw = partial(ranking_plots, comparison, stem)
        folds.append(Fold("Which setting does best on most instances?", draw=draw))
        if anytime := primal_integral_table(design, results, f"{stem}_primal_integral"):
            folds.append(Fold("Which setting finds good solutions soonest?", tables=[anytime]))
    return folds
