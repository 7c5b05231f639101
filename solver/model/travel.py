"""All of a problem's travel times at once. The checker works out its own, leg by leg."""

from dataclasses import replace

import numpy as np

from solver.model.problem import EARTH_RADIUS_KM, Problem


def travel_matrix(problem: Problem) -> np.ndarray:
    if problem.matrix is not None:
        travel = np.array(problem.matrix, dtype=float, order="C")
    else:
        x, y = np.array([(site.x, site.y) for site in problem.sites], dtype=float).T
        travel = np.empty((len(x), len(x)))
        for origin, row in enumerate(travel):
            dx, dy = x - x[origin], y - y[origin]
            if problem.speed is None:
                row[:] = np.sqrt(dx * dx + dy * dy)
            else:
                row[:] = _great_circle_km(dx, dy, y[origin], y) * 60 / problem.speed
    if problem.rounding == "trunc1":
        for row in travel:
            row[:] = np.floor(row * 10 + 1e-9) / 10
    np.fill_diagonal(travel, 0)
    return travel


def with_every_road(problem: Problem) -> Problem:
    """The same plans, with no infinite leg: one that has no road takes too long to get home."""
    if problem.matrix is None or np.isfinite(problem.matrix).all():
        return problem
    roads, (depot, *tasks) = np.isfinite(problem.matrix), problem.sites
    longest_route = np.where(roads, problem.matrix, 0).max(axis=1).sum() + sum(
        t.service for t in tasks
    )
    horizon = min(depot.close, max(site.open for site in problem.sites) + float(longest_route))
    matrix = np.where(roads, problem.matrix, 2 * abs(horizon - depot.open) + 1)
    return replace(problem, sites=(replace(depot, close=horizon), *tasks), matrix=matrix)


def _great_circle_km(
    east: np.ndarray, north: np.ndarray, from_latitude: float, to_latitude: np.ndarray
) -> np.ndarray:
    narrowing = np.cos(np.radians(from_latitude)) * np.cos(np.radians(to_latitude))
    haversine = np.sin(np.radians(north) / 2) ** 2 + narrowing * np.sin(np.radians(east) / 2) ** 2
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(1.0, haversine)))
