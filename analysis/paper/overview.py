"""Sums up a study of several of the paper's tables on one screen: a few paragraphs and a table."""

from collections import Counter

import pandas as pd

from analysis.paper.answers import above_or_below, main_judgement, percent_above_paper
from analysis.paper.claims.catalogue import ON_ONE_READING, Judgement
from analysis.paper.claims.verdicts import CONTRADICTED, DEPENDS, HOLDS, NO_EFFECT, UNTESTABLE
from analysis.paper.descriptions import ALGORITHMS_NOTE, TABLE_SPECS, TableSpec
from analysis.paper.t_tests import t_test_paragraph, t_tests_of
from analysis.statistics.contrasts import UNCLEAR
from analysis.tables.table import Panel, Section, Table

POST_HOC_MARK = "*"
POST_HOC_NOTE = (
    f"{POST_HOC_MARK} marks a claim for which we chose a reading, a bound or a baseline after "
    "we had seen runs."
)
_COUNTED = {
    HOLDS: ("holds", "hold"),
    CONTRADICTED: ("is contradicted", "are contradicted"),
    NO_EFFECT: (
        "shows at most a smaller effect than the paper's",
        "show at most a smaller effect than the paper's",
    ),
    DEPENDS: ("depends on how the paper is read", "depend on how the paper is read"),
    UNCLEAR: ("is not settled", "are not settled"),
    UNTESTABLE: ("cannot be tested", "cannot be tested"),
}
"""What is said of one claim with each verdict, and of several."""


def marked(judgement: Judgement, text: str) -> str:
    """Return a text about a claim, with a mark if a choice was made after seeing runs."""
    return text + POST_HOC_MARK * judgement.rests_on_a_later_choice


def headline(sections: dict[str, Section], judged: list[Judgement]) -> list[str]:
    """Return the paragraphs that open a report: the verdicts, the t-tests and the level of cost."""
    tests = t_tests_of(sections["table10"]) if "table10" in sections else None
    paragraphs = [
        _tally(judged),
        "" if tests is None else t_test_paragraph(tests),
        _range_of_levels(sections),
    ]
    return [paragraph for paragraph in paragraphs if paragraph]


def _tally(judged: list[Judgement]) -> str:
    """Count the claims by their verdicts, and quote those that are contradicted."""
    if not judged:
        return ""
    if len(judged) == 1:
        verdict, _ = _COUNTED[judged[0].verdict]
        return f"These runs bear on one of the paper's claims, which {verdict}."
    counts = Counter(each.verdict for each in judged)
    *others, last = (
        f"{counts[verdict]} {words[counts[verdict] > 1]}"
        for verdict, words in _COUNTED.items()
        if counts[verdict]
    )
    listed = f"{', '.join(others)}, and {last}" if others else last
    sentences = [f"These runs bear on {len(judged)} of the paper's claims: {listed}."]
    if counts[HOLDS] and (counts[CONTRADICTED] or counts[NO_EFFECT]):
        sentences.insert(0, "The paper replicates in part.")
    if refuted := [each for each in judged if each.verdict == CONTRADICTED]:
        quoted = " and ".join(
            marked(each, f'"{each.claim.text.rstrip(".")}"')
            + f" ({ON_ONE_READING})" * each.lacks_a_reading
            for each in refuted
        )
        sentences.append(f"They contradict {quoted}.")
    if num_open := sum(bool(each.next_sweep) for each in judged):
        sentences.append(f"sweep=replication adds runs that bear on {num_open} of them.")
    return " ".join(sentences)


def _levels(sections: dict[str, Section]) -> dict[int, list[float]]:
    """Return by how many per cent our HSATS means exceed the paper's, by the table's number."""
    return {
        table.number: list(percent_above_paper(sections[f"table{table.number}"], table).values())
        for table in TABLE_SPECS
        if isinstance(table, TableSpec) and f"table{table.number}" in sections
    }


def _range_of_levels(sections: dict[str, Section]) -> str:
    """Say between which extremes our HSATS means differ from the paper's."""
    levels = [(each, number) for number, own in _levels(sections).items() for each in own]
    if len(levels) < 2:
        return ""
    (low, low_table), (high, high_table) = min(levels), max(levels)
    slip = ", whose figures do not fit the paper's own salaries" * (high_table == 12 and high > 0)
    return (
        f"Our HSATS means range from {above_or_below(low)} the paper's, in Table {low_table}, to "
        f"{above_or_below(high)}, in Table {high_table}{slip}."
    )


def overview_table(sections: dict[str, Section], judged: list[Judgement]) -> Table | None:
    """Return a table of each paper table's main claim, its verdict, and our level of cost."""
    levels, rows = _levels(sections), []
    for table in TABLE_SPECS:
        if judgement := main_judgement(table, judged):
            own = sorted(levels.get(table.number, []))
            level = " to ".join(dict.fromkeys(f"{each:+z.2f}%" for each in own[:1] + own[-1:]))
            verdict = marked(judgement, judgement.conclusion)
            rows.append([str(table.number), table.claim, verdict, level])
    if not rows:
        return None
    headings = [("", text) for text in ("Table", "The paper's main claim", "Verdict", "Our means")]
    panel, notes = Panel(headings, rows, 3), []
    if any(levels.values()):
        notes.append(
            "Our means are our HSATS's costs against the paper's, averaged over the table."
        )
    else:
        panel = panel.with_columns([])
    if any(each.verdict == NO_EFFECT for each in judged):
        notes.append(
            "Smaller than the paper's: an effect of its size is ruled out. There may be none."
        )
    if any(each.lacks_a_reading for each in judged):
        notes.append(
            "On one reading: the paper does not say whether LS and LS-SA hold a route's new "
            "technician type, as HSATS does. Here they do not; sweep=ablation tests both readings."
        )
    if any(each.rests_on_a_later_choice for each in judged):
        notes.append(POST_HOC_NOTE)
    notes += [
        f"{ALGORITHMS_NOTE} no_impr, rand, T0, α and Pl are parameters of HSATS.",
        "The report has every table, and every claim with its evidence.",
    ]
    tidy = pd.DataFrame(rows, columns=["table", "claim", "conclusion", "level"])
    return Table("overview", "What replicates, table by table", tidy, [panel], notes)
