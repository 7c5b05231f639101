"""What to branch on: the candidates, and strong branching on the known routes to choose one."""

import numpy as np
from scipy.cluster.hierarchy import linkage

from solver.exact.columns import FractionalPlan
from solver.exact.graph import Graph
from solver.exact.master import RestrictedMaster
from solver.exact.node import Constraint, Quantity
from solver.kernels.instance import DEPOT
from solver.kernels.jit import Array

INTEGER_TOLERANCE = 1e-5  # a value this near a whole number is one
MAX_HEAD_COUNTS, MAX_ASSIGNMENTS, MAX_CLUSTERS, MAX_ARCS = 6, 3, 8, 5
MAX_TYPES_COUNTED = 64

Candidate = tuple[Quantity, float]
"""With its value in the linear program, which is not whole."""


class CandidateFinder:
    def __init__(self, graph: Graph) -> None:
        self._lengths = graph.costs / (graph.costs.max() or 1.0)
        self._all_types = np.ones(len(graph.type_skills), int)
        has_skill = graph.type_skills >> np.arange(32)[:, None] & 1
        self._has_skill = has_skill[has_skill.any(axis=1)]
        self._clusters = _task_clusters(graph)

    def on_skill_mix(self, lp_plan: FractionalPlan) -> list[Candidate]:
        """The skills paid for; else the technicians; else the holders of each skill.

        Pay comes in whole skills, so these close most of the gap.
        """
        for weights in ([self._has_skill.sum(axis=0)], [self._all_types], self._has_skill):
            if candidates := self._on_head_counts(np.array(weights), lp_plan):
                return candidates
        return []

    def of_all_kinds(self, lp_plan: FractionalPlan) -> list[Candidate]:
        num_types = len(self._all_types)
        num_counted = num_types if num_types <= MAX_TYPES_COUNTED else 0
        each_type = np.eye(num_counted, num_types, dtype=int)
        return [
            *self.on_skill_mix(lp_plan),
            *self._on_head_counts(each_type, lp_plan),
            *self._on_assignments(lp_plan),
            *self.on_arcs(lp_plan),
            *self._on_clusters(lp_plan),
        ]

    def on_arcs(self, lp_plan: FractionalPlan) -> list[Candidate]:
        """Long ones first, and either way round, unless only the directions are open."""
        flows = lp_plan.flows
        is_undirected = len(_most_fractional(flows + flows.T, 1)) > 0
        values = np.triu(flows + flows.T) if is_undirected else flows
        candidates = []
        for a, b in _most_fractional(values, MAX_ARCS, np.sqrt(0.02 + self._lengths)):
            arcs = self._arc_mask(a, b)
            arcs = arcs | (arcs.T & is_undirected)
            candidates.append((Quantity(self._all_types, arcs), values[a, b]))
        return candidates

    def _on_head_counts(self, weights: Array, lp_plan: FractionalPlan) -> list[Candidate]:
        departures = self._arc_mask(DEPOT, slice(1, None))
        values = (weights[:, lp_plan.columns.type_ids] * lp_plan.fractions).sum(axis=1)
        chosen = _most_fractional(values, MAX_HEAD_COUNTS)
        return [(Quantity(weights[row], departures), values[row]) for (row,) in chosen]

    def _on_assignments(self, lp_plan: FractionalPlan) -> list[Candidate]:
        """Whether a task's technician holds some other skill."""
        has_skill, anywhere = self._has_skill, slice(None)
        held = has_skill[:, lp_plan.columns.type_ids]
        values = np.einsum("sr,r,rt->st", held, lp_plan.fractions, lp_plan.visits)
        return [
            (Quantity(has_skill[skill], self._arc_mask(anywhere, task)), values[skill, task])
            for skill, task in _most_fractional(values, MAX_ASSIGNMENTS)
        ]

    def _on_clusters(self, lp_plan: FractionalPlan) -> list[Candidate]:
        """How often a cluster is driven into; those first that are reached by long legs."""
        inside = self._clusters
        entries, travel = (
            np.einsum("ci,ij,cj->c", ~inside, by_arc, inside)
            for by_arc in (lp_plan.flows, lp_plan.flows * self._lengths)
        )
        return [
            (Quantity(self._all_types, np.outer(~inside[row], inside[row])), entries[row])
            for (row,) in _most_fractional(entries, MAX_CLUSTERS, travel / entries)
        ]

    def _arc_mask(self, origins: int | slice, destinations: int | slice) -> Array:
        arcs = np.zeros(self._lengths.shape, bool)
        arcs[origins, destinations] = True
        return arcs


def _most_fractional(values: Array, count: int, importance: Array | float = 1.0) -> Array:
    """A row of indices for each."""
    fractionality = np.abs(values - values.round())
    is_fractional = fractionality > INTEGER_TOLERANCE
    scores = (fractionality * importance)[is_fractional].round(9)
    return np.argwhere(is_fractional)[np.argsort(-scores, kind="stable")[:count]]


def _task_clusters(graph: Graph) -> Array:
    """A row of flags for each group of three or more tasks in a hierarchy by distance."""
    groups = list(np.eye(graph.num_tasks + 1, dtype=bool)[1:])
    if graph.num_tasks > 3:
        between = (graph.costs + graph.costs.T)[1:, 1:][np.triu_indices(graph.num_tasks, 1)]
        for one, other in linkage(between, "average")[:-1, :2].astype(int):
            groups.append(groups[one] | groups[other])
    return np.array(groups)[np.sum(groups, axis=1) > 2]


def strong_branch(
    master: RestrictedMaster, candidates: list[Candidate], gap: float
) -> tuple[Constraint, Constraint]:
    """The two sides of the candidate that raises both most."""

    def score(candidate: Candidate) -> float:
        return float(np.clip(np.array(master.increases(*candidate)) / gap, 1e-4, 1).prod())

    quantity, value = max(candidates, key=score) if len(candidates) > 1 else candidates[0]
    return Constraint(quantity, upper=np.floor(value)), Constraint(quantity, lower=np.ceil(value))
