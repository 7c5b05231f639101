"""Which runs may be set beside the paper's, and so may judge its claims."""

from collections.abc import Collection, Sequence

import pandas as pd

from analysis.paper.figures import CHOSEN
from analysis.paper.verdicts import UntestableError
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
_UNSET = ("max_skills", "type_hold", "converted", "round_t0", "seeded_routes", "ipp_passes")


def matches_paper(
    conditions: pd.DataFrame, genuine: Collection[str], free: Collection[str] = ()
) -> "pd.Series[bool]":
    """Which cells have a real instance, the paper's rules, and its parameters but for `free`."""
    checked = [name for name in conditions if name not in free]
    fixed = pd.Series({name: value for name, value in (CHOSEN | _RULES).items() if name in checked})
    values, unset = conditions[fixed.index], [name for name in _UNSET if name in checked]
    return (
        (values.eq(fixed) | values.isna()).all(axis="columns")
        & conditions[unset].isna().all(axis="columns")
        & conditions["instance"].isin(genuine)
    )


def sweep_runs(results: Results, sweep: str, settings: Collection[str] = ()) -> RunSet:
    """A sweep's runs or, if any are named, those of some of its settings."""
    if sweep not in results.sweeps:
        raise UntestableError("These runs do not show it.")
    run_set = results.of_sweep(sweep)
    run_set = run_set.where(run_set.conditions["setting"].isin(settings)) if settings else run_set
    if run_set.conditions.empty or set(settings) - set(run_set.conditions["setting"]):
        raise UntestableError(f"Some runs of sweep={sweep} are missing.")
    return run_set


def require_one_draw(run_set: RunSet) -> None:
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
    """The runs laid out for a claim. `free` is what the compared settings may differ in besides."""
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
    """A column for each setting, and a row for each seed that all have, under its instance."""
    if missing := [label for label in needed if label not in design.labels]:
        raise UntestableError(f"It needs runs of {' and '.join(missing)}.")
    instances = pd.Index(design.blocks["instance"].iloc[design.replicate_blocks])
    return pd.DataFrame(design.matrix(name).T, instances, design.labels).dropna()
