"""Sets the t-tests of the paper's Table 10 beside the same tests on our runs.

The paper tests HSATS against LS-SA on each instance, with Student's two-sample test and no
correction. Our own test pairs the runs by seed, and corrects for the number of comparisons.
"""

import pandas as pd
from scipy import special

from analysis.paper.printed import MIXED_UP_ROWS, printed_table
from analysis.statistics.basic import LEVEL
from analysis.tables.table import Column, Fold, Panel, Section, Table, count_text, format_value

PAPER_RUNS = 30
"""The number of runs on each side of the paper's tests."""
PAPER_FREEDOM = 2 * PAPER_RUNS - 2
_COLUMNS = (
    ("Paper", Column("paper_t", "t", ".3f", "")),
    ("Paper", Column("paper_p", "p", ".3f", "")),
    ("Paper", Column("p_from_paper_t", "p from t", ".3f", "")),
    ("Same test, our runs", Column("t", "t", ".3f")),
    ("Same test, our runs", Column("p", "p", ".3f")),
    ("Our paired test", Column("p_holm", "corrected p", ".3f")),
)
_P_VALUES = ("paper_p", "p_from_paper_t", "p", "p_holm")


def t_tests_of(section: Section) -> pd.DataFrame | None:
    """Return a row of tests for each instance of Table 10, or None if they cannot be compared.

    `percent` is how much longer our LS-SA's plans are than our HSATS's, and `paper_percent` is the
    same in the paper, unless its row is mixed up.
    """
    tidy, comparison = section.table.tidy, section.comparison
    if comparison is None or "paper_mean" not in tidy or tidy["failed"].any():
        return None
    both = tidy[tidy["algorithm"].isin(["hsats", "ls_sa"])]
    is_paired = both.groupby("instance").size().eq(2).all() and both["algorithm"].nunique() == 2
    if not is_paired or both["paper_mean"].hasnans or (both["n"] < 2).any():
        return None
    hsats, ls_sa = (both[both["algorithm"] == a].set_index("instance") for a in ("hsats", "ls_sa"))
    paired = comparison.by_block if len(comparison.by_block) else comparison.overall
    paired = paired.query("first == 'hsats' and second == 'ls_sa' and measure == 'cost'")
    theirs = printed_table(10).query("algorithm == 'hsats'").set_index("instance")
    paper_percent = 100 * (ls_sa["paper_mean"] / hsats["paper_mean"] - 1)
    columns = {
        "paper_t": theirs["t"],
        "paper_p": theirs["p"],
        "p_from_paper_t": 2 * special.stdtr(PAPER_FREEDOM, -theirs["t"].abs()),
        "n": hsats["n"],
        "t": hsats["t"].astype(float),
        "p": hsats["p"].astype(float),
        "p_holm": paired.set_index("instance")["p_holm"],
        "t_note": hsats["t_note"],
        "percent": 100 * (ls_sa["mean"] / hsats["mean"] - 1),
        "paper_percent": paper_percent.drop(list(MIXED_UP_ROWS), errors="ignore"),
    }
    return pd.DataFrame(columns, index=hsats.index).reset_index()


def t_test_paragraph(tests: pd.DataFrame) -> str:
    """Say on how many instances each test finds HSATS shorter than LS-SA, and why they differ."""
    counts = _significant(tests).sum()
    found = (
        "The paper's t-tests find that its algorithm, HSATS, makes significantly shorter plans "
        f"than the same search without tabu, LS-SA, on {counts['paper_p']} of "
        f"{count_text(len(tests), 'instance')}. The same test on "
        f"our runs finds that on {counts['p']}, and our paired test, corrected for the number of "
        f"comparisons, on {counts['p_holm'] or 'none'}."
    )
    if reversed_on := int(((tests["p"] < LEVEL) & (tests["percent"] < 0)).sum()):
        found += f" On {reversed_on}, the t-test finds LS-SA shorter."
    reasons = []
    sound = tests.dropna(subset="paper_percent")
    ours, theirs = sound["percent"].mean(), sound["paper_percent"].mean()
    if (fewest := tests["n"].min()) < PAPER_RUNS:
        reasons.append(f"But we have only {fewest} runs of each, where the paper has {PAPER_RUNS}.")
    elif counts["p"] < counts["paper_p"] and ours < theirs and theirs > 0:
        side = "behind" if ours >= 0 else "ahead of"
        reason = (
            f"They differ because our LS-SA is {abs(ours):.2f}% {side} HSATS, where the paper's is "
            f"{theirs:.2f}% behind"
        )
        if tied := int((tests["t_note"] == "all equal").sum()):
            reason += f"; on {count_text(tied, 'instance')} all our runs of both have one length"
        reasons.append(f"{reason}.")
    if slips := counts["paper_p"] - counts["p_from_paper_t"]:
        reasons.append(
            f"Of the paper's {counts['paper_p']} p-values, {slips} would be above {LEVEL} if "
            "worked out from its own t."
        )
    return " ".join([found, *reasons])


def _significant(tests: pd.DataFrame) -> pd.DataFrame:
    """Return for each instance and p-value whether it shows HSATS to be the shorter."""
    significant = tests[list(_P_VALUES)] < LEVEL
    # Every t that the paper prints is in favour of HSATS.
    significant.loc[tests["percent"] <= 0, ["p", "p_holm"]] = False
    return significant


def t_test_fold(tests: pd.DataFrame) -> Fold:
    """Return the table of all the tests, whose last row counts the significant ones."""
    rows = [
        [record["instance"], *(format_value(record[c.name], c) for _, c in _COLUMNS)]
        for record in tests.to_dict("records")
    ]
    counts = _significant(tests).sum()
    rows.append(["HSATS shorter", *(str(counts.get(column.name, "")) for _, column in _COLUMNS)])
    headings = [("", "instance"), *((group, column.heading) for group, column in _COLUMNS)]
    notes = [
        "t and p are Student's two-sample, two-tailed test, with no correction. A negative t means "
        "that HSATS is shorter. Where every run has one length, t is 0 and p is 1.",
        f"p from t is what the paper's printed t gives, with {PAPER_FREEDOM} degrees of freedom.",
        "Our paired test is Wilcoxon's signed-rank test on runs with the same seed, with Holm's "
        "correction for all pairs of algorithms on all instances.",
        f"The last row counts the instances on which HSATS is shorter with p below {LEVEL}.",
    ]
    panel = Panel(headings, rows, 1, ends_in_average=True)
    caption = "The t-tests of Table 10: HSATS against LS-SA, without skills"
    table = Table("table10_ttests", caption, tests, [panel], notes)
    return Fold("The paper's t-tests beside ours, on each instance", tables=[table])
