"""Decides which of our runs match the paper's experiments, and so may judge its claims.

A condition is an instance under one set of rules, with one algorithm and its parameters. A function
that finds the runs unfit for a claim raises `UntestableError` with the reason.
"""

from collections.abc import Collection, Sequence

import pandas as pd

from analysis.paper.claims.verdicts import UntestableError
from analysis.paper.printed import CHOSEN
from analysis.runs.results import Results
from analysis.runs.run_set import RunSet, varying_within
from analysis.statistics.design import Design

_RULES = {
    "capacity": False,
    "rounding": "none",
    "base_pay": 0,
    "skill_pay": "{}",
    "travel_price": 1,
}
"""The paper's rules for the problem."""
_UNSET = ("max_skills", "type_hold", "converted", "round_t0", "seeded_routes", "ipp_passes")
"""Our own optional keys, which are not set in any of the paper's experiments."""


def matches_paper(
    conditions: pd.DataFrame, genuine: Collection[str], free: Collection[str] = ()
) -> "pd.Series[bool]":
    """Return whether each condition has a real instance, and the paper's rules and parameters.

    `genuine` are the instances that really are Solomon's. The columns in `free` may have any value.
    """
    checked = [name for name in conditions if name not in free]
    fixed = pd.Series({name: value for name, value in (CHOSEN | _RULES).items() if name in checked})
    values, unset = conditions[fixed.index], [name for name in _UNSET if name in checked]
    return (
        (values.eq(fixed) | values.isna()).all(axis="columns")
        & conditions[unset].isna().all(axis="columns")
        & conditions["instance"].isin(genuine)
    )


def sweep_runs(results: Results, sweep: str, settings: Collection[str] = ()) -> RunSet:
    """Return a sweep's runs or, if `settings` are named, only theirs. All must be in the study."""
    if sweep not in results.sweeps:
        raise UntestableError("This study has no runs that could show it.")
    run_set = results.of_sweep(sweep)
    run_set = run_set.where(run_set.conditions["setting"].isin(settings)) if settings else run_set
    if run_set.conditions.empty or set(settings) - set(run_set.conditions["setting"]):
        raise UntestableError(f"Some runs of sweep={sweep} are missing.")
    return run_set


def require_one_draw(run_set: RunSet) -> None:
    """Refuse runs with several skill draws, whose spread would mostly be that of the draws."""
    if run_set.runs["draw"].nunique() > 1:
        raise UntestableError("Steadiness needs a fixed draw.")


def claim_design(
    results: Results,
    run_set: RunSet,
    compared: Sequence[str],
    instances: Collection[str],
    ks: Collection[int],
    free: Collection[str] = (),
) -> Design:
    """Check that runs match the paper's experiment for a claim, and arrange them for paired tests.

    The runs must be on some of `instances`, with a number of skills in `ks`, and none may have
    failed. They may differ only in the `compared` factors, and in the `free` columns that go with
    those.
    """
    conditions = run_set.conditions
    if conditions["instance"].isin(results.stand_ins).any():
        raise UntestableError("The runs are on made-up stand-ins, not on Solomon's instances.")
    is_alike = matches_paper(conditions, results.genuine, {*compared, *free}).all()
    if not is_alike or not conditions["instance"].isin(instances).all():
        raise UntestableError(
            "The runs have other instances, rules or parameters than the paper's."
        )
    algorithm_fits = "algorithm" in (*compared, *free) or (conditions["algorithm"] == "hsats").all()
    if not conditions["k"].isin(ks).all() or not algorithm_fits:
        raise UntestableError("The runs have other skills or algorithms than the paper's.")
    if any(name not in conditions for name in compared):
        raise UntestableError(f"It needs runs that vary {', '.join(compared)}.")
    if others := varying_within(conditions, ["instance", *compared], run_set.factors()):
        raise UntestableError(f"The study also varies {', '.join(others)}, which the paper fixed.")
    if run_set.runs["cost"].hasnans:
        raise UntestableError("Some of the runs failed.")
    return Design(run_set, compared, [])


def by_replicate(design: Design, name: str, *needed: str) -> pd.DataFrame:
    """Return the runs' column `name`, with a column for each setting and a row for each seed.

    The rows are indexed by instance, and only seeds that every setting has are kept. The settings
    labelled `needed` must be among the columns.
    """
    if missing := [label for label in needed if label not in design.labels]:
        raise UntestableError(f"It needs runs of {' and '.join(missing)}.")
    instances = pd.Index(design.blocks["instance"].iloc[design.replicate_blocks])
    return pd.DataFrame(design.matrix(name).T, instances, design.labels).dropna()
