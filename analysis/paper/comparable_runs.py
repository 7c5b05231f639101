"""Which runs may be set beside the paper's, and so may judge its claims."""

from collections.abc import Collection, Sequence

import pandas as pd

from analysis.paper.figures import CHOSEN
from analysis.paper.verdicts import UntestableError
from analysis.runs.results import Results
from analysis.runs.run_set import Sample, varying_within
from analysis.statistics.design import Design

_RULES = {
    "capacity": False,
    "rounding": "none",
    "base_pay": 0,
    "skill_pay": "{}",
    "travel_price": 1,
}
_UNSET = ("max_skills", "type_hold", "converted", "round_t0", "seeded_routes", "ipp_passes")


def like_the_paper(
    cells: pd.DataFrame, genuine: Collection[str], free: Collection[str] = ()
) -> "pd.Series[bool]":
    """Which cells have a real instance, the paper's rules, and its parameters but for `free`."""
    fixed = pd.Series({n: v for n, v in (CHOSEN | _RULES).items() if n in cells and n not in free})
    values, unset = cells[fixed.index], [n for n in _UNSET if n in cells and n not in free]
    return (
        (values.eq(fixed) | values.isna()).all(axis="columns")
        & cells[unset].isna().all(axis="columns")
        & cells["instance"].isin(genuine)
    )


def sweep_runs(results: Results, sweep: str, settings: Collection[str] = ()) -> Sample:
    """A sweep's runs or, if any are named, those of some of its settings."""
    if sweep not in results.sweeps:
        raise UntestableError("These runs do not show it.")
    sample = results.of_sweep(sweep)
    sample = sample.where(sample.cells["setting"].isin(settings)) if settings else sample
    if sample.cells.empty or set(settings) - set(sample.cells["setting"]):
        raise UntestableError(f"Some runs of sweep={sweep} are missing.")
    return sample


def require_one_draw(sample: Sample) -> None:
    if sample.runs["draw"].nunique() > 1:
        raise UntestableError("Steadiness needs a fixed draw.")


def fair_design(
    results: Results,
    sample: Sample,
    compared: Sequence[str],
    instances: Collection[str],
    ks: Collection[int],
    free: Collection[str] = (),
) -> Design:
    """The runs laid out for a claim. `free` is what the compared settings may differ in besides."""
    cells = sample.cells
    if cells["instance"].isin(results.stand_ins).any():
        raise UntestableError("The runs are on made-up stand-ins, not on Solomon's instances.")
    is_alike = like_the_paper(cells, results.genuine, {*compared, *free}).all()
    if not is_alike or not cells["instance"].isin(instances).all():
        raise UntestableError(
            "The runs have other instances, rules or parameters than the paper's."
        )
    is_free = "algorithm" in (*compared, *free)
    if not cells["k"].isin(ks).all() or not (is_free or (cells["algorithm"] == "hsats").all()):
        raise UntestableError("The runs have other skills or algorithms than the paper's.")
    if any(name not in cells for name in compared):
        raise UntestableError(f"It needs runs that vary {', '.join(compared)}.")
    if others := varying_within(cells, ["instance", *compared], sample.varying()):
        raise UntestableError(f"The study also varies {', '.join(others)}, which the paper fixed.")
    if sample.runs["cost"].hasnans:
        raise UntestableError("Some of the runs failed.")
    return Design(sample, compared, [])


def by_trial(design: Design, name: str, *needed: str) -> pd.DataFrame:
    """A column for each setting, and a row for each seed that all have, under its instance."""
    if missing := [label for label in needed if label not in design.labels]:
        raise UntestableError(f"It needs runs of {' and '.join(missing)}.")
    instances = pd.Index(design.blocks["instance"].to_numpy()[design.trial_blocks], name="instance")
    return pd.DataFrame(design.matrix(name).T, instances, design.labels).dropna()
