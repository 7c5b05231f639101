"""Judges the claims of the paper's section 4.1, on HSATS's parameters.

Each public function judges one claim and returns a finding for each reading (fair interpretation)
of it, or raises `UntestableError`. Each seed counts as one observation. The chosen setting is the
one that the paper favours. `rand` is the probability of removing a task, and Ph and Pl are the two
thresholds of 2RE, the step that changes technicians' types.
"""

from dataclasses import replace

import pandas as pd

from analysis.measures.traces import TRACE_COLUMNS, Traces
from analysis.paper.budget import BUDGET, cost_column
from analysis.paper.claims.verdicts import (
    CONTRADICTED,
    EXTRA_COST,
    HOLDS,
    SAVING,
    VARIANCE,
    Estimate,
    Finding,
    Measurement,
    Scale,
    UntestableError,
    judge_lowest,
    judge_positive,
)
from analysis.paper.comparable_runs import by_replicate, claim_design, require_one_draw, sweep_runs
from analysis.paper.descriptions import PARAMETER_TABLES, TableSpec
from analysis.paper.printed import CHOSEN, printed_by_setting, printed_table
from analysis.report.wording import join_names
from analysis.runs.labels import setting_label
from analysis.runs.objective import TOLERANCE
from analysis.runs.results import Results
from analysis.statistics.basic import MIN_PAIRS
from analysis.statistics.design import Design

INACTIVE_SHARE = 0.05
"""A value that changes at most this share of the chosen setting's runs counts as not acting."""
CEILING_SHARE = 0.5
"""If more than this share of the runs reach the lowest cost, their spread shows only how soon a
setting gets there.
"""
_NO_REMOVAL = "rand=0"
_LOWER_FIRST = Scale("", "lower", "higher")
"""The scale of a variance that was negated, to judge that it is the highest."""


def _parameter_design(results: Results, table: TableSpec) -> Design:
    """Arrange the runs for one of Tables 3 to 6, from sweep=power if the study has it."""
    if "power_c104" in results.sweeps:
        run_set = sweep_runs(results, "power_c104", [table.sweep])
    else:
        run_set = sweep_runs(results, table.sweep)
    return claim_design(results, run_set, table.compared, ["C104"], [0])


def _is_deterministic(design: Design, label: str) -> bool:
    """Return whether a setting gives the very same run for each of several seeds."""
    traces = by_replicate(design, "trace_hash")
    return label in traces and len(traces) > 1 and traces[label].nunique() == 1


def _active_settings(design: Design, chosen: str) -> list[str]:
    """Return the chosen setting, and its rivals that are random and really change its runs.

    If at least half of the random rivals change almost no run, the parameter cannot be tested.
    """
    traces = by_replicate(design, "trace_hash", chosen)
    if len(traces) < MIN_PAIRS:
        raise UntestableError(f"It needs at least {MIN_PAIRS} seeds.")
    others = [name for name in design.labels if name != chosen]
    rivals = [name for name in others if not _is_deterministic(design, name)]
    changed = {name: int((traces[name] != traces[chosen]).sum()) for name in rivals}
    inactive = [name for name, count in changed.items() if count <= INACTIVE_SHARE * len(traces)]
    if inactive and 2 * len(inactive) >= len(rivals):
        most = max(changed[name] for name in inactive)
        raise UntestableError(
            f"The parameter does not act: {join_names(inactive)} change "
            f"{f'at most {most}' if most else 'none'} of the {len(traces)} runs of {chosen}."
        )
    return [chosen, *(name for name in rivals if name not in inactive)]


def _judge_cheapest(design: Design, column: str, table: TableSpec, margin: float) -> Finding:
    """Judge that a table's chosen setting has the lowest cost, as given in the runs' `column`."""
    chosen = setting_label(table.favoured)
    costs = by_replicate(design, column)[_active_settings(design, chosen)]
    paper = printed_by_setting(table)["mean"]
    percents, theirs = 100 * costs / costs[chosen].mean(), 100 * (paper / paper[chosen])
    sentence = f"The mean cost of {{rival}} is {{}} than that of {chosen}"
    return judge_lowest(percents, chosen, sentence, EXTRA_COST, theirs, margin)


def is_cheapest(sweep: str, results: Results) -> list[Finding]:
    """Judge that the paper's choice has the lowest cost in the table of this sweep."""
    table = PARAMETER_TABLES[sweep]
    design = _parameter_design(results, table)
    return [_judge_cheapest(design, cost_column(design.run_set), table, results.margin)]


