"""The choice of what to branch on: candidates from a fractional plan, and strong branching.

A candidate is a quantity that is an integer in every real plan, but fractional in the solution of
the linear program, `lp_plan`. A technician type is one set of skills, and a head count is a number
of technicians with a weight for each type. The flow on an arc is how often `lp_plan` uses it.

To branch is to make two child nodes, in which the quantity is rounded down and up. Strong branching
tries several candidates on the linear program, to see which raises the children's bounds most.
"""

import numpy as np
from scipy.cluster.hierarchy import linkage

from solver.exact.columns import FractionalPlan
from solver.exact.graph import Graph
from solver.exact.master import RestrictedMaster
from solver.exact.node import Constraint, Quantity
from solver.kernels.instance import DEPOT
from solver.kernels.jit import Array

# A value counts as an integer if it is this near to one.
INTEGER_TOLERANCE = 1e-5
# Strong branching tries at most this many candidates from each family.
MAX_HEAD_COUNTS, MAX_ASSIGNMENTS, MAX_CLUSTERS, MAX_ARCS = 6, 3, 8, 5
# With more technician types than this, the head counts of single types are not candidates.
MAX_TYPES_COUNTED = 64

Candidate = tuple[Quantity, float]
"""A quantity, and its fractional value in the linear program."""


class CandidateFinder:
    """Lists the fractional quantities of a plan that are worth branching on."""

    def __init__(self, graph: Graph) -> None:
        self._lengths = graph.costs / (graph.costs.max() or 1.0)
        self._all_types = np.ones(len(graph.type_skills), int)
        # This unpacks the types' bit masks into 0s and 1s, with a row for each skill.
        has_skill = graph.type_skills >> np.arange(32)[:, None] & 1
        self._has_skill = has_skill[has_skill.any(axis=1)]
        self._clusters = _task_clusters(graph)

    def on_skill_mix(self, lp_plan: FractionalPlan) -> list[Candidate]:
        """Return the candidates from the first of three families of head counts that has any.

        The families are the total of skills paid for, the number of technicians, and the number who
        hold each skill. The linear program saves pay by hiring fractions of technicians, which no
        real plan can. Making these counts whole therefore closes most of the gap to the best plan.
        """
        for weights in ([self._has_skill.sum(axis=0)], [self._all_types], self._has_skill):
            if candidates := self._on_head_counts(np.array(weights), lp_plan):
                return candidates
        return []

    def of_all_kinds(self, lp_plan: FractionalPlan) -> list[Candidate]:
        """Return the best few candidates of every family, for strong branching to choose from."""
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
        """Return candidates on the flow between two sites, preferring long arcs.

        Both directions are counted together, unless all such sums are integers. The list is empty
        only if the flow on every arc is an integer.
        """
        flows = lp_plan.flows
        is_undirected = len(_most_fractional(flows + flows.T, 1)) > 0
        values = np.triu(flows + flows.T) if is_undirected else flows
        candidates = []
        # Lengths run from 0 to 1. Adding 0.02 gives even an arc of no length some importance.
        for a, b in _most_fractional(values, MAX_ARCS, np.sqrt(0.02 + self._lengths)):
            arcs = self._arc_mask(a, b)
            arcs = arcs | (arcs.T & is_undirected)
            candidates.append((Quantity(self._all_types, arcs), values[a, b]))
        return candidates

    def _on_head_counts(self, weights: Array, lp_plan: FractionalPlan) -> list[Candidate]:
        """Return the most fractional head counts. A row of `weights` weighs each type."""
        departures = self._arc_mask(DEPOT, slice(1, None))
        values = (weights[:, lp_plan.columns.type_ids] * lp_plan.fractions).sum(axis=1)
        chosen = _most_fractional(values, MAX_HEAD_COUNTS)
        return [(Quantity(weights[row], departures), values[row]) for (row,) in chosen]

    def _on_assignments(self, lp_plan: FractionalPlan) -> list[Candidate]:
        """Return candidates on whether a task is served by a technician who has a certain skill."""
        has_skill, anywhere = self._has_skill, slice(None)
        held = has_skill[:, lp_plan.columns.type_ids]
        # For each skill s and task t, sum the visits to t by the routes r whose technician has s.
        values = np.einsum("sr,r,rt->st", held, lp_plan.fractions, lp_plan.visits)
        return [
            (Quantity(has_skill[skill], self._arc_mask(anywhere, task)), values[skill, task])
            for skill, task in _most_fractional(values, MAX_ASSIGNMENTS)
        ]

    def _on_clusters(self, lp_plan: FractionalPlan) -> list[Candidate]:
        """Return candidates on how often a cluster of tasks is entered, preferring remote ones."""
        inside = self._clusters
        # For each cluster c, sum over the arcs from a site i outside it to a site j inside it.
        entries, travel = (
            np.einsum("ci,ij,cj->c", ~inside, by_arc, inside)
            for by_arc in (lp_plan.flows, lp_plan.flows * self._lengths)
        )
        return [
            (Quantity(self._all_types, np.outer(~inside[row], inside[row])), entries[row])
            for (row,) in _most_fractional(entries, MAX_CLUSTERS, travel / entries)
        ]

    def _arc_mask(self, origins: int | slice, destinations: int | slice) -> Array:
        """Return a mask of the arcs from the given origins to the given destinations."""
        arcs = np.zeros(self._lengths.shape, bool)
        arcs[origins, destinations] = True
        return arcs


def _most_fractional(values: Array, count: int, importance: Array | float = 1.0) -> Array:
    """Return the indices of up to `count` fractional values, with a row of indices for each.

    They are ranked by their distance from an integer, times their importance.
    """
    fractionality = np.abs(values - values.round())
    is_fractional = fractionality > INTEGER_TOLERANCE
    scores = (fractionality * importance)[is_fractional].round(9)
    return np.argwhere(is_fractional)[np.argsort(-scores, kind="stable")[:count]]


def _task_clusters(graph: Graph) -> Array:
    """Return the clusters of three or more tasks in a hierarchical clustering by travel cost.

    Each row is a mask over the sites. The cluster of all tasks is left out.
    """
    groups = list(np.eye(graph.num_tasks + 1, dtype=bool)[1:])
    if graph.num_tasks > 3:
        between = (graph.costs + graph.costs.T)[1:, 1:][np.triu_indices(graph.num_tasks, 1)]
        for one, other in linkage(between, "average")[:-1, :2].astype(int):
            groups.append(groups[one] | groups[other])
    return np.array(groups)[np.sum(groups, axis=1) > 2]


def strong_branch(
    master: RestrictedMaster, candidates: list[Candidate], gap: float
) -> tuple[Constraint, Constraint]:
    """Return the two constraints that split the candidate which raises both children's bounds most.

    A candidate's score is the product of its two estimated increases, as shares of the gap between
    the node's bound and the cost to beat. A share counts as at least 1e-4, so that the other side
    still ranks the candidates if one side gains nothing, and as at most 1, which prunes the child.
    """

    def score(candidate: Candidate) -> float:
        return float(np.clip(np.array(master.increases(*candidate)) / gap, 1e-4, 1).prod())

    quantity, value = max(candidates, key=score) if len(candidates) > 1 else candidates[0]
    return Constraint(quantity, upper=np.floor(value)), Constraint(quantity, lower=np.ceil(value))
