"""What a user's step of HSATS can see of the search."""

from collections.abc import Mapping
from random import Random
from typing import TYPE_CHECKING, Any

from solver.model.problem import Problem

if TYPE_CHECKING:
    from solver.hsats.variants.run import VariantRun


class SearchState:
    """The state of a run, which each step that is given to `hsats_variant` receives.

    A run has one such object, which follows the search and cannot be assigned to. A step acts by
    what it returns, and keeps anything that it needs later in `memory`.

    Costs are in the problem's money, but leave out all pay while `round` is 0. A task that fits in
    no route adds a penalty above the cost of any insertion. Where `cost` differs from another cost
    only by rounding errors, the two are given as equal.
    """

    __slots__ = ("_run",)

    def __init__(self, run: "VariantRun") -> None:
        self._run = run

    @property
    def problem(self) -> Problem:
        """The problem, whose `sites[task]` and `travel(a, b)` describe the tasks."""
        return self._run.problem

    @property
    def parameters(self) -> Mapping[str, Any]:
        """The run's parameters by name: your own, and those of HSATS with their defaults."""
        return self._run.step_parameters

    @property
    def rng(self) -> Random:
        """A `random.Random` that draws from the same seeded stream as the rest of HSATS."""
        return self._run.rng

    @property
    def memory(self) -> dict[Any, Any]:
        """A dict for your steps' own use, which is empty at the start of each run."""
        return self._run.memory

    @property
    def measures(self) -> dict[str, float]:
        """Numbers of your own about the run, which become the `measures` of its trace."""
        return self._run.measures

    @property
    def routes(self) -> tuple[tuple[int, ...], ...]:
        """The plan that the step is about, as the task numbers of each route. No route is empty."""
        return self._run.routes()

    @property
    def cost(self) -> float:
        """The cost of `routes`."""
        return self._run.cost()

    @property
    def current_cost(self) -> float:
        """The cost of the plan that this iteration, or between rounds this round, started from."""
        return self._run.current_cost()

    @property
    def best_cost(self) -> float:
        """The cost of this phase's best plan so far, or infinity until one serves every task."""
        return self._run.best_cost()

    @property
    def temperature(self) -> float:
        """The temperature at which simulated annealing would judge the plan."""
        return self._run.temperature()

    @property
    def iteration(self) -> int:
        """The number of this iteration, counted from 1 through the whole run."""
        return self._run.iteration

    @property
    def round(self) -> int:
        """The number of this round from 1, or 0 in the first phase, which minimises distance."""
        return self._run.round

    @property
    def between_rounds(self) -> bool:
        """Whether this is the removal that opens a round, or the acceptance that closes one."""
        return self._run.between_rounds

    @property
    def progress(self) -> float:
        """The share, from 0 to 1, that is used of the time limit or else of the iterations."""
        return self._run.progress()
