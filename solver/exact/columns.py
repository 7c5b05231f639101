"""Routes as the linear program's columns. A route may visit a task twice; a plan's cannot."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solver.exact.graph import Graph
from solver.kernels.jit import Array


@dataclass(frozen=True)
class Columns:
    type_ids: Array
    """The type of technician who drives each. It may have skills that the route does not need."""
    stops: Array
    """A row a route: the depot, the tasks, and the depot up to the end of the row."""

    def __len__(self) -> int:
        return len(self.type_ids)

    def __getitem__(self, chosen: Array | slice) -> "Columns":
        stops = self.stops[chosen]
        return Columns(self.type_ids[chosen], stops[:, : 2 + stops.any(axis=0).sum()])

    def task_lists(self) -> list[list[int]]:
        return [row[row > 0].tolist() for row in self.stops]

    def without_revisits(self) -> "Columns":
        return Columns(self.type_ids, _padded([[*dict.fromkeys(row)] for row in self.task_lists()]))

    def keys(self) -> list[tuple[int, bytes]]:
        paths = (row.tobytes().rstrip(b"\0") for row in self.stops)
        return list(zip(self.type_ids.tolist(), paths, strict=True))

    def sum_over_arcs(self, arc_values: Array) -> Array:
        """Each route's sum over its arcs. The matrix must be 0 from the depot to itself."""
        return arc_values[self.stops[:, :-1], self.stops[:, 1:]].sum(axis=1)

    def costs(self, graph: Graph) -> Array:
        return graph.salaries[self.type_ids] + self.sum_over_arcs(graph.costs)

    def visits(self, num_sites: int) -> Array:
        """How often each route visits each task. The depot counts as never."""
        cells = np.arange(len(self))[:, None] * num_sites + self.stops
        counts = np.bincount(cells[self.stops > 0], minlength=len(self) * num_sites)
        return counts.reshape(len(self), num_sites)

    def flows(self, fractions: Array, num_sites: int) -> Array:
        """How much is driven along each arc, where each route is used by its share."""
        flows = np.zeros((num_sites, num_sites))
        np.add.at(flows, (self.stops[:, :-1], self.stops[:, 1:]), fractions[:, None])
        flows[0, 0] = 0
        return flows


@dataclass(frozen=True)
class FractionalPlan:
    """The routes that a linear program uses, each by a share."""

    columns: Columns
    fractions: Array
    num_sites: int

    @cached_property
    def flows(self) -> Array:
        return self.columns.flows(self.fractions, self.num_sites)

    @cached_property
    def visits(self) -> Array:
        return self.columns.visits(self.num_sites)

    @cached_property
    def revisits(self) -> float:
        return float(((self.visits - 1).clip(min=0).sum(axis=1) * self.fractions).sum())

    def routes(self) -> list[list[int]]:
        """Where every arc is driven wholly or not at all."""
        successors = self.flows.argmax(axis=1).tolist()
        routes = [[first] for first in np.flatnonzero(self.flows[0] > 0.5).tolist()]
        for tasks in routes:
            while successors[tasks[-1]]:
                tasks.append(successors[tasks[-1]])
        return routes


def columns_of(graph: Graph, routes: Sequence[list[int]]) -> Columns:
    """Each driven by the type that has just the skills that it needs."""
    return Columns(np.array([graph.type_for(tasks) for tasks in routes], int), _padded(routes))


def _padded(routes: Sequence[list[int]]) -> Array:
    stops = np.zeros((len(routes), 2 + max(map(len, routes), default=0)), np.uint8)
    for row, tasks in zip(stops, routes, strict=True):
        row[1 : 1 + len(tasks)] = tasks
    return stops


def concatenated(parts: Sequence[Columns]) -> Columns:
    width = max((part.stops.shape[1] for part in parts), default=2)
    type_ids = np.concatenate([np.zeros(0, int), *(part.type_ids for part in parts)])
    stops, first = np.zeros((len(type_ids), width), np.uint8), 0
    for part in parts:
        stops[first : first + len(part), : part.stops.shape[1]] = part.stops
        first += len(part)
    return Columns(type_ids, stops)
