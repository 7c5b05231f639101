"""Three variants of HSATS, each with one step replaced. From this folder:

hsats run --config-dir conf sweep=variants
"""

from collections.abc import Iterator

from hsats import SearchState, hsats_variant


def remove_nearby(state: SearchState) -> list[int]:
    """Remove a random task and those that are nearest to it, `size` tasks in all."""
    tasks = [task for route in state.routes for task in route]
    centre = state.rng.choice(tasks)
    tasks.sort(key=lambda task: state.problem.travel(centre, task))
    return tasks[: state.parameters.get("size", 10)]


def accept_near_record(state: SearchState) -> bool:
    """Accept a plan within a margin of the best, and let that margin shrink to 0 over the run."""
    margin = state.parameters.get("margin", 0.02) * (1 - state.progress)
    return state.cost <= max(state.current_cost, state.best_cost * (1 + margin))


def swap_pairs(state: SearchState) -> Iterator[dict[int, tuple[int, ...]]]:
    """Offer to swap two consecutive tasks of one random route for two of another."""
    long_enough = [index for index, route in enumerate(state.routes) if len(route) >= 2]
    if len(long_enough) < 2:
        return
    a, b = state.rng.sample(long_enough, 2)
    first, second = state.routes[a], state.routes[b]
    for i in range(len(first) - 1):
        for j in range(len(second) - 1):
            yield {
                a: first[:i] + second[j : j + 2] + first[i + 2 :],
                b: second[:j] + first[i : i + 2] + second[j + 2 :],
            }


nearby = hsats_variant(remove=remove_nearby)
record = hsats_variant(accept=accept_near_record)
pairs = hsats_variant(move=swap_pairs)
