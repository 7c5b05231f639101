"""A study with the paper's tables and claims, where its sweeps are the paper's."""

from pathlib import Path

from analysis.paper.claims import NOT_RUN, judge_claims
from analysis.paper.descriptions import DESCRIPTIONS, Description
from analysis.paper.routes import routes_section
from analysis.paper.sections import summary_section
from analysis.report.publish import Publication
from analysis.runs.results import Results
from analysis.tables.summaries import own_sections
from analysis.tables.table import Section
from solver.plumbing.templates import environment


def publication(results: Results) -> Publication:
    sections = build_sections(results)
    claims = judge_claims(sections, results)
    judged = claims[claims["evidence"] != NOT_RUN].to_dict("records")
    template = environment(Path(__file__).parent).get_template("claims.html.jinja")
    findings = template.render(
        sections=sections,
        claims=judged,
        claims_not_run=claims[claims["evidence"] == NOT_RUN].to_dict("records"),
    )
    closing = [
        (f"Claim (Table {c['table']}): {c['claim']} Verdict: {c['verdict']}.", c["evidence"])
        for c in judged
    ]
    files = {"claims.csv": claims.to_csv(index=False)}
    return Publication(results, sections, findings, closing, files)


def build_sections(results: Results) -> dict[str, Section]:
    tables = [t for t in DESCRIPTIONS if t.sweep in results.sweeps and _can_show(t, results)]
    sections = [
        summary_section(results, table)
        if isinstance(table, Description)
        else routes_section(results, table)
        for table in tables
    ]
    shown = {table.sweep for table in tables}
    sections += own_sections(results, [sweep for sweep in results.sweeps if sweep not in shown])
    return {section.table.stem: section for section in sections if section}


def _can_show(table: object, results: Results) -> bool:
    """A table about a parameter needs an algorithm that has it; else the general table serves."""
    return not isinstance(table, Description) or all(n in results.runs for n in table.compared)