def is_steadiest(sweep: str, results: Results) -> list[Finding]:
    """Judge that the paper's choice has the lowest variance of cost in the table of this sweep.

    If most runs on C104 reach the lowest cost, the claim is judged on the harder R104 instead.
    """
    table = PARAMETER_TABLES[sweep]
    chosen = setting_label(table.favoured)
    costs = _active_costs(_parameter_design(results, table), chosen)
    theirs, remark = printed_by_setting(table)["sd"] ** 2, ""
    share = float((costs.to_numpy() < costs.to_numpy().min() + TOLERANCE).mean())
    if share > CEILING_SHARE:
        remark = (
            f"On C104, {share:.0%} of the runs reach the lowest cost found, so a setting that gets "
            "there sooner has less spread. "
        )
        if "power_harder" not in results.sweeps:
            raise UntestableError(f"{remark}sweep=power repeats the comparison on the harder R104.")
        run_set = sweep_runs(results, "power_harder", [table.sweep])
        costs = _active_costs(claim_design(results, run_set, table.compared, ["R104"], [0]), chosen)
        theirs, remark = pd.Series(), f"{remark}We judge it on the harder R104 instead. "
    deviations = costs.std()
    others = deviations.drop(chosen)
    spans = " to ".join(dict.fromkeys(f"{each:.2f}" for each in (others.min(), others.max())))
    remark += (
        f"The standard deviation of the cost is {deviations[chosen]:.2f} at {chosen}, and {spans} "
        "at the other settings."
    )
    squares = (costs - costs.mean()) ** 2
    finding = judge_lowest(squares, chosen, _variance_sentence(chosen), VARIANCE, theirs)
    return [replace(finding, remark=remark)]


def _active_costs(design: Design, chosen: str) -> pd.DataFrame:
    """Return the costs, by seed, of the chosen setting and of the rivals that change its runs."""
    return by_replicate(design, cost_column(design.run_set))[_active_settings(design, chosen)]


def _variance_sentence(chosen: str) -> str:
    return f"The variance of {{rival}} is {{}} than that of {chosen}"


def rand_raises_cost(results: Results) -> list[Finding]:
    """Judge that rand=0.1 is cheaper than higher values, at equal iterations and at equal time.

    More removal is more work in each iteration, so both readings are fair. The equal time is the
    median that the chosen setting takes to reach the paper's iteration budget.
    """
    table = PARAMETER_TABLES["rand"]
    design = _parameter_design(results, table)
    column, runs = cost_column(design.run_set), design.run_set.runs
    first = _judge_cheapest(design, column, table, results.margin)
    findings = [first.with_reading("At equal iterations")]
    if column == "cost" or runs["seconds_to_target"].hasnans:
        return findings
    chosen = runs[design.run_settings == design.labels.index(setting_label(table.favoured))]
    seconds = (chosen["seconds"] * BUDGET / chosen["iterations"]).median()
    traces = Traces.from_batch(results.stored.take(runs.index.to_numpy(), TRACE_COLUMNS))
    timed = runs.assign(timed_cost=traces.cost_at(traces.seconds, seconds))
    design = Design(replace(design.run_set, runs=timed), design.compared, [])
    second = _judge_cheapest(design, "timed_cost", table, results.margin)
    return [*findings, second.with_reading("At equal time")]


def no_removal_is_dearest(results: Results) -> list[Finding]:
    """Judge that rand=0 has the highest cost.

    If all its runs are the same, they count as one, which is tested by its rank among the others.
    """
    table = PARAMETER_TABLES["rand"]
    design, paper = _parameter_design(results, table), printed_by_setting(table)["mean"]
    costs = by_replicate(design, cost_column(design.run_set), _NO_REMOVAL)
    if not _is_deterministic(design, _NO_REMOVAL) or len(design.labels) < 2:
        percents, theirs = -100 * costs / costs.to_numpy().mean(), -100 * paper / paper.mean()
        sentence = f"The mean cost of {{rival}} is {{}} than that of {_NO_REMOVAL}"
        return [judge_lowest(percents, _NO_REMOVAL, sentence, SAVING, theirs, results.margin)]
    own, others = costs[_NO_REMOVAL].iloc[0], costs.drop(columns=_NO_REMOVAL).to_numpy()
    tests = [
        (verdict, min(1.0, 2 * (1 + beyond.sum()) / (1 + others.size)))
        for verdict, beyond in ((HOLDS, others >= own), (CONTRADICTED, others <= own))
    ]
    cheaper = "each" if (others < own).all() else f"{(others < own).sum():,}"
    evidence = (
        f"With no removal, nothing is random, so it counts as one run. It costs {own:.2f}, more "
        f"than {cheaper} of the {others.size:,} other runs."
    )
    return [Finding(tests, remark=evidence)]


