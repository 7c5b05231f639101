"""What to branch on: the candidates, and strong branching on the known routes to choose one."""

import numpy as np
from scipy.cluster.hierarchy import linkage

from solver.exact.columns import Mixture
from solver.exact.graph import Graph
from solver.exact.master import Master
from solver.exact.node import Limit, Tally
from solver.kernels.instance import DEPOT
from solver.kernels.jit import Array

WHOLE = 1e-5  # a value this near a whole number is one
CREW_TRIED, SERVERS_TRIED, CLUSTERS_TRIED, LEGS_TRIED = 6, 3, 8, 5
MOST_TYPES_COUNTED = 64

Candidate = tuple[Tally, float]
"""With its value in the linear program, which is not whole."""


class Candidates:
    def __init__(self, graph: Graph) -> None:
        self._lengths = graph.costs / (graph.costs.max() or 1.0)
        self._anyone = np.ones(len(graph.types), int)
        holders = graph.types >> np.arange(32)[:, None] & 1
        self._holders = holders[holders.any(axis=1)]
        self._clusters = _clusters(graph)

    def of_the_crew(self, mixture: Mixture) -> list[Candidate]:
        """The skills paid for; else the technicians; else the holders of each skill.

        Pay comes in whole skills, so these close most of the gap.
        """
        for weights in ([self._holders.sum(axis=0)], [self._anyone], self._holders):
            if candidates := self._head_counts(np.array(weights), mixture):
                return candidates
        return []

    def of_all_kinds(self, mixture: Mixture) -> list[Candidate]:
        num_types = len(self._anyone)
        num_counted = num_types if num_types <= MOST_TYPES_COUNTED else 0
        each_type = np.eye(num_counted, num_types, dtype=int)
        return [
            *self.of_the_crew(mixture),
            *self._head_counts(each_type, mixture),
            *self._servers(mixture),
            *self.legs(mixture),
            *self._entries(mixture),
        ]

    def legs(self, mixture: Mixture) -> list[Candidate]:
        """Long ones first, and either way round, unless only the directions are open."""
        flows = mixture.flows
        both_ways = len(_most_fractional(flows + flows.T, 1)) > 0
        values = np.triu(flows + flows.T) if both_ways else flows
        candidates = []
        for a, b in _most_fractional(values, LEGS_TRIED, np.sqrt(0.02 + self._lengths)):
            arcs = self._arcs(a, b)
            candidates.append((Tally(self._anyone, arcs | (arcs.T & both_ways)), values[a, b]))
        return candidates

    def _head_counts(self, weights: Array, mixture: Mixture) -> list[Candidate]:
        departures = self._arcs(DEPOT, slice(1, None))
        values = (weights[:, mixture.columns.kinds] * mixture.shares).sum(axis=1)
        chosen = _most_fractional(values, CREW_TRIED)
        return [(Tally(weights[row], departures), values[row]) for (row,) in chosen]

    def _servers(self, mixture: Mixture) -> list[Candidate]:
        """Whether a task's technician holds some other skill."""
        held = self._holders[:, mixture.columns.kinds]
        values = np.einsum("sr,r,rt->st", held, mixture.shares, mixture.visits)
        return [
            (Tally(self._holders[skill], self._arcs(slice(None), task)), values[skill, task])
            for skill, task in _most_fractional(values, SERVERS_TRIED)
        ]

    def _entries(self, mixture: Mixture) -> list[Candidate]:
        """How often a cluster is driven into; those first that are reached by long legs."""
        inside = self._clusters
        entries, travel = (
            np.einsum("ci,ij,cj->c", ~inside, by_arc, inside)
            for by_arc in (mixture.flows, mixture.flows * self._lengths)
        )
        return [
            (Tally(self._anyone, np.outer(~inside[row], inside[row])), entries[row])
            for (row,) in _most_fractional(entries, CLUSTERS_TRIED, travel / entries)
        ]

    def _arcs(self, origins: int | slice, destinations: int | slice) -> Array:
        arcs = np.zeros(self._lengths.shape, bool)
        arcs[origins, destinations] = True
        return arcs


def _most_fractional(values: Array, count: int, importance: Array | float = 1.0) -> Array:
    """A row of indices for each."""
    off = np.abs(values - values.round())
    places = np.argwhere(off > WHOLE)
    return places[np.argsort(-(off * importance)[off > WHOLE].round(9), kind="stable")[:count]]


def _clusters(graph: Graph) -> Array:
    """A row of flags for each group of three or more tasks in a hierarchy by distance."""
    groups = list(np.eye(graph.num_tasks + 1, dtype=bool)[1:])
    if graph.num_tasks > 3:
        between = (graph.costs + graph.costs.T)[1:, 1:][np.triu_indices(graph.num_tasks, 1)]
        for one, other in linkage(between, "average")[:-1, :2].astype(int):
            groups.append(groups[one] | groups[other])
    return np.array(groups)[np.sum(groups, axis=1) > 2]


def strongest(master: Master, candidates: list[Candidate], gap: float) -> tuple[Limit, Limit]:
    """The two sides of the candidate that raises both most."""

    def score(candidate: Candidate) -> float:
        return float(np.clip(np.array(master.rises(*candidate)) / gap, 1e-4, 1).prod())

    tally, value = max(candidates, key=score) if len(candidates) > 1 else candidates[0]
    return Limit(tally, most=np.floor(value)), Limit(tally, least=np.ceil(value))
