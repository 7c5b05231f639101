"""The pricing networks: which arcs each technician type may use, when, and with which ng-sets.

The paths of a network are ng-routes (Baldacci, Mingozzi and Roberti, 2011). Each site has an
ng-set of tasks, mostly near it. A path may return to a task only by way of a site whose ng-set
lacks that task. Until then, the task is in the path's ng-memory. Larger ng-sets forbid more cycles,
which gives better bounds, but slows down pricing, the search for new routes. A technician type is
one set of skills.

Down the search tree, a network only ever loses arcs and times.
"""

from dataclasses import dataclass, replace

import numpy as np

from solver.exact.columns import Columns, concatenated
from solver.exact.graph import Graph
from solver.kernels.instance import DEPOT
from solver.kernels.jit import Array

INITIAL_NG_SIZE = 12
# A path's ng-memory is one 64-bit word, with a bit for each task of an ng-set.
MAX_NG_SIZE = 64
# One round of growing the ng-sets forbids at most this many cycles of each route.
CYCLES_PER_ROUTE = 6
# This is the deadline of an arc that is not in the network.
NO_ARC = -np.inf


@dataclass(frozen=True)
class Network:
    """One technician type's arcs and ng-sets. Its matrices are indexed by position in `sites`."""

    sites: Array
    """The depot and the tasks that this type can serve, in increasing order."""
    earliest: Array
    """For each arc, the earliest start of work at its destination."""
    deadline: Array
    """For each arc, the latest start of work at its origin, or `NO_ARC`."""
    ng_sets: Array
    """`ng_sets[i, j]` says whether task j is in the ng-set of site i."""

    @property
    def has_arc(self) -> Array:
        """A mask of the arcs that are in the network."""
        return self.deadline > NO_ARC

    def submatrix(self, matrix: Array) -> Array:
        """Return the part of a matrix over all sites that concerns this network's sites."""
        return matrix[self.sites][:, self.sites]

    def local_indices(self, sites: Array) -> Array:
        """Convert the problem's site numbers into positions in this network's `sites`."""
        return np.searchsorted(self.sites, sites)

    def without_arcs(self, arcs: Array) -> "Network":
        """Return a copy without the arcs that a mask over all sites marks."""
        return replace(self, deadline=np.where(self.submatrix(arcs), NO_ARC, self.deadline))


Networks = dict[int, Network]
"""The networks by technician type. A type that no better plan can use has none."""


def root_networks(graph: Graph) -> Networks:
    """Return each type's network at the root node, with all arcs that the time windows allow."""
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
    """Return ng-sets of at most `count` tasks for the given sites, as a mask with a row for each.

    A task's set holds itself, and the nearest tasks with which the time windows allow a cycle.
    """
    own = np.ix_(sites, sites)
    min_durations, true_durations = graph.min_durations[own], graph.true_durations[own]
    can_follow = graph.opens[sites, None] + min_durations <= graph.closes[sites]
    nearness = np.where(can_follow & can_follow.T, true_durations + true_durations.T, np.inf)
    nearness[DEPOT], nearness[:, DEPOT] = np.inf, np.inf
    np.fill_diagonal(nearness[1:, 1:], -1)
    # The -1 puts each task first in its own set. Sorting twice gives each entry's rank in its row.
    rank = nearness.argsort(axis=1, kind="stable").argsort(axis=1)
    return (rank < count) & (nearness < np.inf)


def grow_ng_sets(networks: Networks, used: Columns) -> Networks | None:
    """Return the networks with ng-sets that forbid the shortest cycles of the `used` routes.

    A cycle is forbidden by adding its repeated task to the set of each site on it. Return None if
    no set has grown.
    """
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
    """Return each repeated visit of a path as its task and the tasks between, shortest first."""
    seen_at: dict[int, int] = {}
    cycles = []
    for position, task in enumerate(path):
        if task in seen_at:
            cycles.append((task, path[seen_at[task] + 1 : position]))
        seen_at[task] = position
    return sorted(cycles, key=lambda cycle: len(cycle[1]))


def feasible_columns(graph: Graph, networks: Networks, columns: Columns) -> Columns:
    """Return the routes that the networks still allow, if need be without repeated visits."""
    is_kept = _are_feasible(graph, networks, columns)
    shortened = columns[~is_kept].without_revisits()
    return concatenated([columns[is_kept], shortened[_are_feasible(graph, networks, shortened)]])


def _are_feasible(graph: Graph, networks: Networks, columns: Columns) -> Array:
    """Return whether each route is a path of its technician type's network."""
    is_kept = np.zeros(len(columns), bool)
    for type_id in networks.keys() & set(columns.type_ids.tolist()):
        network, is_of_type = networks[type_id], columns.type_ids == type_id
        paths = network.local_indices(columns.stops[is_of_type])
        is_kept[is_of_type] = _are_ng_routes(network, network.submatrix(graph.durations), paths)
    return is_kept


def _are_ng_routes(network: Network, durations: Array, paths: Array) -> Array:
    """Return whether each path keeps to a network's arcs, times and ng-sets.

    `paths` has a row of local site indices for each, padded with the depot. All advance together.
    """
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
    """Return only the networks in which some arc still leaves the depot."""
    return {type_id: each for type_id, each in networks.items() if each.has_arc[DEPOT].any()}
