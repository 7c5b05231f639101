"""A program for the knapsack. It imports nothing of hsats, and could be in any language.

python random_greedy.py INSTANCE SEED TRIES

It packs greedily several times, with noise in the order of the items. It prints the best packing,
which `knapsack.check` is then given as text, and a measure of its own.
"""

import random
import sys
from pathlib import Path


def main(path: str, seed: str, tries: str) -> None:
    lines = Path(path).read_text(encoding="utf-8").splitlines()
    limits, *items = ([int(word) for word in line.split()] for line in lines if line.strip())
    rng, best, best_value, best_try = random.Random(seed), [], 0, 0
    for attempt in range(1, int(tries) + 1):
        worth = [value / (weight + volume) * rng.gauss(1, 0.1) for value, weight, volume in items]
        (weight_left, volume_left), packed, total = limits, [], 0
        for number in sorted(range(len(items)), key=worth.__getitem__, reverse=True):
            value, weight, volume = items[number]
            if weight <= weight_left and volume <= volume_left:
                packed.append(number)
                weight_left, volume_left = weight_left - weight, volume_left - volume
                total += value
        if total > best_value:
            best, best_value, best_try = packed, total, attempt
    print(*sorted(best))
    print("Measure best try:", best_try)


if __name__ == "__main__":
    main(*sys.argv[1:])
