"""The best known plans for the paper's 18 instances, with the lower bounds that `exact` proved."""

import csv
from functools import cache
from pathlib import Path
from typing import NamedTuple

OPTIMA_FILE = Path(__file__).with_name("optima.csv")


class Optimum(NamedTuple):
    """The best known plan for one instance with one number of skills."""

    instance: str
    k: int
    """The number of skills, which are those of draw 0."""
    cost: float
    bound: float
    """No plan costs less than this. If it equals `cost`, the plan is proven optimal."""
    digest: str
    """The problem's digest, which keeps these figures from being used for a different problem."""
    routes: list[list[int]]


@cache
def optima() -> dict[str, Optimum]:
    """Return the best known plans, by the digest of their problem."""
    with OPTIMA_FILE.open(encoding="utf-8") as file:
        return {row["digest"]: _optimum(row) for row in csv.DictReader(file)}


def _optimum(row: dict[str, str]) -> Optimum:
    """Parse one row of `optima.csv`, in which a bar separates the routes."""
    routes = [list(map(int, route.split())) for route in row["routes"].split("|")]
    cost, bound = float(row["cost"]), float(row["bound"])
    return Optimum(row["instance"], int(row["k"]), cost, bound, row["digest"], routes)
