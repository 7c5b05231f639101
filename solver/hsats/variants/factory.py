"""Makes an algorithm from HSATS and the user's replacements for some of its steps."""

import inspect
from collections import ChainMap
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from types import MappingProxyType
from typing import Any

from solver.algorithms import ALGORITHMS
from solver.errors import InputError, unknown_name
from solver.hsats.parameters import HsatsParameters
from solver.hsats.steps import MOVES
from solver.hsats.variants.state import SearchState
from solver.model.problem import Problem
from solver.model.progress import RoutesAndTrace, Stop

Removal = Callable[[SearchState], Iterable[int]]
Acceptance = Callable[[SearchState], bool]
Move = Callable[[SearchState], Iterable[Mapping[int, Sequence[int]]]]


def hsats_variant(
    *,
    remove: Removal | None = None,
    accept: Acceptance | None = None,
    move: Move | None = None,
    without: str | Iterable[str] = (),
) -> Callable[[Problem, Mapping[str, Any], int, Stop], RoutesAndTrace]:
    """Return an algorithm that is HSATS, except for the steps that you give.

    Each step is a function that takes a `SearchState`. With none, the algorithm gives the very
    plans of `hsats`. This call loads the compiled kernels, so make it at the top level of your
    module, where its time counts towards no run.

    Args:
        remove: Returns the numbers of the tasks to take out of `state.routes`, which HSATS then
            reinserts. It replaces removing each task with probability `rand`.
        accept: Returns True if the search should go on from `state.routes`, and False if it should
            go back to the plan before. It replaces simulated annealing.
        move: Yields changes to `state.routes`, each as a dict from the index of a route to its new
            tasks. It is called when the local search has no move left. The first change that is
            feasible and lowers the cost is made, and the local search then starts again.
        without: The moves that the local search leaves out, from `2-relocate`, `2-opt*`,
            `2-exchange`, `1-relocate`, `or-opt`, `2-opt`, `1-exchange` and `0-exchange`.

    Returns:
        A function from `(problem, parameters, seed, stop)` to `(routes, trace)`, which a study runs
        as any algorithm of your own. `parameters` may hold those of HSATS and any of your own. The
        function raises a `ValueError` if one of your steps returns something that it should not.

    Raises:
        InputError: If a step is not a function of one argument, or `without` names an unknown move.
    """
    for name, step in {"remove": remove, "accept": accept, "move": move}.items():
        if step is not None and not _takes_one_argument(step):
            raise InputError(f"{name} must be a function of one argument, the SearchState.")
    left_out = (without,) if isinstance(without, str) else tuple(without)
    for name in left_out:
        if name not in MOVES:
            raise unknown_name("move", str(name), MOVES)
    return Variant(remove, accept, move, left_out)


@dataclass(frozen=True)
class Variant:
    """HSATS with some steps replaced. Making or unpickling one loads the kernels that it needs."""

    remove: Removal | None
    accept: Acceptance | None
    move: Move | None
    without: tuple[str, ...]

    def __post_init__(self) -> None:
        from solver.hsats.variants.run import load_kernels

        ALGORITHMS["hsats"].load()
        load_kernels()

    def __reduce__(self) -> tuple[Any, ...]:
        return Variant, (self.remove, self.accept, self.move, self.without)

    def __call__(
        self, problem: Problem, parameters: Mapping[str, Any], seed: int, stop: Stop
    ) -> RoutesAndTrace:
        """Run the variant, and return the best plan's routes and the trace of the run."""
        from solver.hsats.variants.run import VariantRun

        # A study warns of a parameter that nothing reads, so each is looked up only if it is used.
        unused = ["rand"] if self.remove else []
        names = [spec.name for spec in fields(HsatsParameters) if spec.name not in unused]
        given = {name: parameters[name] for name in names if name in parameters}
        ours = HsatsParameters(**given).resolved(has_skills=bool(problem.skill_names))
        ours.check_problem(problem)
        values = asdict(ours)
        used = {name: values[name] for name in names}
        for_steps = ChainMap[str, Any](used, parameters, values)  # type: ignore[arg-type]
        return VariantRun(self, problem, ours, MappingProxyType(for_steps), seed, stop).search()


def _takes_one_argument(step: Any) -> bool:
    try:
        inspect.signature(step).bind("state")
    except TypeError:
        return False
    except ValueError:  # Some compiled functions do not say what they take.
        pass
    return True
