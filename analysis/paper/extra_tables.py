"""Builds the tables of our own experiments, which go beyond the paper's.

The ablation sweeps take parts out of HSATS. The power sweeps repeat the paper's comparisons of
parameters with many more seeds. The sweep `crews` limits the skills that a technician may hold.
Most of the tables set each setting against a baseline setting.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from analysis.measures.summary import value_statistics
from analysis.paper.budget import BUDGET, cost_column
from analysis.paper.comparable_runs import by_replicate, matches_paper
from analysis.paper.descriptions import PARAMETER_TABLES
from analysis.paper.extra_answers import (
    SETTING_NAMES,
    TYPE_HOLD_NOTE,
    against_baseline,
    mean_spreads,
    saving_of_a_mixed_crew,
    two_tabu_rules,
)
from analysis.paper.printed import printed_by_setting
from analysis.plots.drawing import (
    add_legend,
    finished_plot,
    new_figure,
    plot_style,
    series_style,
)
from analysis.runs.labels import setting_label
from analysis.runs.results import Results
from analysis.runs.run_set import RunSet
from analysis.statistics.comparisons import Comparison, compare
from analysis.statistics.contrasts import PERCENTS
from analysis.statistics.design import Criterion, Design
from analysis.tables.evidence import effects_table
from analysis.tables.general import general_section, with_measures_panel
from analysis.tables.table import MEAN, SD, Column, Plot, Section, Table, count_text, frame_panel

BASELINES = {
    "ablation_parts": "hsats",
    "ablation_no_skills": "hsats",
    "crews": "one_skill",
    "power_instances": "chosen",
}
"""The baseline setting of each sweep that has one."""
POWER_SWEEPS = ("power_c104", "power_harder")
"""The sweeps that repeat Tables 3 to 6, with a named setting for each of those tables."""
EXTRA_SWEEPS = (*BASELINES, *POWER_SWEEPS, "ablation_fixed_draw", "power_thresholds")

_DIFFERENCE_COLUMNS = (
    Column("percent", "Above (%)", "+.2f", missing=""),
    Column("percent_low", "From", ".2f", missing=""),
    Column("percent_high", "To", ".2f", missing=""),
)
_OUTCOME = Column("outcome", "Outcome", "", missing="")
_SKILL_MIXES = {
    "one_skill": "One skill\neach",
    "two_skills": "Up to\ntwo",
    "three_skills": "Up to\nthree",
    "all_skills": "All three,\nfor everyone",
}
"""The settings of the sweep `crews`, with their labels on the plot."""
_FAMILIES = ("C1", "R1", "RC1", "C2", "R2", "RC2")
"""The families of Solomon's instances. Those that end in 2 have long working days."""


def extra_section(results: Results, sweep: str, stem: str) -> Section:
    """Return an extra sweep's section, with the general table if no special one suits its runs."""
    if sweep in POWER_SWEEPS and (section := _power_section(results, sweep, stem)):
        return section
    section = general_section(results, sweep, stem, BASELINES.get(sweep))
    section = replace(section, mapped_runs=[], plot_kinds=(), brief=None)
    if sweep == "ablation_fixed_draw" and section.design:
        return with_measures_panel(_spread_section(section, section.design))
    comparison = section.comparison
    if comparison is None or comparison.baseline is None:
        return section
    section = _against_baseline(section, comparison, comparison.baseline, sweep != "ablation_parts")
    return with_measures_panel(section)


