"""Builds a study's report, with the paper's tables and claims where they apply."""

from pathlib import Path

from analysis.measures.per_run import with_measures
from analysis.paper.answers import with_answer
from analysis.paper.budget import BUDGET
from analysis.paper.claims.catalogue import Judgement, claims_frame, judge_claims
from analysis.paper.descriptions import TABLE_SPECS, RouteTableSpec, TableSpec
from analysis.paper.extra_tables import EXTRA_SWEEPS, extra_section, skill_mix_plot
from analysis.paper.overview import POST_HOC_NOTE, headline, marked, overview_table
from analysis.paper.route_tables import routes_section
from analysis.paper.summary_tables import summary_section
from analysis.report.content import Report
from analysis.runs.results import Results
from analysis.runs.routing import ROUTING
from analysis.tables.general import general_section, table_stems, with_measures_panel
from solver.common.templates import environment

MAX_TABLES_PRINTED = 2
"""With more tables than this, the terminal shows an overview in their place."""
MAX_CLAIMS_EXPLAINED = 3
"""With more claims than this, the terminal has their verdicts, and leaves out the evidence."""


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
    judgements = judge_claims(results)
    judged = [each for each in judgements if each.is_run]
    for table in tables:
        if isinstance(table, TableSpec):
            stem = f"table{table.number}"
            sections[stem] = with_answer(sections[stem], table, judgements)
    template = environment(Path(__file__).parent).get_template("claims.html.jinja")
    claims_html = template.render(
        sections=sections,
        judged=judged,
        not_run=[each for each in judgements if not each.is_run],
        marked=marked,
        post_hoc_note=POST_HOC_NOTE,
    )
    files = {"claims.csv": claims_frame(judgements).to_csv(index=False)}
    opening = headline(sections, judged)
    overview = overview_table(sections, judged) if len(sections) > MAX_TABLES_PRINTED else None
    if overview and not tables:
        # The overview then has few rows, so our own experiments speak for themselves.
        opening[:0] = [
            f"{results.sweeps[sweep] or sweep}. {answer[0]}"
            for sweep, stem in others.items()
            if (answer := sections[stem].answer)
        ]
    statements = [] if overview else _statements(judged)
    return Report(results, sections, opening, claims_html, statements, files, plots, brief=overview)


def _statements(judged: list[Judgement]) -> list[tuple[str, str]]:
    """Return the claims' verdicts for the terminal, each with its evidence if they are few."""
    are_few = len(judged) <= MAX_CLAIMS_EXPLAINED
    statements = [
        (
            f'The paper claims: "{each.claim.text}" Verdict: {marked(each, each.conclusion)}.',
            each.evidence if are_few else "",
        )
        for each in judged
    ]
    notes = [POST_HOC_NOTE] if any(each.rests_on_a_later_choice for each in judged) else []
    notes += [] if are_few else ["report.html and claims.csv have the evidence."]
    return [*statements, (" ".join(notes), "")] if notes else statements


def _can_show(table: TableSpec | RouteTableSpec, results: Results) -> bool:
    """Return whether the runs have the factors that one of the paper's tables compares.

    They may not, if the user chose an algorithm without that parameter. The general table then
    serves.
    """
    conditions = results.of_sweep(table.sweep).conditions
    needed = table.compared if isinstance(table, TableSpec) else ()
    return all(name in conditions and conditions[name].notna().any() for name in needed)
