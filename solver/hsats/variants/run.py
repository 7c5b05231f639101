"""One run of a variant, which alternates between the kernels of HSATS and the user's functions.

`solver.hsats.steps` lists the steps of an iteration. The run gathers them until it comes to one
that the user has replaced, and then has the kernel make all that it has gathered in one call.
"""

from collections.abc import Mapping
from functools import cache
from random import Random
from typing import TYPE_CHECKING, Any

import numpy as np

from solver.hsats import steps
from solver.hsats.algorithm import hsats, make_iterations
from solver.hsats.parameters import HsatsParameters
from solver.hsats.rounds import run_batch
from solver.hsats.variants.moves import MoveMaker, refresh_route, route_salary
from solver.hsats.variants.removal import remove_tasks
from solver.hsats.variants.state import SearchState
from solver.hsats.workspace import Workspace
from solver.kernels.instance import Instance, build_instance
from solver.kernels.jit import Array, entry_point
from solver.kernels.rng import new_rng, uniform
from solver.kernels.routes import Routes, new_routes, plan_cost, task_lists
from solver.model.problem import Problem, Site
from solver.model.progress import RoutesAndTrace, Stop
from solver.model.travel import with_finite_travel
from solver.model.unserved import raise_if_matrix_blocks_task

if TYPE_CHECKING:
    from solver.hsats.variants.factory import Variant

MOVES_MADE = "moves_made"
"""The name of the measure that counts the changes which the user's move has made."""


@entry_point
def _draw(rng: Array) -> float:
    return uniform(rng)


@entry_point
def _plan_cost(instance: Instance, routes: Routes) -> float:
    return plan_cost(instance, routes)


@cache
def load_kernels() -> None:
    """Compile or load the small kernels that only variants need, by calling each one."""
    instance = build_instance(Problem("warm-up", (Site("depot", 0, 0), Site("1", 1, 1))))
    routes = new_routes(num_tasks=1, spare_slots=1)
    _draw(new_rng(0))
    _plan_cost(instance, routes)
    refresh_route(instance, routes, 0)
    route_salary(instance, 0)
    remove_tasks(instance, routes, [], "")


class _SharedRandom(Random):
    """Python's distributions, on top of the random numbers of the kernels' generator."""

    words: Array
    """The state of that generator."""

    def random(self) -> float:
        return _draw(self.words)