def _against_baseline(
    section: Section, comparison: Comparison, baseline: str, keeps_instances: bool
) -> Section:
    """Replace a section's table by one that sets each setting's cost and time against a baseline's.

    With `keeps_instances`, the panel with a row for each instance stays under it.
    """
    design, tests = comparison.design, comparison.against(baseline, comparison.criteria[0])
    seconds = design.mean_seconds()
    tests = tests.assign(
        setting=tests["first"].map(design.name_of),
        time=tests["first"].map(seconds / seconds[baseline]),
    )
    cheaper = Column("instances_lower", "Cheaper on", ".0f")
    dearer = Column("instances_higher", "Dearer on", ".0f")
    columns = [*_DIFFERENCE_COLUMNS, cheaper, dearer, Column("time", "Time", ".2f"), _OUTCOME]
    tests["meaning"] = tests["first"].map(SETTING_NAMES).fillna("")
    panel = frame_panel(
        tests, ["setting", "meaning"] if tests["meaning"].any() else ["setting"], columns
    )
    name = design.name_of(baseline)
    above = (
        f"Above is how much more a setting costs than {SETTING_NAMES.get(name, name)}. "
        "From and To are its 95% interval, for all pairs at once."
    )
    note = (
        f"{above} Cheaper on and Dearer on count instances. Time is a run's length over that of "
        f"{name}."
    )
    table = section.table
    panels, notes = [panel], [note, *[TYPE_HOLD_NOTE] * ("no_type_hold" in design.labels)]
    short = panel.with_columns([column.heading for column in _DIFFERENCE_COLUMNS])
    brief = replace(table, panels=[short], notes=[above, *notes[1:]])
    if keeps_instances and len(table.panels) > 1:
        panels.append(replace(table.panels[0], title="By instance"))
        notes.append(table.notes[0])
    table = replace(table, panels=panels, notes=notes)
    costs = by_replicate(design, "cost")
    means = costs[np.isfinite(costs.to_numpy()).all(axis=1)].groupby("instance").mean()
    paragraphs = [
        two_tabu_rules(tests),
        saving_of_a_mixed_crew(means),
        against_baseline(design.with_names(tests), name, comparison.criteria[0].margin),
    ]
    answer = [paragraph for paragraph in paragraphs if paragraph]
    return replace(section, table=table, brief=brief, answer=answer, plot_kinds=("differences",))


def _spread_section(section: Section, design: Design) -> Section:
    """Replace a section's table by one of the costs' coefficient of variation on each instance."""
    costs = by_replicate(design, "cost").replace(np.inf, np.nan).groupby("instance", sort=False)
    cvs = 100 * costs.std() / costs.mean()
    cvs.loc["Average"] = cvs.mean()
    columns = [Column(label, design.name_of(label), ".2f") for label in design.labels]
    panel = replace(frame_panel(cvs.reset_index(), ["instance"], columns), ends_in_average=True)
    note = "The cells are the standard deviation of the cost over seeds, in per cent of its mean."
    table = replace(section.table, panels=[panel], notes=[note])
    known = cvs.iloc[-1].dropna()
    answer = [mean_spreads(known) if len(known) else "A spread needs at least two finished runs."]
    return replace(section, table=table, brief=None, answer=answer)


def _power_section(results: Results, sweep: str, stem: str) -> Section | None:
    """Return one table that sets every setting of Tables 3 to 6 against the paper's choice.

    Return None if runs failed, or if the study was changed to have several instances or other
    settings than those tables have.
    """
    run_set = results.of_sweep(sweep)
    if run_set.conditions["instance"].nunique() > 1 or run_set.runs["cost"].hasnans:
        return None
    parts = [
        _power_rows(results, run_set.where(run_set.conditions["setting"] == name), name)
        for name in run_set.conditions["setting"].unique()
    ]
    found = [part for part in parts if part]
    if len(found) < len(parts):
        return None
    tidy = pd.concat([rows for rows, _ in found], ignore_index=True)
    columns = [MEAN, SD, *_DIFFERENCE_COLUMNS]
    if tidy["paper_percent"].count():
        columns.append(Column("paper_percent", "Paper", "+.2f", ""))
    columns += [Column("acts", "Acts", ".0%", ""), _OUTCOME]
    budget = f"at {BUDGET:,} iterations" if cost_column(run_set) != "cost" else "at their end"
    title = results.sweeps[sweep]
    note = (
        f"These are the runs' costs {budget}. Above is how much more a setting costs than the "
        "paper's choice, and Paper is the same in the paper. From and To are its 95% interval, for "
        "all pairs of one table. Acts is the share of seeds on which the setting changes the run. "
        "With rand=0, every seed gives the same run."
    )
    instance, num_runs = run_set.conditions["instance"].iloc[0], count_text(tidy["n"].max(), "run")
    caption = f"{title} ({instance}; {num_runs} a setting)"
    table = Table(stem, caption, tidy, [frame_panel(tidy, ["setting"], columns)], notes=[note])
    effects = [effects_table(comparison, stem, title) for _, comparison in found]
    tests = tidy.dropna(subset="outcome").rename(columns={"setting": "first"})
    answer = [f"On {instance}: {against_baseline(tests, 'chosen', results.margin)}"]
    return Section(table, evidence=[*filter(None, effects)], answer=answer)


