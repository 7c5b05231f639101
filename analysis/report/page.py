"""Puts the findings, tables, plots and provenance into one page that needs no network."""

import base64
from pathlib import Path

from markupsafe import Markup

from analysis.plots.drawing import Plot
from analysis.runs.results import Results
from analysis.tables.table import Section
from solver.plumbing.templates import environment

MAX_ROWS = 500
MAX_FAILURES = 200


def render_report(
    results: Results,
    sections: dict[str, Section],
    plots: dict[str, list[Plot]],
    findings: str,
) -> str:
    templates = environment(Path(__file__).parent)
    templates.filters["data_uri"] = _data_uri
    failed = results.runs[results.runs["cost"].isna()]
    return templates.get_template("report.html.jinja").render(
        results=results,
        sections=sections,
        plots=plots,
        findings=Markup(findings),
        failures=failed.head(MAX_FAILURES).to_dict("records"),
        provenance=_provenance(results),
        max_rows=MAX_ROWS,
    )


def _data_uri(svg: str) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}"


def _provenance(results: Results) -> dict[str, str]:
    made = results.runs.dropna(subset="cost")
    seconds = made["seconds"].sum()
    facts = {
        "Command": results.command,
        "Runs": f"{len(made):,} made, {len(results.runs) - len(made):,} failed",
        "CPU time": f"{seconds:,.1f} s of search ({seconds / 3600:.2f} h), on one core a run",
        "Versions": "; ".join(sorted(made["versions"].unique())),
        "Hosts": ", ".join(sorted(made["host"].dropna().unique())),
        "Last run": "" if made.empty else f"{made['finished'].max():%Y-%m-%d %H:%M} UTC",
    }
    return {name: fact for name, fact in facts.items() if fact}
