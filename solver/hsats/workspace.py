"""All that one run of HSATS holds, in the form that the kernels take."""

import sys
from typing import Any, NamedTuple

import numpy as np

from solver.hsats.ipp import Memory, new_memory
from solver.hsats.parameters import HsatsParameters
from solver.hsats.tabu import Tabu, new_tabu
from solver.kernels.instance import Instance
from solver.kernels.jit import Array, records
from solver.kernels.rng import new_rng
from solver.kernels.routes import Routes, new_routes


class Settings(NamedTuple):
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


class Search(NamedTuple):
    settings: Settings
    rng: Array
    tabu: Tabu
    type_tabu: Array
    """For each slot, the first round in which its type may change again."""
    slots: Array
    """Room for a list of slots."""
    memory: Memory
    state: Array
    candidate: Routes
    """The plan that is being edited."""
    current: Routes
    """What the path loop's next iteration starts from."""
    loop_best: Routes
    kept: Routes
    """What the next round starts from."""
    best: Routes


def _settings(instance: Instance, parameters: HsatsParameters) -> Settings:
    unless_set = {
        "type_hold": parameters.tabu_length,
        "converted": 1.0,
        "round_t0": parameters.t0,
        "seeded_routes": parameters.added_routes,
        "ipp_passes": sys.maxsize,
    }
    values: dict[str, Any] = unless_set | parameters.identity()
    values |= {name: values[name] / instance.unit for name in ("t0", "round_t0")}
    return Settings(*(values[name] for name in Settings._fields))


def new_search(instance: Instance, parameters: HsatsParameters, seed: int) -> Search:
    settings = _settings(instance, parameters)
    num_tasks = len(instance.sites) - 1
    plans = [new_routes(num_tasks, settings.added_routes + 1) for _ in range(5)]
    state = records(
        1,
        temperature="f8",
        worse_kept="i8",  # the paper's no_impr counter
        rounds="i8",
        steps_left="i8",  # in this round
        best_cost="f8",
    )
    state["temperature"] = settings.t0
    return Search(
        settings,
        new_rng(seed),
        new_tabu(parameters.tabu_length),
        np.zeros(len(plans[0].heads), np.int64),
        np.zeros(len(plans[0].heads) + 1, np.uint32),
        new_memory(instance, len(plans[0].heads)),
        state,
        *plans,
    )
