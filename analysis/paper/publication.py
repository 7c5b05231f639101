"""A study with the paper's tables and claims, where its sweeps are the paper's."""

from pathlib import Path

import pandas as pd

from analysis.measures.per_run import measured
from analysis.paper.budget import BUDGET
from analysis.paper.claims import NOT_RUN, judge_claims
from analysis.paper.descriptions import DESCRIPTIONS, Description, RoutesDescription
from analysis.paper.routes import routes_section
from analysis.paper.sections import summary_section
from analysis.paper.verdicts import CONTRADICTED
from analysis.report.publication import Publication
from analysis.runs.results import Results
from analysis.tables.manuscript import own_sections
from solver.plumbing.templates import environment


def publication(results: Results) -> Publication:
    tables = [table for table in DESCRIPTIONS if _can_show(table, results)]
    results = measured(results, BUDGET if tables else None)
    found = [
        summary_section(results, table)
        if isinstance(table, Description)
        else routes_section(results, table)
        for table in tables
    ]
    shown = {table.sweep for table in tables}
    others = [s for s in results.sweeps if s not in shown and len(results.of_sweep(s).cells)]
    sections = {each.table.stem: each for each in found + own_sections(results, others) if each}
    if not tables:
        return Publication(results, sections)

    claims = judge_claims(sections, results)
    judged = claims[claims["evidence"] != NOT_RUN]
    template = environment(Path(__file__).parent).get_template("claims.html.jinja")
    findings = template.render(
        sections=sections,
        claims=judged.to_dict("records"),
        claims_not_run=claims[claims["evidence"] == NOT_RUN].to_dict("records"),
    )
    closing = [
        (f"Claim (Table {c['table']}): {c['claim']} Verdict: {c['verdict']}.", c["evidence"])
        for c in judged.to_dict("records")
    ]
    files = {"claims.csv": claims.to_csv(index=False)}
    return Publication(results, sections, _headline(judged), findings, closing, files)


def _can_show(table: Description | RoutesDescription, results: Results) -> bool:
    """A table about a parameter needs an algorithm that has it; else the general table serves."""
    if results.studies or table.sweep not in results.sweeps:
        return False
    cells = results.of_sweep(table.sweep).cells
    needed = table.compared if isinstance(table, Description) else ()
    return len(cells) > 0 and all(name in cells and cells[name].notna().any() for name in needed)


def _headline(judged: pd.DataFrame) -> list[str]:
    if judged.empty:
        return []
    counts = judged["verdict"].value_counts().items()
    tally = "; ".join(f"{verdict}, {count}" for verdict, count in counts)
    contradicted = judged["claim"][judged["verdict"] == CONTRADICTED]
    quoted = "; ".join(f'"{claim.rstrip(".")}"' for claim in contradicted)
    return [
        f"These runs judge {len(judged)} of the paper's claims: {tally}.",
        f"They contradict {quoted or 'none'}.",
    ]