def no_removal_is_least_steady(results: Results) -> list[Finding]:
    """Judge that rand=0 has the highest variance of cost, unless its runs are not random at all."""
    table = PARAMETER_TABLES["rand"]
    design = _parameter_design(results, table)
    if _is_deterministic(design, _NO_REMOVAL):
        raise UntestableError(
            "With no removal, our run has no spread: our construction is not random. The paper's "
            "S.D. of 30.5 implies that its own is."
        )
    costs = by_replicate(design, cost_column(design.run_set), _NO_REMOVAL)
    ours, theirs = (costs - costs.mean()) ** 2, printed_by_setting(table)["sd"] ** 2
    sentence = _variance_sentence(_NO_REMOVAL)
    return [judge_lowest(-ours, _NO_REMOVAL, sentence, _LOWER_FIRST, -theirs)]


def c104_is_most_sensitive(results: Results) -> list[Finding]:
    """Judge that, of C101 to C109, C104's cost varies most from one setting to another."""
    run_set, family = sweep_runs(results, "power_instances"), [f"C10{n}" for n in range(1, 10)]
    design = claim_design(results, run_set, ["setting"], family, [0], free=CHOSEN)
    costs = by_replicate(design, cost_column(run_set))
    spread = 100 * costs.std(axis="columns") / costs.mean(axis="columns")
    by_seed = spread.to_frame("spread").assign(seed=spread.groupby("instance").cumcount())
    by_seed = by_seed.set_index("seed", append=True)["spread"].unstack("instance").dropna()
    sentence = "On {rival} it is {} than on C104"
    scale = _LOWER_FIRST._replace(unit=" points")
    finding = judge_lowest(-by_seed, "C104", sentence, scale, pd.Series(), others="the others")
    means = by_seed.mean().nlargest(2)
    most = " and ".join(f"{name} ({value:.2f}%)" for name, value in means.items())
    remark = f"The cost's coefficient of variation over the settings is highest on {most}."
    return [replace(finding, remark=remark)]


def _threshold_costs(results: Results, sweep: str) -> pd.DataFrame:
    """Return a sweep's costs with a row for each seed, and columns indexed by Ph and Pl."""
    design = claim_design(results, sweep_runs(results, sweep), ["ph", "pl"], ["C104"], [3])
    return by_replicate(design, "cost").set_axis(pd.MultiIndex.from_frame(design.settings), axis=1)


def _printed_thresholds() -> pd.DataFrame:
    """Return the mean and the variance of the cost in the paper's Table 7, indexed by Ph and Pl."""
    rows = printed_table(7).set_index(["ph", "pl"])
    return pd.DataFrame({"mean": rows["mean"], "variance": (rows["cv"] * rows["mean"]) ** 2})


def _excess(figures: pd.DataFrame, name: str, higher: list[float], lower: list[float]) -> pd.Series:
    """Return each row's mean at a threshold's `higher` values, less that at its `lower` ones."""
    levels = figures.columns.get_level_values(name)
    if not (levels.isin(higher).any() and levels.isin(lower).any()):
        raise UntestableError(f"It needs {name} at {higher} and at {lower}.")
    high, low = (figures.loc[:, levels.isin(some)].mean(axis="columns") for some in (higher, lower))
    return high - low


def threshold_lowers_cost(
    name: str, dearer: list[float], cheaper: list[float], results: Results
) -> list[Finding]:
    """Judge that the threshold `name` costs more at the `dearer` values than at the `cheaper`."""
    costs = _threshold_costs(results, "ph_pl")
    theirs = _printed_thresholds()[["mean"]].T.reindex(columns=costs.columns)
    percents = (100 * each.div(each.mean(axis="columns"), axis="index") for each in (costs, theirs))
    ours, paper = (_excess(each, name, dearer, cheaper) for each in percents)
    sentence = f"The mean cost at {_values(name, dearer)} is {{}} than at {_values(name, cheaper)}"
    gain = Estimate.of(ours, "seeds")
    return [judge_positive(Measurement(gain, sentence, EXTRA_COST, paper.item(), results.margin))]


def threshold_lowers_spread(
    name: str, wider: float, narrower: float, results: Results
) -> list[Finding]:
    """Judge that costs vary more with the threshold `name` at `wider` than at `narrower`."""
    costs = _threshold_costs(results, "power_thresholds")
    require_one_draw(results.of_sweep("power_thresholds"))
    # The paper chooses between the two values of Ph at its chosen Pl.
    if name == "ph":
        costs = costs.loc[:, costs.columns.get_level_values("pl") == CHOSEN["pl"]]
    theirs = _printed_thresholds()[["variance"]].T.reindex(columns=costs.columns)
    ours = _excess((costs - costs.mean()) ** 2, name, [wider], [narrower])
    paper = _excess(theirs, name, [wider], [narrower])
    sentence = (
        f"On one draw of skills, the variance of the cost at {name}={wider} is {{}} than at "
        f"{name}={narrower}"
    )
    gain = Estimate.of(ours, "seeds")
    return [judge_positive(Measurement(gain, sentence, VARIANCE, paper.item()))]


def _values(name: str, values: list[float]) -> str:
    return join_names([f"{name}={value}" for value in values])