class VariantRun:
    """A run of a variant. `SearchState` shows it to the user's steps, and documents its values."""

    _instance: Instance
    _work: Workspace
    _plan: Routes
    """The plan that the user's present step is about."""

    def __init__(
        self,
        variant: "Variant",
        problem: Problem,
        parameters: HsatsParameters,
        step_parameters: Mapping[str, Any],
        seed: int,
        stop: Stop,
    ) -> None:
        self.problem, self.step_parameters, self.rng = problem, step_parameters, _SharedRandom(seed)
        self.memory: dict[Any, Any] = {}
        self.measures: dict[str, float] = {MOVES_MADE: 0} if variant.move else {}
        self.iteration, self.round, self.between_rounds = 0, 0, False
        self._variant, self._parameters, self._seed, self._stop = variant, parameters, seed, stop
        self._state = SearchState(self)
        self._due_steps = 0
        self._routes: tuple[tuple[int, ...], ...] | None = None

    def search(self) -> RoutesAndTrace:
        """Make the run, and return the best plan's routes and the trace."""
        problem = with_finite_travel(self.problem)
        routes, trace = hsats(problem, self._parameters, self._seed, self._stop, self._run_batch)
        raise_if_matrix_blocks_task(self.problem, routes, trace.bound)
        trace.measures |= self.measures
        return routes, trace

    def routes(self) -> tuple[tuple[int, ...], ...]:
        if self._routes is None:
            self._routes = tuple(map(tuple, task_lists(self._plan)))
        return self._routes

    def cost(self) -> float:
        cost, current = _plan_cost(self._instance, self._plan), self._current_cost()
        is_equal = abs(cost - current) <= self._instance.epsilon
        return (current if is_equal else cost) * self._instance.unit

    def current_cost(self) -> float:
        return self._current_cost() * self._instance.unit

    def best_cost(self) -> float:
        best, cost = self._numbers["best_cost"].item() * self._instance.unit, self.cost()
        return cost if abs(best - cost) <= self._instance.epsilon * self._instance.unit else best

    def temperature(self) -> float:
        cooled, fixed = self._numbers["temperature"].item(), self._work.params.round_t0
        return (fixed if self.between_rounds else cooled) * self._instance.unit

    def progress(self) -> float:
        if self._stop.seconds:
            return 1 - self._stop.remaining() / self._stop.seconds
        in_rounds = (self._parameters.rounds or 0) * self._work.params.round_length
        return (self.iteration - 1) / (self._parameters.distance_iterations + in_rounds)

    def _current_cost(self) -> float:
        """Return the cost, in units of travel, of the plan that the search may go back to."""
        current = self._work.round_start if self.between_rounds else self._work.current
        return _plan_cost(self._instance, current)

    def _run_batch(self, instance: Instance, work: Workspace, iterations: int) -> int:
        """Do what `make_iterations` does, but with the user's steps."""
        if iterations == 0:  # Each phase begins with an empty batch.
            self._start_phase(instance, work)
        if not (self._variant.remove or self._variant.accept or self._variant.move):
            return make_iterations(instance, work, iterations)
        best_cost = self._numbers["best_cost"]
        best_before = best_cost.item()
        for done in range(1, iterations + 1):
            self._iterate()
            if best_cost.item() < best_before:
                return done
        return iterations

    def _start_phase(self, instance: Instance, work: Workspace) -> None:
        """Take up the costs and the arrays of a new phase. The first plan is built by then."""
        self._instance, self._work, self.rng.words = instance, work, work.rng
        # Reading a field of a record array is slow, so a view of each field is kept.
        self._numbers = {name: work.state[name] for name in work.state.dtype.names or ()}
        work.tabu.state["left_out"] = sum({steps.MOVES[name] for name in self._variant.without})
        if self._variant.move:
            self._move_maker = MoveMaker(instance, work.candidate, _name_of(self._variant.move))

    def _iterate(self) -> None:
        """Make one iteration, and start or end a round if that is due."""
        self.iteration += 1
        left_in_round = self._numbers["iterations_left"].item()
        if left_in_round == 0:
            self.round, left_in_round = self.round + 1, self._work.params.round_length
            self._due_steps |= steps.CONVERT_TYPES
            self._remove(steps.REMOVE_FOR_ROUND)
            self._due_steps |= steps.REBUILD
        self._remove(steps.REMOVE)
        self._due_steps |= steps.REINSERT | steps.IPP
        while self._move():
            self._due_steps |= steps.IPP
        self._judge(steps.JUDGE, self._work.candidate)
        if left_in_round == 1:
            self._judge(steps.JUDGE_ROUND, self._work.loop_best)
        self._make_due_steps()

    def _remove(self, step: int) -> None:
        """Remove the tasks that the user's function chooses, or else leave `step` to the kernel."""
        if remove := self._variant.remove:
            self._prepare_state(self._work.candidate, step == steps.REMOVE_FOR_ROUND)
            remove_tasks(self._instance, self._plan, remove(self._state), _name_of(remove))
        else:
            self._due_steps |= step

    def _move(self) -> bool:
        """Make the first improving change that the user's move offers. Return whether it did."""
        if not self._variant.move:
            return False
        self._prepare_state(self._work.candidate, between_rounds=False)
        changes = self._variant.move(self._state)
        is_made = self._move_maker.make_first_improving(self.routes(), changes, self._stop)
        self.measures[MOVES_MADE] += is_made
        return is_made

    def _judge(self, step: int, plan: Routes) -> None:
        """Have `step` keep or discard a plan, by the user's rule if there is one."""
        if accept := self._variant.accept:
            self._prepare_state(plan, step == steps.JUDGE_ROUND)
            verdict = accept(self._state)
            if not isinstance(verdict, bool | np.bool_):
                raise ValueError(
                    f"The acceptance rule {_name_of(accept)} must return True or False, "
                    f"not {verdict!r:.60}."
                )
            step |= steps.ACCEPT if verdict else steps.REJECT
        self._due_steps |= step

    def _prepare_state(self, plan: Routes, between_rounds: bool) -> None:
        """Bring the search up to a step of the user's, which is about `plan`."""
        self._make_due_steps()
        self._plan, self.between_rounds = plan, between_rounds
        self._routes = None

    def _make_due_steps(self) -> None:
        if self._due_steps:
            run_batch(self._instance, self._work, 1, self._due_steps)
            self._due_steps = 0


def _name_of(step: object) -> str:
    return getattr(step, "__name__", type(step).__name__)
