"""Section 3.2: the first plan, built route by route with all-skill technicians."""

import numpy as np

from solver.hsats.insertion import extend_route
from solver.hsats.ipp import ipp
from solver.hsats.search import Search
from solver.hsats.tabu import Tabu
from solver.kernels.instance import Instance, all_skills
from solver.kernels.jit import entry
from solver.kernels.routes import close_empty_routes, num_unrouted, open_route


@entry
def add_first_route(instance: Instance, search: Search, with_ipp: bool) -> bool:
    """Fill one more route of the candidate. False if there is nothing more to add."""
    routes = search.candidate
    slot = open_route(instance, routes, all_skills(instance))
    while extend_route(instance, routes, search.settings, slot):
        pass
    filled = routes.heads[slot].size > 0
    if with_ipp:
        no_tabu = Tabu(search.tabu.table, search.tabu.state, np.int64(0))
        ipp(instance, routes, no_tabu, search.memory, search.settings.ipp_passes)
    close_empty_routes(routes)
    return filled and num_unrouted(routes) > 0
