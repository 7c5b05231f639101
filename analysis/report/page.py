"""Puts the answer, tables, plots and provenance into one page that needs no network."""

import base64
from pathlib import Path

import pyarrow.compute as pc
from markupsafe import Markup

from analysis.plots.drawing import Plot
from analysis.report.publication import Publication
from analysis.runs.results import Results
from solver.common.templates import environment

MAX_ROWS = 500
MAX_FAILURES = 200


def render_report(publication: Publication, plots: dict[str, list[Plot]]) -> str:
    templates = environment(Path(__file__).parent)
    templates.filters["data_uri"] = _data_uri
    results = publication.results
    return templates.get_template("report.html.jinja").render(
        results=results,
        opening=publication.opening,
        sections=publication.sections,
        summaries=publication.summaries,
        plots=plots,
        findings=Markup(publication.findings),
        failures=results.failures[:MAX_FAILURES],
        provenance=_provenance(results),
        max_rows=MAX_ROWS,
    )


def _data_uri(svg: str) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}"


def _provenance(results: Results) -> dict[str, str]:
    stored = results.stored

    def distinct(name: str) -> list[str]:
        values = (batch[name].unique() for _, batch in stored.batches([name]) if batch.num_columns)
        return sorted({value for some in values for value in some.drop_null().to_pylist()})

    seconds, last = results.sample.runs["seconds"].sum(), pc.max(stored.column("finished")).as_py()
    facts = {
        "Command": results.command,
        "Runs": f"{len(stored):,} made, {len(results.failures):,} failed",
        "CPU time": f"{seconds:,.1f} s of search ({seconds / 3600:.2f} h), on one core a run",
        "Versions": "; ".join(distinct("versions")),
        "Hashes of the algorithms' code": ", ".join(distinct("code")),
        "Hosts": ", ".join(distinct("host")),
        "Last run": f"{last:%Y-%m-%d %H:%M} UTC" if last else "",
    }
    return {name: fact for name, fact in facts.items() if fact}
