"""Where one type of technician may drive, and when. Networks only ever shrink."""

from dataclasses import dataclass, replace

import numpy as np

from solver.exact.columns import Columns, concatenated
from solver.exact.graph import Graph
from solver.kernels.instance import DEPOT
from solver.kernels.jit import Array

INITIAL_NG_SIZE = 12
MAX_NG_SIZE = 64
CYCLES_PER_ROUTE = 6
NO_ARC = -np.inf


@dataclass(frozen=True)
class Network:
    """Its matrices are over its own `sites`, of which the depot is the first.

    Its paths are ng-routes (Baldacci, Mingozzi and Roberti, 2011): they may come back to a task,
    but only by way of a site that does not remember it.
    """

    sites: Array
    earliest: Array
    """For each arc, the earliest start at its destination."""
    deadline: Array
    """For each arc, the latest start at its origin."""
    ng_sets: Array
    """Whether a path that reaches the row's site still knows of a visit to the column's."""

    @property
    def has_arc(self) -> Array:
        return self.deadline > NO_ARC

    def submatrix(self, matrix: Array) -> Array:
        """Of a matrix over all sites."""
        return matrix[self.sites][:, self.sites]

    def local_indices(self, sites: Array) -> Array:
        return np.searchsorted(self.sites, sites)

    def without_arcs(self, arcs: Array) -> "Network":
        return replace(self, deadline=np.where(self.submatrix(arcs), NO_ARC, self.deadline))


Networks = dict[int, Network]
"""By type. A type that no cheaper plan can use has none."""


def root_networks(graph: Graph) -> Networks:
    earliest = np.maximum(graph.opens, graph.opens[:, None] + graph.durations)
    latest = np.minimum(graph.closes[:, None], graph.closes - graph.durations)
    deadline = np.where(graph.has_arc, latest, NO_ARC)
    networks = {}
    for type_id, skills in enumerate(graph.type_skills):
        sites = np.flatnonzero(graph.required_skills & ~skills == 0)
        own = np.ix_(sites, sites)
        ng_sets = new_ng_sets(graph, sites, INITIAL_NG_SIZE)
        networks[type_id] = Network(sites, earliest[own], deadline[own], ng_sets)
    return networks


def new_ng_sets(graph: Graph, sites: Array, count: int) -> Array:
    """For each of the sites: itself, and the nearest with which it could be on a cycle."""
    own = np.ix_(sites, sites)
    min_durations, true_durations = graph.min_durations[own], graph.true_durations[own]
    can_follow = graph.opens[sites, None] + min_durations <= graph.closes[sites]
    nearness = np.where(can_follow & can_follow.T, true_durations + true_durations.T, np.inf)
    nearness[DEPOT], nearness[:, DEPOT] = np.inf, np.inf
    np.fill_diagonal(nearness[1:, 1:], -1)
    rank = nearness.argsort(axis=1, kind="stable").argsort(axis=1)
    return (rank < count) & (nearness < np.inf)


def grow_ng_sets(networks: Networks, used: Columns) -> Networks | None:
    """Longer memories, which forbid each route's shortest cycles. None if nothing changes."""
    grown: Networks = {}
    for type_id, tasks in zip(used.type_ids.tolist(), used.task_lists(), strict=True):
        network = grown.get(type_id, networks[type_id])
        path = network.local_indices(np.array(tasks)).tolist()
        for task, between in _cycles(path)[:CYCLES_PER_ROUTE]:
            lacking = [site for site in between if not network.ng_sets[site, task]]
            if lacking and network.ng_sets[lacking].sum(axis=1).max() < MAX_NG_SIZE:
                ng_sets = network.ng_sets.copy()
                ng_sets[lacking, task] = True
                grown[type_id] = network = replace(network, ng_sets=ng_sets)
    return networks | grown if grown else None


def _cycles(path: list[int]) -> list[tuple[int, list[int]]]:
    """Each task that is visited again, with the tasks in between. The shortest come first."""
    seen_at: dict[int, int] = {}
    cycles = []
    for position, task in enumerate(path):
        if task in seen_at:
            cycles.append((task, path[seen_at[task] + 1 : position]))
        seen_at[task] = position
    return sorted(cycles, key=lambda cycle: len(cycle[1]))


def feasible_columns(graph: Graph, networks: Networks, columns: Columns) -> Columns:
    """Those that are still paths of their network, if need be without their second visits."""
    is_kept = _are_feasible(graph, networks, columns)
    shortened = columns[~is_kept].without_revisits()
    return concatenated([columns[is_kept], shortened[_are_feasible(graph, networks, shortened)]])


def _are_feasible(graph: Graph, networks: Networks, columns: Columns) -> Array:
    is_kept = np.zeros(len(columns), bool)
    for type_id in networks.keys() & set(columns.type_ids.tolist()):
        network, is_of_type = networks[type_id], columns.type_ids == type_id
        paths = network.local_indices(columns.stops[is_of_type])
        is_kept[is_of_type] = _are_ng_routes(network, network.submatrix(graph.durations), paths)
    return is_kept


def _are_ng_routes(network: Network, durations: Array, paths: Array) -> Array:
    rows = np.arange(len(paths))
    time, is_feasible = np.zeros(len(paths)), np.ones(len(paths), bool)
    ng_memory = np.zeros((len(paths), len(network.sites)), bool)
    for origin, site in zip(paths.T, paths.T[1:], strict=False):
        is_allowed = (time <= network.deadline[origin, site]) & ~ng_memory[rows, site]
        is_feasible &= is_allowed | ((origin == DEPOT) & (site == DEPOT))
        time = np.maximum(time + durations[origin, site], network.earliest[origin, site])
        ng_memory &= network.ng_sets[site]
        ng_memory[rows, site] = site != DEPOT
    return is_feasible


def drop_unusable(networks: Networks) -> Networks:
    return {type_id: each for type_id, each in networks.items() if each.has_arc[DEPOT].any()}
