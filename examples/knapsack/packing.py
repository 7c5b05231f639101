"""Two algorithms for the knapsack: a greedy baseline, and simulated annealing."""

import math
import random

from knapsack import Knapsack

from hsats import Stop, Trace


def greedy(knapsack: Knapsack, parameters: dict, seed: int, stop: Stop) -> tuple[list, Trace]:
    """Pack each item that still fits, starting with those that are worth most for their size."""
    items, packed = knapsack.items, []
    weight_left, volume_left = knapsack.max_weight, knapsack.max_volume
    worth = [item.value / (item.weight + item.volume) for item in items]
    for number in sorted(range(len(items)), key=lambda number: -worth[number]):
        if items[number].weight <= weight_left and items[number].volume <= volume_left:
            packed.append(number)
            weight_left -= items[number].weight
            volume_left -= items[number].volume
    return packed, Trace()


def anneal(knapsack: Knapsack, parameters: dict, seed: int, stop: Stop) -> tuple[list, Trace]:
    """Put random items in or take them out, and accept a loss less often as the search cools.

    The search may overfill the knapsack, at a `penalty` for each unit of weight or volume too much.
    Its `temperature` falls evenly to 0 over its `iterations`.
    """
    temperature, penalty = parameters.get("temperature", 3), parameters.get("penalty", 5)
    iterations = parameters.get("iterations", 5000)
    rng, trace, items = random.Random(seed), Trace(), knapsack.items
    packed, best, best_value, accepted = set(), [], 0, 0
    value = weight = volume = score = 0
    for iteration in range(iterations):
        if iteration % 100 == 0 and stop():
            break
        changed = {rng.randrange(len(items)), rng.randrange(len(items))}
        new_value, new_weight, new_volume = value, weight, volume
        for number in changed:
            sign = -1 if number in packed else 1
            new_value += sign * items[number].value
            new_weight += sign * items[number].weight
            new_volume += sign * items[number].volume
        excess = max(0, new_weight - knapsack.max_weight) + max(0, new_volume - knapsack.max_volume)
        new_score = new_value - penalty * excess
        allowed_loss = -temperature * (1 - iteration / iterations) * math.log(1 - rng.random())
        if new_score >= score - allowed_loss:
            packed ^= changed
            value, weight, volume, score = new_value, new_weight, new_volume, new_score
            accepted += 1
            if not excess and value > best_value:
                best, best_value = sorted(packed), value
        trace.record(iteration, best_value)
    trace.measures["accepted"] = accepted
    return best, trace
