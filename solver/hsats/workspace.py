"""The state of one run of HSATS, in the form that kernels take.

Routes live in numbered slots, and a route's type is the set of skills that its technician holds. A
run is a series of rounds. Each changes the types, and ends in a path loop: a few iterations that
remove and reinsert tasks, and run the local search (IPP), while the types stay fixed.
"""

import sys
from typing import Any, NamedTuple

import numpy as np

from solver.hsats.ipp import IppCache, new_ipp_cache
from solver.hsats.parameters import HsatsParameters
from solver.hsats.tabu import Tabu, new_tabu
from solver.kernels.instance import Instance
from solver.kernels.jit import Array, records
from solver.kernels.rng import new_rng
from solver.kernels.routes import Routes, new_routes


class Params(NamedTuple):
    """The values of `HsatsParameters` that kernels read, with temperatures in units of travel."""

    no_impr: int
    rand: float
    t0: float
    alpha: float
    ph: float
    pl: float
    round_length: int
    added_routes: int
    i1_mu: float
    i1_lambda: float
    i1_alpha1: float
    type_hold: int
    converted: float
    round_t0: float
    seeded_routes: int
    ipp_passes: int


class Workspace(NamedTuple):
    """Everything that one run reads and changes, apart from the problem itself."""

    params: Params
    rng: Array
    tabu: Tabu
    type_tabu_until: Array
    """For each slot, the first round in which the route's type may change again."""
    slot_list: Array
    """Scratch space for a list of slots."""
    cache: IppCache
    state: Array
    """A single record of the run's changing numbers, which `new_workspace` lists."""
    candidate: Routes
    """The plan that is being edited."""
    current: Routes
    """The plan that the path loop's next iteration starts from."""
    loop_best: Routes
    """The best plan of the present path loop."""
    round_start: Routes
    """The plan that the next round starts from."""
    best: Routes
    """The best plan of the present phase that serves every task."""


def _params(instance: Instance, parameters: HsatsParameters) -> Params:
    """Return the parameters as kernels take them, with defaults for unset optional ones."""
    defaults = {
        "type_hold": parameters.tabu_length,
        "converted": 1.0,
        "round_t0": parameters.t0,
        "seeded_routes": parameters.added_routes,
        "ipp_passes": sys.maxsize,
    }
    values: dict[str, Any] = defaults | parameters.identity()
    values |= {name: values[name] / instance.unit for name in ("t0", "round_t0")}
    return Params(*(values[name] for name in Params._fields))


def new_workspace(instance: Instance, parameters: HsatsParameters, seed: int) -> Workspace:
    """Allocate the state of a run, with every task unrouted in each of its five plans."""
    params = _params(instance, parameters)
    num_tasks = len(instance.sites) - 1
    # At worst, every task has a route of its own when a round adds its empty routes.
    plans = [new_routes(num_tasks, params.added_routes + 1) for _ in range(5)]
    state = records(
        1,
        temperature="f8",
        worse_accepted="i8",  # worse plans accepted since the loop's last best or return to it
        rounds="i8",  # the number of rounds started
        iterations_left="i8",  # the iterations that remain in this round
        best_cost="f8",  # the cost of `best`, or infinity while there is no such plan
    )
    state["temperature"] = params.t0
    return Workspace(
        params,
        new_rng(seed),
        new_tabu(parameters.tabu_length),
        np.zeros(len(plans[0].heads), np.int64),
        np.zeros(len(plans[0].heads) + 1, np.uint32),
        new_ipp_cache(instance, len(plans[0].heads)),
        state,
        *plans,
    )
