"""A study with the paper's tables and claims, where its sweeps are the paper's."""

from pathlib import Path

import pandas as pd

from analysis.measures.per_run import measured
from analysis.paper.budget import BUDGET
from analysis.paper.claims import NOT_RUN, judge_claims
from analysis.paper.descriptions import DESCRIPTIONS, Description, RoutesDescription
from analysis.paper.extra_tables import FURTHER_SWEEPS, crews_plot, further_section
from analysis.paper.route_tables import routes_section
from analysis.paper.summary_tables import summary_section
from analysis.paper.verdicts import CONTRADICTED, DEPENDS
from analysis.report.content import Publication
from analysis.runs.results import Results
from analysis.tables.general import own_section, stems
from solver.common.templates import environment


def publication(results: Results) -> Publication:
    made = [sweep for sweep in results.sweeps if len(results.of_sweep(sweep).cells)]
    ours = [] if results.studies else made  # a comparison of studies is nobody's table
    tables = [
        t for t in DESCRIPTIONS if t.sweep in ours and _can_show(t, results.of_sweep(t.sweep).cells)
    ]
    further = [sweep for sweep in ours if sweep in FURTHER_SWEEPS]
    results = measured(results, BUDGET if tables or further else None)

    found = [
        summary_section(results, t) if isinstance(t, Description) else routes_section(results, t)
        for t in tables
    ]
    others = stems([sweep for sweep in made if sweep not in {table.sweep for table in tables}])
    for sweep, stem in others.items():
        found.append((further_section if sweep in further else own_section)(results, sweep, stem))
    sections = {section.table.stem: section for section in found if section}
    if not tables and not further:
        return Publication(results, sections)

    plots = {}
    if "crews" in further and (design := sections[others["crews"]].design):
        plots[others["crews"]] = crews_plot(design, others["crews"])
    claims = judge_claims(results)
    judged = claims[claims["evidence"] != NOT_RUN]
    template = environment(Path(__file__).parent).get_template("claims.html.jinja")
    findings = template.render(
        sections=sections,
        claims=judged.to_dict("records"),
        claims_not_run=claims[claims["evidence"] == NOT_RUN].to_dict("records"),
    )
    closing = [
        (f"Claim (section {c['section']}): {c['claim']} Verdict: {c['verdict']}.", c["evidence"])
        for c in judged.to_dict("records")
    ]
    files = {"claims.csv": claims.to_csv(index=False)}
    return Publication(results, sections, _headline(judged), findings, closing, files, plots)


def _can_show(table: Description | RoutesDescription, cells: pd.DataFrame) -> bool:
    """A table about a parameter needs an algorithm that has it; else the general table serves."""
    needed = table.compared if isinstance(table, Description) else ()
    return all(name in cells and cells[name].notna().any() for name in needed)


def _headline(judged: pd.DataFrame) -> list[str]:
    if judged.empty:
        return []

    def quoted(verdict: str) -> str:
        claims = judged["claim"][judged["verdict"] == verdict]
        return "; ".join(f'"{claim.rstrip(".")}"' for claim in claims)

    tally = "; ".join(
        f"{name}, {count}" for name, count in judged["verdict"].value_counts().items()
    )
    sentences = [f"These runs bear on {len(judged)} of the paper's claims: {tally}."]
    for verdict, opening in ((CONTRADICTED, "They contradict"), (DEPENDS, "The reading decides")):
        sentences += [f"{opening} {quoted(verdict)}."] if quoted(verdict) else []
    return sentences
