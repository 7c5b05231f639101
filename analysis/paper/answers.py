"""States what each of the paper's tables of costs shows, and how that compares with the paper.

A table that was narrowed or widened beyond the paper's shape, or that has failed runs or too few,
keeps the answer of any other study. The chosen setting is the one that the paper favours.
"""

from dataclasses import replace

import pandas as pd

from analysis.paper.budget import BUDGET
from analysis.paper.claims.catalogue import Judgement
from analysis.paper.claims.verdicts import CONTRADICTED, EXTRA_COST, HOLDS, NO_EFFECT
from analysis.paper.descriptions import RouteTableSpec, TableSpec
from analysis.paper.printed import ALGORITHM_NAMES, MIXED_UP_ROWS
from analysis.paper.t_tests import t_test_fold, t_test_paragraph, t_tests_of
from analysis.report.wording import join_names, p_text
from analysis.statistics.basic import LEVEL
from analysis.statistics.comparisons import IN_GENERAL, Comparison
from analysis.statistics.contrasts import DECISIVE, HIGHER, IDENTICAL, LOWER, TOO_FEW, UNCLEAR
from analysis.statistics.design import Criterion, block_ranks
from analysis.tables.table import Section, count_text

_SUBJECTS = {"tabu_length": "Tabu length", "rand": "The removal probability"}
"""The subject of a sentence about each parameter that has a plain name."""


def main_judgement(
    table: TableSpec | RouteTableSpec, judgements: list[Judgement]
) -> Judgement | None:
    """Return the judgement of a table's main claim, if it has one and the study bears on it."""
    found = (each for each in judgements if each.claim.text.startswith(table.claim) and each.is_run)
    return next(found, None) if table.claim else None


def with_answer(section: Section, table: TableSpec, judgements: list[Judgement]) -> Section:
    """Return a section with the paragraphs that open it and, for Table 10, its t-tests."""
    tests = t_tests_of(section) if table.number == 10 else None
    if tests is not None:
        section = replace(section, folds=[t_test_fold(tests), *section.folds])
    comparison, tidy = section.comparison, section.table.tidy
    if comparison is None or not _has_papers_shape(comparison, table, tidy):
        return section
    if table.rows != ("instance",):
        paragraphs = [
            _parameter_paragraph(comparison, tidy),
            _claim_paragraph(table, main_judgement(table, judgements)),
        ]
    elif table.across == "algorithm":
        paragraphs = [_algorithms_paragraph(comparison, tidy, table)]
    else:
        paragraphs = [_skills_paragraph(comparison, tidy)]
    if tests is not None:
        paragraphs.insert(0, t_test_paragraph(tests))
    if not table.has_budget:
        paragraphs.append(_level_paragraph(section, table))
    return replace(section, answer=[paragraph for paragraph in paragraphs if paragraph])


def _has_papers_shape(comparison: Comparison, table: TableSpec, tidy: pd.DataFrame) -> bool:
    """Return whether a table has the paper's choice, no further factor, and enough sound runs."""
    design = comparison.design
    by_instance = table.rows == ("instance",)
    tests = comparison.effects if len(table.compared) > 1 else comparison.overall
    if tests.empty:
        return False
    outcomes = tests["outcome"][tests["measure"] == _shown_criterion(comparison).name]
    return bool(
        comparison.baseline
        and design.within == ["instance"]
        and (len(design.blocks) > 1) == by_instance
        and len(tidy) == len(design.blocks) * len(design.labels)
        and tidy["n"].nunique() == 1
        and not tidy["failed"].any()
        and TOO_FEW not in set(outcomes)
    )


def _shown_criterion(comparison: Comparison) -> Criterion:
    """Return the criterion whose costs the table shows: the cut ones if there are any."""
    cut = [criterion for criterion in comparison.criteria if criterion.name == "budget_cost"]
    return (cut or comparison.criteria)[0]