def _power_rows(
    results: Results, run_set: RunSet, name: str
) -> tuple[pd.DataFrame, Comparison] | None:
    """Test the settings of one of Tables 3 to 6 against the paper's choice. `name` is its sweep's.

    Return a row for each setting, and the whole comparison; or None if the runs are not that
    table's.
    """
    table = PARAMETER_TABLES.get(name)
    if table is None or set(run_set.factors()) != set(table.compared):
        return None
    design = Design(run_set.sorted_by(table.compared, descending=["t0"]), table.compared, [])
    chosen = setting_label(table.favoured)
    cost = Criterion(cost_column(run_set), "cost", results.margin)
    comparison = compare(design, [cost], chosen)
    if comparison is None or chosen not in design.labels:
        return None
    costs, traces = by_replicate(design, cost.name), by_replicate(design, "trace_hash")
    tests = comparison.against(chosen, cost).set_index("first")
    paper = printed_by_setting(table)["mean"]
    is_alike = matches_paper(run_set.conditions, results.genuine, table.compared).all()
    is_alike = is_alike and (run_set.conditions[["instance", "k"]] == ["C104", 0]).all(axis=None)
    rows = pd.DataFrame({"table": table.number, "n": len(costs)} | value_statistics(costs))
    rows["acts"] = traces.ne(traces[chosen], axis="index").mean().drop(chosen)
    rows["paper_percent"] = (100 * (paper / paper[chosen] - 1)).drop(chosen) if is_alike else None
    tested = ["difference", "low", "high", *PERCENTS, "p", "p_holm", "outcome"]
    return rows.join(tests[tested]).reset_index(names="setting"), comparison


def skill_mix_plot(design: Design, stem: str) -> list[Plot]:
    """Plot what further skills save against single-skilled technicians, by family of instances.

    The list is empty unless the runs have exactly the four usual settings, and none failed.
    """
    if set(design.labels) != set(_SKILL_MIXES) or design.run_set.runs["cost"].hasnans:
        return []
    means = by_replicate(design, "cost").groupby("instance").mean()[list(_SKILL_MIXES)]
    percents = 100 * means.div(means["one_skill"], axis="index") - 100
    family_names = percents.index.str.extract(r"^(R?C[12]|R[12])", expand=False).fillna("others")
    families = percents.groupby(family_names).mean()
    with plot_style():
        figure = new_figure()
        axes = figure.subplots()
        axes.axhline(0, color="#999999", linewidth=0.8)
        for index, family in enumerate((*_FAMILIES, "others")):
            if family in families.index:
                style = series_style(index)
                style["linestyle"] = "--" if family.endswith("2") else "-"
                axes.plot(families.loc[family].to_numpy(), label=family, **style)
        axes.plot(percents.mean().to_numpy(), color="black", linewidth=2, label="All")
        axes.set_xticks(range(len(_SKILL_MIXES)), list(_SKILL_MIXES.values()))
        axes.set_ylabel("Cost against single-skilled (%)")
        add_legend(figure, axes.lines[1:])
        caption = "The cost of each kind of crew, by family of instances."
        return [finished_plot(f"{stem}_crews", f"{caption} Dashed ones have long days.", figure)]
