"""Where one type of technician may drive, and when. Networks only ever shrink."""

from dataclasses import dataclass, replace

import numpy as np

from solver.exact.columns import Columns, joined
from solver.exact.graph import Graph
from solver.kernels.instance import DEPOT
from solver.kernels.jit import Array

FIRST_MEMORY = 12
LARGEST_MEMORY = 64
CYCLES_A_ROUTE = 6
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
    remembers: Array
    """Whether a path that reaches the row's site still knows of a visit to the column's."""

    @property
    def has_arc(self) -> Array:
        return self.deadline > NO_ARC

    def part_of(self, matrix: Array) -> Array:
        """Of a matrix over all sites."""
        return matrix[self.sites][:, self.sites]

    def own_numbers(self, sites: Array) -> Array:
        return np.searchsorted(self.sites, sites)

    def without(self, arcs: Array) -> "Network":
        return replace(self, deadline=np.where(self.part_of(arcs), NO_ARC, self.deadline))


Networks = dict[int, Network]
"""By type. A type that no cheaper plan can use has none."""


def first_networks(graph: Graph) -> Networks:
    earliest = np.maximum(graph.opens, graph.opens[:, None] + graph.steps)
    latest = np.minimum(graph.closes[:, None], graph.closes - graph.steps)
    deadline = np.where(graph.has_arc, latest, NO_ARC)
    networks = {}
    for kind, skills in enumerate(graph.types):
        sites = np.flatnonzero(graph.needs & ~skills == 0)
        own = np.ix_(sites, sites)
        networks[kind] = Network(
            sites, earliest[own], deadline[own], nearest(graph, sites, FIRST_MEMORY)
        )
    return networks


def nearest(graph: Graph, sites: Array, count: int) -> Array:
    """For each of the sites: itself, and the nearest with which it could be on a cycle."""
    quickest, lengths = (matrix[np.ix_(sites, sites)] for matrix in (graph.quickest, graph.lengths))
    can_follow = graph.opens[sites, None] + quickest <= graph.closes[sites]
    nearness = np.where(can_follow & can_follow.T, lengths + lengths.T, np.inf)
    nearness[DEPOT], nearness[:, DEPOT] = np.inf, np.inf
    np.fill_diagonal(nearness[1:, 1:], -1)
    rank = nearness.argsort(axis=1, kind="stable").argsort(axis=1)
    return (rank < count) & (nearness < np.inf)


def without_cycles(networks: Networks, used: Columns) -> Networks | None:
    """Longer memories, which forbid each route's shortest cycles. None if nothing changes."""
    grown: Networks = {}
    for kind, tasks in zip(used.kinds.tolist(), used.task_lists(), strict=True):
        network = grown.get(kind, networks[kind])
        path = network.own_numbers(np.array(tasks)).tolist()
        for task, between in _cycles(path)[:CYCLES_A_ROUTE]:
            forgetful = [site for site in between if not network.remembers[site, task]]
            if forgetful and network.remembers[forgetful].sum(axis=1).max() < LARGEST_MEMORY:
                remembers = network.remembers.copy()
                remembers[forgetful, task] = True
                grown[kind] = network = replace(network, remembers=remembers)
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


def repaired(graph: Graph, networks: Networks, columns: Columns) -> Columns:
    """Those that are still paths of their network, if need be without their second visits."""
    is_kept = _are_drivable(graph, networks, columns)
    shortened = columns[~is_kept].without_revisits()
    return joined([columns[is_kept], shortened[_are_drivable(graph, networks, shortened)]])


def _are_drivable(graph: Graph, networks: Networks, columns: Columns) -> Array:
    is_kept = np.zeros(len(columns), bool)
    for kind in networks.keys() & set(columns.kinds.tolist()):
        network, of_kind = networks[kind], columns.kinds == kind
        paths = network.own_numbers(columns.stops[of_kind])
        is_kept[of_kind] = _are_paths(network, network.part_of(graph.steps), paths)
    return is_kept


def _are_paths(network: Network, steps: Array, paths: Array) -> Array:
    each = np.arange(len(paths))
    clock, is_path = np.zeros(len(paths)), np.ones(len(paths), bool)
    memory = np.zeros((len(paths), len(network.sites)), bool)
    for origin, site in zip(paths.T, paths.T[1:], strict=False):
        is_open = (clock <= network.deadline[origin, site]) & ~memory[each, site]
        is_path &= is_open | ((origin == DEPOT) & (site == DEPOT))
        clock = np.maximum(clock + steps[origin, site], network.earliest[origin, site])
        memory &= network.remembers[site]
        memory[each, site] = site != DEPOT
    return is_path


def in_use(networks: Networks) -> Networks:
    return {kind: network for kind, network in networks.items() if network.has_arc[DEPOT].any()}
