"""Builds a study's report, with the paper's tables and claims where they apply."""

from pathlib import Path

import pandas as pd

from analysis.measures.per_run import with_measures
from analysis.paper.budget import BUDGET
from analysis.paper.claims.catalogue import NOT_RUN, judge_claims
from analysis.paper.claims.verdicts import CONTRADICTED, DEPENDS
from analysis.paper.descriptions import TABLE_SPECS, RouteTableSpec, TableSpec
from analysis.paper.extra_tables import EXTRA_SWEEPS, extra_section, skill_mix_plot
from analysis.paper.route_tables import routes_section
from analysis.paper.summary_tables import summary_section
from analysis.report.content import Report
from analysis.runs.results import Results
from analysis.runs.routing import ROUTING
from analysis.tables.general import general_section, table_stems, with_measures_panel
from solver.common.templates import environment


def study_report(results: Results) -> Report:
    """Return a report with a section for each sweep that has runs.

    The paper's sweeps get the paper's tables, our extra experiments get theirs, and any other sweep
    gets the general table. If there are any of the first two kinds, the paper's claims are judged
    too. Only a study of technician routing that minimises the cost can have them.
    """
    with_runs = [sweep for sweep in results.sweeps if len(results.of_sweep(sweep).conditions)]
    asks_as_the_paper = results.run_set.kind is ROUTING and results.run_set.objective.minimises_cost
    # A merged comparison of studies gets the general table, whatever its sweeps.
    eligible = with_runs if asks_as_the_paper and not results.studies else []
    tables = [spec for spec in TABLE_SPECS if spec.sweep in eligible and _can_show(spec, results)]
    extra = [sweep for sweep in eligible if sweep in EXTRA_SWEEPS]
    results = with_measures(results, BUDGET if tables or extra else None)

    found = [
        with_measures_panel(summary_section(results, t))
        if isinstance(t, TableSpec)
        else routes_section(results, t)
        for t in tables
    ]
    tabled = {table.sweep for table in tables}
    others = table_stems([sweep for sweep in with_runs if sweep not in tabled])
    for sweep, stem in others.items():
        found.append((extra_section if sweep in extra else general_section)(results, sweep, stem))
    sections = {section.table.stem: section for section in found if section}
    if not tables and not extra:
        return Report(results, sections)

    plots = {}
    if "crews" in extra and (design := sections[others["crews"]].design):
        plots[others["crews"]] = skill_mix_plot(design, others["crews"])
    claims = judge_claims(results)
    judged = claims[claims["evidence"] != NOT_RUN]
    template = environment(Path(__file__).parent).get_template("claims.html.jinja")
    claims_html = template.render(
        sections=sections,
        claims=judged.to_dict("records"),
        claims_not_run=claims[claims["evidence"] == NOT_RUN].to_dict("records"),
    )
    statements = [
        (f"Claim (section {c['section']}): {c['claim']} Verdict: {c['verdict']}.", c["evidence"])
        for c in judged.to_dict("records")
    ]
    files = {"claims.csv": claims.to_csv(index=False)}
    return Report(results, sections, _headline(judged), claims_html, statements, files, plots)


def _can_show(table: TableSpec | RouteTableSpec, results: Results) -> bool:
    """Return whether the runs have the factors that one of the paper's tables compares.

    They may not, if the user chose an algorithm without that parameter. The general table then
    serves.
    """
    conditions = results.of_sweep(table.sweep).conditions
    needed = table.compared if isinstance(table, TableSpec) else ()
    return all(name in conditions and conditions[name].notna().any() for name in needed)


def _headline(judged: pd.DataFrame) -> list[str]:
    """Return the report's opening sentences, which count the claims by their verdicts.

    They quote the claims that are contradicted, and those that depend on how they are read.
    """
    if judged.empty:
        return []

    def quoted(verdict: str) -> str:
        claims = judged["claim"][judged["verdict"] == verdict]
        return "; ".join(f'"{claim.rstrip(".")}"' for claim in claims)

    counts = judged["verdict"].value_counts()
    tally = "; ".join(f"{name}, {count}" for name, count in counts.items())
    sentences = [f"These runs bear on {len(judged)} of the paper's claims: {tally}."]
    for verdict, opening in ((CONTRADICTED, "They contradict"), (DEPENDS, "The reading decides")):
        sentences += [f"{opening} {quoted(verdict)}."] if quoted(verdict) else []
    return sentences