def _parameter_paragraph(comparison: Comparison, tidy: pd.DataFrame) -> str:
    """Say whether the parameters of one of Tables 3 to 7 make a difference, and how large it is."""
    design, criterion = comparison.design, _shown_criterion(comparison)
    instance, seeds = design.instances[0], count_text(tidy["n"].iloc[0], "seed")
    means = tidy["budget_mean" if criterion.name == "budget_cost" else "mean"]
    width = 100 * (means.max() / means.min() - 1)
    span = f"The {len(means)} means lie within {width:.2f}% of each other"
    if len(design.compared) > 1:
        effects = _effects(comparison, criterion)
        return f"{effects} {span} on {instance} (tests of ranks over {seeds})."
    subject = _SUBJECTS.get(design.compared[0], design.compared[0])
    tests = comparison.overall[comparison.overall["measure"] == criterion.name]
    pairs = count_text(len(means) * (len(means) - 1) / 2, "comparison")
    method = f"(paired tests on {seeds}, corrected for {pairs})"
    rivals = comparison.against(str(comparison.baseline), criterion)
    if not (tests["p_holm"] < LEVEL).any():
        sentences = [
            f"{subject} makes no detectable difference on {instance}.",
            f"{span}, and no pair differs significantly {method}.",
        ]
    elif not tests["outcome"].isin(DECISIVE).any():
        sentences = [
            f"{subject} makes little difference on {instance}.",
            f"{span}, and no pair is shown to differ by over {criterion.margin:g}% {method}.",
        ]
    else:
        clauses = [_cost_clause(rivals[rivals["outcome"] == side]) for side in (LOWER, HIGHER)]
        found = ", and ".join(filter(None, clauses)) or "no setting differs significantly"
        sentences = [
            f"{subject} makes a difference on {instance}.",
            f"Against the paper's choice of {comparison.baseline}, {found} {method}.",
        ]
    if same := list(rivals["first"][rivals["outcome"] == IDENTICAL]):
        sentences.append(
            f"{join_names([str(comparison.baseline), *same])} give the very same runs."
        )
    if not criterion.can_name_winner and tests["outcome"].isin(DECISIVE).any():
        sentences.append(f"That is after {BUDGET:,} iterations, which take some settings longer.")
    return " ".join(sentences)


def _cost_clause(tests: pd.DataFrame) -> str:
    """Say by how much some settings, which are all cheaper or all dearer, differ from another."""
    if tests.empty:
        return ""
    sizes = sorted(tests["percent"].abs())
    amount = " to ".join(dict.fromkeys(f"{size:.2f}%" for size in (sizes[0], sizes[-1])))
    verb = "costs" if len(tests) == 1 else "cost"
    side = "less" if tests["percent"].iloc[0] < 0 else "more"
    return f"{join_names(sorted(tests['first']))} {verb} {amount} {side}"


def _effects(comparison: Comparison, criterion: Criterion) -> str:
    """Say of each parameter of a grid whether it makes a difference, averaged over the others."""
    effects = comparison.effects[comparison.effects["measure"] == criterion.name]
    sentences = []
    for row in effects.sort_values("p_holm").to_dict("records"):
        if not row["p_holm"] < LEVEL:
            sentences.append(f"{row['parameter']} makes no detectable difference.")
            continue
        size = "a" if abs(row["percent"]) > criterion.margin else "a very small"
        sentences.append(
            f"{row['parameter']} makes {size} difference: {row['first']} costs "
            f"{EXTRA_COST.text(row['percent'])} than {row['second']} ({p_text(row['p_holm'])})."
        )
    return " ".join(sentences)


def _claim_paragraph(table: TableSpec, judgement: Judgement | None) -> str:
    """Say what the paper finds in a table, and what our runs make of that."""
    if judgement is None:
        return ""
    # A claim that starts with a plain word, and not with a symbol, continues in lower case.
    is_word = table.claim.split()[0].isalpha()
    finding = f"The paper finds that {table.claim[0].lower() if is_word else table.claim[0]}"
    finding += table.claim[1:]
    if (measured := judgement.measured) is None:
        return f"{finding}. That cannot be tested here. {judgement.evidence}"
    size = f", by {measured.paper:.2f}%" if measured.paper > 0 else ""
    ours = f"{abs(measured.estimate.mean):.2f}%"
    verdicts = {
        HOLDS: f"confirm the direction, with a difference of {ours}",
        CONTRADICTED: "contradict that",
        NO_EFFECT: f"show that the effect, if there is one, is {judgement.conclusion}",
        UNCLEAR: "do not confirm that, but are too few to show that the choice does not matter",
    }
    verdict = verdicts.get(
        judgement.verdict, "give one answer at equal iterations, and another at equal time"
    )
    advice = f"; {judgement.next_sweep} repeats the comparison with more" * bool(
        judgement.next_sweep
    )
    return f"{finding}{size}. Our {measured.sample} {verdict}{advice}."


def _means(comparison: Comparison, tidy: pd.DataFrame, column: str) -> pd.DataFrame:
    """Return a column of a table's summary, with a row for each instance and a column a setting."""
    (factor,) = comparison.design.compared
    wide = tidy.pivot(index="instance", columns=factor, values=column)
    return wide[comparison.design.settings[factor]].set_axis(comparison.design.labels, axis=1)


