"""Routes as the linear program's columns. A route may visit a task twice; a plan's cannot."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solver.exact.graph import Graph
from solver.kernels.jit import Array


@dataclass(frozen=True)
class Columns:
    kinds: Array
    """The type of technician who drives each. It may have skills that the route does not need."""
    stops: Array
    """A row a route: the depot, the tasks, and the depot up to the end of the row."""

    def __len__(self) -> int:
        return len(self.kinds)

    def __getitem__(self, chosen: Array | slice) -> "Columns":
        stops = self.stops[chosen]
        return Columns(self.kinds[chosen], stops[:, : 2 + stops.any(axis=0).sum()])

    def task_lists(self) -> list[list[int]]:
        return [row[row > 0].tolist() for row in self.stops]

    def without_revisits(self) -> "Columns":
        return Columns(self.kinds, _padded([[*dict.fromkeys(row)] for row in self.task_lists()]))

    def keys(self) -> list[tuple[int, bytes]]:
        paths = (row.tobytes().rstrip(b"\0") for row in self.stops)
        return list(zip(self.kinds.tolist(), paths, strict=True))

    def along(self, by_arc: Array) -> Array:
        """Each route's sum over its arcs. The matrix must be 0 from the depot to itself."""
        return by_arc[self.stops[:, :-1], self.stops[:, 1:]].sum(axis=1)

    def costs(self, graph: Graph) -> Array:
        return graph.salaries[self.kinds] + self.along(graph.costs)

    def visits(self, num_sites: int) -> Array:
        """How often each route visits each task. The depot counts as never."""
        cells = np.arange(len(self))[:, None] * num_sites + self.stops
        counts = np.bincount(cells[self.stops > 0], minlength=len(self) * num_sites)
        return counts.reshape(len(self), num_sites)

    def flows(self, shares: Array, num_sites: int) -> Array:
        """How much is driven along each arc, where each route is used by its share."""
        flows = np.zeros((num_sites, num_sites))
        np.add.at(flows, (self.stops[:, :-1], self.stops[:, 1:]), shares[:, None])
        flows[0, 0] = 0
        return flows


@dataclass(frozen=True)
class Mixture:
    """The routes that a linear program uses, each by a share."""

    columns: Columns
    shares: Array
    num_sites: int

    @cached_property
    def flows(self) -> Array:
        return self.columns.flows(self.shares, self.num_sites)

    @cached_property
    def visits(self) -> Array:
        return self.columns.visits(self.num_sites)

    @cached_property
    def revisits(self) -> float:
        return float(((self.visits - 1).clip(min=0).sum(axis=1) * self.shares).sum())

    def routes(self) -> list[list[int]]:
        """Where every arc is driven wholly or not at all."""
        following = self.flows.argmax(axis=1).tolist()
        routes = [[first] for first in np.flatnonzero(self.flows[0] > 0.5).tolist()]
        for tasks in routes:
            while following[tasks[-1]]:
                tasks.append(following[tasks[-1]])
        return routes


def columns_of(graph: Graph, routes: Sequence[list[int]]) -> Columns:
    """Each driven by the type that has just the skills that it needs."""
    return Columns(np.array([graph.type_for(tasks) for tasks in routes], int), _padded(routes))


def _padded(routes: Sequence[list[int]]) -> Array:
    stops = np.zeros((len(routes), 2 + max(map(len, routes), default=0)), np.uint8)
    for row, tasks in zip(stops, routes, strict=True):
        row[1 : 1 + len(tasks)] = tasks
    return stops


def joined(parts: Sequence[Columns]) -> Columns:
    width = max((part.stops.shape[1] for part in parts), default=2)
    kinds = np.concatenate([np.zeros(0, int), *(part.kinds for part in parts)])
    stops, first = np.zeros((len(kinds), width), np.uint8), 0
    for part in parts:
        stops[first : first + len(part), : part.stops.shape[1]] = part.stops
        first += len(part)
    return Columns(kinds, stops)
