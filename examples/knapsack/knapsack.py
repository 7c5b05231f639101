"""A problem of your own: pack the most valuable items within limits on weight and on volume.

An instance is a text file. Its first line has the two limits, and each further line an item's
value, weight and volume. A solution lists the numbers of the packed items, counted from 0.
The files in instances/ are made up. From this folder:

hsats run --config-dir conf sweep=knapsack
hsats run --config-dir conf sweep=knapsack_tuning
"""

from pathlib import Path
from typing import NamedTuple


class Item(NamedTuple):
    value: int
    weight: int
    volume: int


class Knapsack(NamedTuple):
    max_weight: int
    max_volume: int
    items: list[Item]


def read(path: Path) -> Knapsack:
    """Return the instance in a file. The algorithms and `check` are given what this returns."""
    lines = Path(path).read_text(encoding="utf-8").splitlines()
    rows = [[int(word) for word in line.split()] for line in lines if line.strip()]
    if not rows or len(rows[0]) != 2 or any(len(row) != 3 for row in rows[1:]):
        raise ValueError("expected a line of 2 limits, and then a line of 3 numbers for each item")
    return Knapsack(*rows[0], [Item(*row) for row in rows[1:]])


def check(knapsack: Knapsack, solution: list[int] | str) -> int:
    """Return a solution's value, or raise a `ValueError` that says why it is infeasible.

    A function's solution is the list that it returned, and a program's is the text that it printed.
    """
    numbers = solution
    if isinstance(solution, str):
        numbers = [int(word) if word.isdecimal() else word for word in solution.split()]
    if unknown := [number for number in numbers if number not in range(len(knapsack.items))]:
        raise ValueError(f"there is no item {unknown[0]!r}")
    if len(set(numbers)) < len(numbers):
        raise ValueError(f"item {max(numbers, key=numbers.count)} is packed more than once")
    packed = [knapsack.items[number] for number in numbers]
    if (weight := sum(item.weight for item in packed)) > knapsack.max_weight:
        raise ValueError(f"the weight is {weight}, and the limit is {knapsack.max_weight}")
    if (volume := sum(item.volume for item in packed)) > knapsack.max_volume:
        raise ValueError(f"the volume is {volume}, and the limit is {knapsack.max_volume}")
    return sum(item.value for item in packed)
