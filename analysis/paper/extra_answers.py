"""States what our own experiments show: the ablation, the crews, and the runs with more seeds.

`tests` is a frame with a row for each setting (`first`), tested against one baseline setting.
`means` has the mean cost with a row for each instance and a column for each setting.
"""

import pandas as pd

from analysis.paper.claims.verdicts import EXTRA_COST, Estimate
from analysis.statistics.basic import MIN_PAIRS
from analysis.statistics.contrasts import ALIKE, DECISIVE, HIGHER, LOWER, TOO_FEW, UNCLEAR
from analysis.tables.table import count_text

MAX_LISTED = 4
"""An answer names at most this many cheaper settings, and as many dearer ones."""
SETTING_NAMES = {
    "hsats": "HSATS",
    "ls": "LS",
    "ls_sa": "LS-SA",
    "ls_hold": "LS with the type hold",
    "ls_sa_hold": "HSATS without the tabu list of moves",
    "ls_rare_2re": "LS that rarely changes types",
    "no_type_hold": "HSATS without the type hold",
    "no_2re": "HSATS without changes of type",
    "no_annealing": "HSATS without annealing",
    "no_going_back": "HSATS without going back to its best",
    "no_removal": "HSATS without random removal",
    "no_added_routes": "HSATS without added routes",
    "no_ipp": "HSATS without local search",
    "every_round_kept": "HSATS that keeps every round",
    "no_rounds": "HSATS without rounds",
    "no_seeded_routes": "HSATS whose added routes start empty",
    "five_skills": "HSATS with five skills",
    "chosen": "the paper's choice",
    "one_skill": "a crew with one skill each",
    "two_skills": "a crew with up to two skills each",
    "three_skills": "a crew with up to three skills each",
    "all_skills": "a crew with all skills each",
}
"""What each named setting of our sweeps is, as the subject of a sentence."""
TYPE_HOLD_NOTE = (
    "A type is a technician's set of skills. The type hold is HSATS's rule that a route keeps a "
    "new type for some rounds."
)


def against_baseline(tests: pd.DataFrame, baseline: str, margin: float) -> str:
    """Say which settings cost significantly less and more than the baseline, and count the rest."""
    name, sentences = SETTING_NAMES.get(baseline, baseline), []
    for outcome, side in ((LOWER, "less"), (HIGHER, "more")):
        found = tests[tests["outcome"] == outcome]
        found = found.sort_values("percent", key=abs, ascending=False, kind="stable")
        named = [
            f"{SETTING_NAMES.get(row['first'], row['first'])} by {abs(row['percent']):.2f}%"
            for row in found.head(MAX_LISTED).to_dict("records")
        ]
        if len(found) > MAX_LISTED:
            named.append(f"and {len(found) - MAX_LISTED} more by less")
        if named:
            verb = "costs" if len(found) == 1 else "cost"
            count = count_text(len(found), "setting")
            sentences.append(
                f"{count} {verb} significantly {side} than {name}: {'; '.join(named)}."
            )
    if not sentences:
        sentences.append(f"No setting is shown to cost more or less than {name}.")
    rest = {
        f"within {margin:g}% of it": ALIKE,
        "too close to it for these runs to tell": (UNCLEAR,),
        "short of runs for a test": (TOO_FEW,),
    }
    for phrase, outcomes in rest.items():
        if number := int(tests["outcome"].isin(outcomes).sum()):
            sentences.append(f"{number} {'is' if number == 1 else 'are'} {phrase}.")
    return " ".join(sentences)


def two_tabu_rules(tests: pd.DataFrame) -> str:
    """Say what each of HSATS's two tabu rules is worth, or return "" if one was not left out."""
    rows = tests.set_index("first")
    if not {"no_type_hold", "ls_sa_hold"} <= set(rows["percent"].dropna().index):
        return ""
    hold, moves = (
        f"HSATS costs {EXTRA_COST.text(rows['percent'][name])}"
        + ", which is not significant" * (rows["outcome"][name] not in DECISIVE)
        for name in ("no_type_hold", "ls_sa_hold")
    )
    return (
        "HSATS has two tabu rules. Without the one that holds a route's new technician type, "
        f"{hold}. Without the tabu list of moves, {moves}."
    )


def saving_of_a_mixed_crew(means: pd.DataFrame) -> str:
    """Say what a mixed crew saves against the cheaper pure crew on each instance, or return ""."""
    pure = ["one_skill", "all_skills"]
    if not {"three_skills", *pure} <= set(means) or len(means) < MIN_PAIRS:
        return ""
    saving = Estimate.of(100 * (1 - means["three_skills"] / means[pure].min(axis=1)), "instances")
    single, full = (100 * (1 - means["three_skills"] / means[name]).mean() for name in pure)
    low, high = saving.interval()
    less = [
        f"{abs(each):.1f}% {'more' if each < 0 else 'less'}" for each in (saving.mean, single, full)
    ]
    return (
        f"A mixed crew costs {less[0]} than the cheaper of a single-skilled and an all-skill crew "
        f"on each instance (95% interval of the saving: {low:.1f}% to {high:.1f}%; {len(means)} "
        f"instances). It costs {less[1]} than always hiring the first, and {less[2]} than always "
        "hiring the second."
    )


def mean_spreads(cvs: pd.Series) -> str:
    """Say how much each setting's cost varies, given its mean coefficient of variation in %."""
    listed = "; ".join(f"{cv:.2f}% for {SETTING_NAMES.get(str(n), n)}" for n, cv in cvs.items())
    return f"On one draw of skills, the standard deviation of the cost, over its mean, is {listed}."