def _algorithms_paragraph(comparison: Comparison, tidy: pd.DataFrame, table: TableSpec) -> str:
    """Rank the algorithms of Table 10 or 11, and set each against HSATS."""
    design, means = comparison.design, _means(comparison, tidy, "mean")
    shown = zip(design.labels, design.names, strict=True)
    names = {label: ALGORITHM_NAMES.get(name, name) for label, name in shown}
    ranks = pd.Series(block_ranks(design).mean(axis=0), list(names.values())).sort_values(
        kind="stable"
    )
    listed = ", ".join(f"{name} {rank:.2f}" for name, rank in ranks.items())
    first = "no algorithm" if ranks.iloc[0] == ranks.iloc[1] else ranks.index[0]
    sentences = [f"Over {len(means)} instances, {first} ranks first (mean ranks: {listed})."]
    for row in comparison.against("hsats", comparison.criteria[0]).to_dict("records"):
        percent = 100 * (means[row["first"]] / means["hsats"] - 1).mean()
        is_general = row["scope"] == IN_GENERAL and row["outcome"] in DECISIVE
        sentences.append(
            f"{names[row['first']]} costs {EXTRA_COST.text(percent)} than HSATS. It is cheaper "
            f"on {row['instances_lower'] or 'none'} of the instances and dearer on "
            f"{row['instances_higher'] or 'none'}, which is {'' if is_general else 'not '}"
            "significant."
        )
    if table.number == 11 and _lack_type_hold(comparison):
        sentences.append(
            "Here LS and LS-SA lack HSATS's rule that holds a route's new technician type for some "
            "rounds. The paper does not say whether they have it; sweep=ablation tests both."
        )
    return " ".join(sentences)


def _lack_type_hold(comparison: Comparison) -> bool:
    """Return whether the runs leave the type hold at its default, which only HSATS has."""
    return bool(comparison.design.run_set.conditions.get("type_hold", pd.Series()).isna().all())


def _skills_paragraph(comparison: Comparison, tidy: pd.DataFrame) -> str:
    """Say how the cost and the time of Table 12 change with the number of skills."""
    means, seconds = (_means(comparison, tidy, column) for column in ("mean", "seconds"))
    base = str(comparison.baseline)
    percents = 100 * (means.div(means[base], axis="index").mean() - 1)
    ratios = seconds.div(seconds[base], axis="index").mean()
    sentences = [
        f"With {label}, a plan costs {EXTRA_COST.text(percents[label])} than with {base}, and a "
        f"run takes {ratios[label]:.2f} times as long."
        for label in comparison.design.labels
        if label != base
    ]
    scope = (
        f"These are means over {len(means)} instances. Each number of skills k poses another "
        "problem, so a higher cost does not mean a worse search."
    )
    return " ".join([*sentences, scope])


def percent_above_paper(section: Section, table: TableSpec) -> dict[str, float]:
    """Return by how many per cent our HSATS means exceed the paper's, averaged over a table.

    Table 12 has a figure for each number of skills, under its label, and the others one under "".
    Rows that are mixed up in the paper are left out.
    """
    tidy = section.table.tidy
    if "paper_mean" not in tidy:
        return {}
    rows = tidy[tidy["algorithm"] == "hsats"]
    rows = rows[~rows["instance"].isin(MIXED_UP_ROWS)] if table.number == 10 else rows
    means = rows.get("budget_mean", rows["mean"]).fillna(rows["mean"])
    percents = (100 * (means / rows["paper_mean"] - 1)).dropna()
    labels = rows["k"].map(lambda k: f"k={k}" if table.across == "k" else "")
    return {str(label): float(each.mean()) for label, each in percents.groupby(labels)}


def above_or_below(percent: float) -> str:
    """Return a difference from the paper in words, such as "6.3% below"."""
    return (
        f"{abs(percent):.{1 if abs(percent) >= 0.1 else 2}f}% {'below' if percent < 0 else 'above'}"
    )


def _level_paragraph(section: Section, table: TableSpec) -> str:
    """Say how far our HSATS means are from the paper's, or return "" if they are not comparable."""
    levels = percent_above_paper(section, table)
    if not levels:
        return ""
    parts = [
        f"{above_or_below(percent)} the paper's{f' with {label}' if label else ''}"
        for label, percent in levels.items()
    ]
    reasons = {
        10: ", leaving out the rows that it has mixed up",
        12: ". We pay 100 for each skill, which the paper's figures for k=4 and 5 do not fit",
    }
    return f"On average, our HSATS means are {', '.join(parts)}{reasons.get(table.number, '')}."
