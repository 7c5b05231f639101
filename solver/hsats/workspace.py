"""All that one run of HSATS holds, in the form that the kernels take."""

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
    params: Params
    rng: Array
    tabu: Tabu
    type_tabu_until: Array
    """For each slot, the first round in which its type may change again."""
    slot_list: Array
    """Room for a list of slots."""
    cache: IppCache
    state: Array
    candidate: Routes
    """The plan that is being edited."""
    current: Routes
    """What the path loop's next iteration starts from."""
    loop_best: Routes
    round_start: Routes
    """What the next round starts from."""
    best: Routes


def _params(instance: Instance, parameters: HsatsParameters) -> Params:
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
    params = _params(instance, parameters)
    num_tasks = len(instance.sites) - 1
    plans = [new_routes(num_tasks, params.added_routes + 1) for _ in range(5)]
    state = records(
        1,
        temperature="f8",
        worse_accepted="i8",  # the paper's no_impr counter
        rounds="i8",
        iterations_left="i8",  # in this round
        best_cost="f8",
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
