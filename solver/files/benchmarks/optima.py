"""The best plans that we know for the paper's 18 instances, with bounds that `exact` has proven."""

import csv
from functools import cache
from pathlib import Path
from typing import NamedTuple

OPTIMA_FILE = Path(__file__).with_name("optima.csv")


class Optimum(NamedTuple):
    instance: str
    k: int
    """The number of skills, of draw 0."""
    cost: float
    bound: float
    """No plan costs less. Where it equals `cost`, the plan is proven optimal."""
    digest: str
    """Of the problem, so that no other takes these figures for its own."""
    routes: list[list[int]]


@cache
def optima() -> dict[str, Optimum]:
    """By the problem's digest."""
    with OPTIMA_FILE.open(encoding="utf-8") as file:
        return {row["digest"]: _optimum(row) for row in csv.DictReader(file)}


def _optimum(row: dict[str, str]) -> Optimum:
    routes = [list(map(int, route.split())) for route in row["routes"].split("|")]
    cost, bound = float(row["cost"]), float(row["bound"])
    return Optimum(row["instance"], int(row["k"]), cost, bound, row["digest"], routes)
