"""All of a problem's travel times at once, as the NumPy matrix that the algorithms work with.

The checker does not use this matrix. It works out each leg with `Problem.travel`, so that a mistake
here cannot hide from it.
"""

from dataclasses import replace

import numpy as np

from solver.model.problem import EARTH_RADIUS_KM, Problem


def travel_matrix(problem: Problem) -> np.ndarray:
    """Return a new matrix of the travel times between all places, from row to column."""
    if problem.matrix is not None:
        travel = np.array(problem.matrix, dtype=float, order="C")
    else:
        x, y = np.array([(site.x, site.y) for site in problem.places], dtype=float).T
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


def with_finite_travel(problem: Problem) -> Problem:
    """Return a problem that has the same feasible plans, but no infinite travel time.

    The kernels cannot calculate with infinity. So every route is made to end by a horizon that no
    route on real roads needs to pass, and each missing road becomes a leg too long to end by then.
    """
    if problem.matrix is None or np.isfinite(problem.matrix).all():
        return problem
    roads, (depot, *tasks), crew = np.isfinite(problem.matrix), problem.sites, problem.crew or ()
    rests = [member.rest for member in crew if member.rest]
    openings = [opens for site in problem.sites for opens, _ in site.windows]
    openings += [member.open for member in crew] + [rest.open for rest in rests]
    longest_route = (
        float(np.where(roads, problem.matrix, 0).max(axis=1).sum())
        + sum(task.service for task in tasks)
        + max((rest.length for rest in rests), default=0)
    )
    horizon = max(openings) + longest_route
    return replace(
        problem,
        sites=(replace(depot, close=min(depot.close, horizon)), *tasks),
        crew=tuple(replace(member, close=min(member.close, horizon)) for member in crew) or None,
        matrix=np.where(roads, problem.matrix, 2 * (horizon - min(openings)) + 1),
    )


def _great_circle_km(
    east: np.ndarray, north: np.ndarray, from_latitude: float, to_latitude: np.ndarray
) -> np.ndarray:
    """Return distances on the globe by the haversine formula, given offsets in degrees."""
    cosines = np.cos(np.radians(from_latitude)) * np.cos(np.radians(to_latitude))
    haversine = np.sin(np.radians(north) / 2) ** 2 + cosines * np.sin(np.radians(east) / 2) ** 2
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(1.0, haversine)))
