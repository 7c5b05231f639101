"""Routes as the columns of the master problem, and the fractional plans that are made of them.

The master problem is the linear program that chooses among routes, and pricing is the search for
new ones. A column is a route together with the type, or set of skills, of its technician. Unlike a
route of a real plan, it may visit a task more than once, because pricing forbids only some cycles.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solver.exact.graph import Graph
from solver.kernels.jit import Array


@dataclass(frozen=True)
class Columns:
    """A batch of routes, held as arrays."""

    type_ids: Array
    """The technician type of each route. It may have skills that the route does not need."""
    stops: Array
    """A row for each route: the depot (0), the tasks, and then the depot to the end of the row."""

    def __len__(self) -> int:
        return len(self.type_ids)

    def __getitem__(self, chosen: Array | slice) -> "Columns":
        """Return the chosen routes, without any padding that they no longer need."""
        stops = self.stops[chosen]
        return Columns(self.type_ids[chosen], stops[:, : 2 + stops.any(axis=0).sum()])

    def task_lists(self) -> list[list[int]]:
        """Return each route as a list of its tasks, without the depot."""
        return [row[row > 0].tolist() for row in self.stops]

    def without_revisits(self) -> "Columns":
        """Return the routes with only the first visit to each task."""
        return Columns(self.type_ids, _padded([[*dict.fromkeys(row)] for row in self.task_lists()]))

    def keys(self) -> list[tuple[int, bytes]]:
        """Return a hashable key for each route, which does not depend on its padding."""
        paths = (row.tobytes().rstrip(b"\0") for row in self.stops)
        return list(zip(self.type_ids.tolist(), paths, strict=True))

    def sum_over_arcs(self, arc_values: Array) -> Array:
        """Return each route's sum of a value over its arcs.

        `arc_values[0, 0]` must be 0, because a row's padding reads as arcs from depot to depot.
        """
        return arc_values[self.stops[:, :-1], self.stops[:, 1:]].sum(axis=1)

    def costs(self, graph: Graph) -> Array:
        """Return each route's cost, which is its technician's pay plus its travel."""
        return graph.salaries[self.type_ids] + self.sum_over_arcs(graph.costs)

    def visits(self, num_sites: int) -> Array:
        """Return how often each route (row) visits each site (column). The depot's count is 0."""
        cells = np.arange(len(self))[:, None] * num_sites + self.stops
        counts = np.bincount(cells[self.stops > 0], minlength=len(self) * num_sites)
        return counts.reshape(len(self), num_sites)

    def flows(self, fractions: Array, num_sites: int) -> Array:
        """Return the total flow on each arc, if each route is used by the given fraction."""
        flows = np.zeros((num_sites, num_sites))
        np.add.at(flows, (self.stops[:, :-1], self.stops[:, 1:]), fractions[:, None])
        flows[0, 0] = 0  # Only the rows' padding goes from depot to depot.
        return flows


@dataclass(frozen=True)
class FractionalPlan:
    """A solution of the linear program: the routes that it uses, and the fraction of each."""

    columns: Columns
    fractions: Array
    num_sites: int

    @cached_property
    def flows(self) -> Array:
        """The total flow on each arc, over all routes and technician types."""
        return self.columns.flows(self.fractions, self.num_sites)

    @cached_property
    def visits(self) -> Array:
        """How often each route (row) visits each site (column)."""
        return self.columns.visits(self.num_sites)

    @cached_property
    def revisits(self) -> float:
        """The number of repeated visits to tasks, with each route weighted by its fraction."""
        return float(((self.visits - 1).clip(min=0).sum(axis=1) * self.fractions).sum())

    def routes(self) -> list[list[int]]:
        """Return the routes that the arc flows trace out. Every flow must be 0 or 1."""
        successors = self.flows.argmax(axis=1).tolist()
        routes = [[first] for first in np.flatnonzero(self.flows[0] > 0.5).tolist()]
        for tasks in routes:
            while successors[tasks[-1]]:
                tasks.append(successors[tasks[-1]])
        return routes


def columns_of(graph: Graph, routes: Sequence[list[int]]) -> Columns:
    """Return routes as columns, each driven by the type that has just the skills that it needs."""
    return Columns(np.array([graph.type_for(tasks) for tasks in routes], int), _padded(routes))


def _padded(routes: Sequence[list[int]]) -> Array:
    """Return lists of tasks as the rows of one array, in the form of `Columns.stops`."""
    stops = np.zeros((len(routes), 2 + max(map(len, routes), default=0)), np.uint8)
    for row, tasks in zip(stops, routes, strict=True):
        row[1 : 1 + len(tasks)] = tasks
    return stops


def concatenated(parts: Sequence[Columns]) -> Columns:
    """Return several batches of routes as one. With no batch, the result is empty."""
    width = max((part.stops.shape[1] for part in parts), default=2)
    type_ids = np.concatenate([np.zeros(0, int), *(part.type_ids for part in parts)])
    stops, first = np.zeros((len(type_ids), width), np.uint8), 0
    for part in parts:
        stops[first : first + len(part), : part.stops.shape[1]] = part.stops
        first += len(part)
    return Columns(type_ids, stops)
