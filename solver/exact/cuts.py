"""Limited-memory subset-row cuts: their coefficients, and the search for violated ones.

A subset-row cut (Jepsen and others, 2008) has three tasks, its members. It says that at most one
route of a plan can serve two or more of them. A route's coefficient is the number of pairs of
visits that it makes to the members.

A cut also has a memory, which is a set of arcs, and counts two visits as a pair only if every arc
between them is in it (Pecin, Contardo, Desaulniers and Uchoa, 2017). That speeds up pricing, the
search for new routes. A partial route drops an unpaired visit on any arc outside the memory, so
partial routes differ in fewer cuts, and more of them can be discarded as worse than another.

A cut's left side is the sum of the routes' coefficients, each times the route's fraction in the
linear program. The cut is violated if that exceeds 1. Separation is the search for violated cuts.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from solver.exact.columns import Columns, FractionalPlan
from solver.exact.pricing.bitsets import WORDS, to_bitsets, without_lowest
from solver.kernels.jit import Array, entry_point, inline, records

# A set of cuts must fit in one bitset.
MAX_CUTS = 64 * WORDS
# One round of separation adds or extends at most this many cuts.
CUTS_PER_ROUND = 40
# At most this many of them may share a task.
CUTS_PER_TASK = 4
# A cut is worth adding if its left side exceeds 1 by at least this.
MIN_VIOLATION = 0.05
# This many violated triples can be listed in one round. Any further ones are ignored.
MAX_CANDIDATES = 200_000
# Routes count as short if they have at most this many tasks on average.
SHORT_ROUTE = 14


@dataclass(frozen=True)
class Cut:
    """A subset-row cut on three tasks, with its memory."""

    members: tuple[int, ...]
    arc_memory: Array
    """A mask of the arcs along which the cut remembers a visit to a member."""


@dataclass(frozen=True)
class CutSet:
    """The cuts of one master problem, in the order of its rows and of the bits in a bitset."""

    cuts: Sequence[Cut]
    num_sites: int

    def __len__(self) -> int:
        return len(self.cuts)

    @cached_property
    def by_site(self) -> Array:
        """For each site, the bitset of the cuts that it is a member of."""
        flags = np.zeros((self.num_sites, len(self)), bool)
        for number, cut in enumerate(self.cuts):
            flags[cut.members, number] = True
        return to_bitsets(flags)

    @cached_property
    def by_arc(self) -> Array:
        """For each arc, the bitset of the cuts that have it in their memory."""
        flags = np.array([cut.arc_memory for cut in self.cuts], bool)
        flags = flags.reshape(len(self), self.num_sites, self.num_sites)
        return to_bitsets(np.moveaxis(flags, 0, -1))

    def coefficients(self, columns: Columns) -> Array:
        """Return the coefficient of each route (row) in each cut (column)."""
        counts = np.zeros((len(columns), len(self)), np.int64)
        _count_pairs(np.ascontiguousarray(columns.stops), self.by_site, self.by_arc, counts)
        return counts


@entry_point
def _count_pairs(stops: Array, by_site: Array, by_arc: Array, counts: Array) -> None:
    """Add to `counts[route, cut]` each pair of visits that the route makes to the cut's members.

    It follows 64 cuts at a time, as the bits of one word. `odd` holds those with a visit that has
    no partner yet. An arc outside a cut's memory clears its bit, and a visit to a member flips it.
    """
    for row in range(len(stops)):
        for word in range(WORDS):
            odd = by_site[0, word]
            for position in range(1, stops.shape[1]):
                origin, site = stops[row, position - 1], stops[row, position]
                odd &= by_arc[origin, site, word]
                paired = odd & by_site[site, word]
                odd ^= by_site[site, word]
                while paired:
                    counts[row, 64 * word + int(trailing_zeros(paired))] += 1
                    paired = without_lowest(paired)


def with_violated_cuts(kept: Sequence[Cut], lp_plan: FractionalPlan) -> list[Cut]:
    """Return the `kept` cuts together with those that a fractional plan violates most.

    If a violated cut is among the kept ones already, its memory is extended instead. The result is
    empty if no cut is added or extended.
    """
    visits, fractions, num_sites = lp_plan.visits, lp_plan.fractions, lp_plan.num_sites
    candidates = records(MAX_CANDIDATES, violation="f8", members="3i8")
    pairs = np.zeros((num_sites, num_sites))
    num_found = _list_violated(np.ascontiguousarray(visits.T), fractions, pairs, candidates)
    found = candidates[:num_found]
    cuts = {cut.members: cut for cut in kept}
    is_short = (num_sites - 1) / fractions.sum() <= SHORT_ROUTE
    uses: Counter[int] = Counter()
    routes = lp_plan.columns.task_lists()
    most_violated_first = np.argsort(-found["violation"].round(9), kind="stable")
    for members in map(tuple, found["members"][most_violated_first].tolist()):
        has_room = members in cuts or len(cuts) < MAX_CUTS
        if has_room and all(uses[task] < CUTS_PER_TASK for task in members):
            counted = np.flatnonzero(visits[:, members].sum(axis=1) > 1)
            arc_memory = _arc_memory(members, [routes[row] for row in counted], num_sites, is_short)
            if members in cuts:
                arc_memory |= cuts[members].arc_memory
            cuts[members] = Cut(members, arc_memory)
            uses.update(members)
            if uses.total() == 3 * CUTS_PER_ROUND:
                break
    return list(cuts.values()) if uses else []


def _arc_memory(
    members: tuple[int, ...], routes: list[list[int]], num_sites: int, is_short: bool
) -> Array:
    """Return a memory with which a cut counts the given routes' pairs of visits to its members.

    It holds the arcs between each pair of visits, in both directions, and the arcs among the
    members. Of three visits, the closer two make the pair. If routes are short, pricing can afford
    more, so it holds all arcs among the sites that those arcs touch.
    """
    arc_memory = np.zeros((num_sites, num_sites), bool)
    for tasks in routes:
        positions = [position for position, task in enumerate(tasks) if task in members]
        if len(positions) == 3 and positions[2] - positions[1] < positions[1] - positions[0]:
            del positions[0]
        for first, second in zip(positions[::2], positions[1::2], strict=False):
            arc_memory[tasks[first:second], tasks[first + 1 : second + 1]] = True
    arc_memory |= arc_memory.T
    sites = np.flatnonzero(arc_memory.any(axis=0)) if is_short else np.array(members)
    arc_memory[np.ix_(sites, sites)] = True
    return arc_memory


@entry_point
def _list_violated(visits: Array, fractions: Array, pairs: Array, candidates: Array) -> int:
    """Write the triples of tasks whose cut is violated into `candidates`, and return their number.

    `visits` has a row for each site and a column for each route. `pairs` is scratch space for the
    left side of each two tasks alone, for which the depot's row of zeros stands in as the third.
    A triple is skipped if the left sides of its three pairs add up to too little for a violation.
    """
    count, num_sites = 0, len(visits)
    for a in range(1, num_sites):
        for b in range(a + 1, num_sites):
            pairs[a, b] = _left_side(visits[a], visits[b], visits[0], fractions)
    for a in range(1, num_sites):
        for b in range(a + 1, num_sites):
            for c in range(b + 1, num_sites):
                if pairs[a, b] + pairs[a, c] + pairs[b, c] < 1 + MIN_VIOLATION:
                    continue
                violation = _left_side(visits[a], visits[b], visits[c], fractions) - 1
                if violation >= MIN_VIOLATION and count < len(candidates):
                    candidate, count = candidates[count], count + 1
                    candidate.violation = violation
                    candidate.members[0], candidate.members[1], candidate.members[2] = a, b, c
    return count


@inline
def _left_side(one: Array, another: Array, third: Array, fractions: Array) -> float:
    """Return the left side of the cut on three tasks, as if every arc were in its memory.

    The first three arguments are each route's visits to one task. Halving their sum counts pairs.
    """
    total = 0.0
    for route in range(len(fractions)):
        total += fractions[route] * ((one[route] + another[route] + third[route]) >> 1)
    return total
