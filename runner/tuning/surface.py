"""Models cost as a smooth function of the parameters, so that settings learn from each other.

This is Gaussian-process regression (Rasmussen and Williams, 2006). Each setting has a noise of its
own, which Optuna's Gaussian process cannot take.
"""

import itertools
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg

from runner.config.tuning import Domain, Interval, Setting, Space

# Of these hyperparameters, the combination with the highest likelihood is used.
_LENGTH_SCALES = (0.5, 1.0, 2.0)  # These are in widths of an interval.
_SIGNAL_VARIANCES = (0.3, 1.0, 3.0, 10.0)  # These are multiples of the costs' variance.
_NUGGETS = (0.003, 0.03)  # These are the share of that which no neighbour explains.


class _Fit(NamedTuple):
    """The Gaussian process under one combination of hyperparameters. A low deviance is good."""

    deviance: float
    length_scale: float
    variance: float
    nugget: float
    factor: tuple[np.ndarray, bool]
    weights: np.ndarray


class Surface:
    """A Gaussian process that is fitted to the costs of settings and their standard errors."""

    def __init__(
        self, space: Space, settings: list[Setting], costs: np.ndarray, errors: np.ndarray
    ) -> None:
        self._space, self._mean = space, costs.mean()
        self._known = self._points(settings)
        squares, centred, fits = self._squared_distances(self._known), costs - self._mean, []
        for length_scale in _LENGTH_SCALES:
            correlation = _kernel(squares, length_scale)
            for scale, nugget in itertools.product(_SIGNAL_VARIANCES, _NUGGETS):
                variance = scale * max(costs.var(), 1e-12)
                own_variances = np.diag(variance * nugget + errors**2)
                factor = linalg.cho_factor(variance * correlation + own_variances)
                weights = linalg.cho_solve(factor, centred)
                deviance = centred @ weights + 2 * np.log(factor[0].diagonal()).sum()
                fits.append(_Fit(deviance, length_scale, variance, nugget, factor, weights))
        self._fit = min(fits, key=lambda fit: round(fit.deviance, 6))

    def predict(self, settings: list[Setting]) -> tuple[np.ndarray, np.ndarray]:
        """Return predicted costs and standard errors, rounded so that processors agree on ties."""
        fit, squares = self._fit, self._squared_distances(self._points(settings))
        is_same = ~squares.any(axis=2)
        covariance = fit.variance * (_kernel(squares, fit.length_scale) + fit.nugget * is_same)
        explained = (covariance * linalg.cho_solve(fit.factor, covariance.T).T).sum(axis=1)
        errors = np.sqrt((fit.variance * (1 + fit.nugget) - explained).clip(min=0))
        return (self._mean + covariance @ fit.weights).round(6), errors.round(6)

    def _points(self, settings: list[Setting]) -> np.ndarray:
        """Return the coordinates of each setting."""
        return np.array(
            [[_coordinate(own, each[key]) for key, own in self._space.items()] for each in settings]
        )

    def _squared_distances(self, points: np.ndarray) -> np.ndarray:
        """Return how far each point is from each known setting along each parameter, squared.

        Those are the array's three axes. Any two different choices count as 1 apart.
        """
        return ((points[:, None] - self._known) ** 2).clip(max=1)


def _coordinate(domain: Domain, value: Any) -> float:
    """Return a value's position in its interval, from 0 to 1, or its number among the choices."""
    return domain.position_of(value) if isinstance(domain, Interval) else domain.index(value)


def _kernel(squares: np.ndarray, length_scale: float) -> np.ndarray:
    """Return correlations: half by Matérn's kernel, and half with each parameter acting alone."""
    distance = np.sqrt(5 * squares.sum(axis=2)) / length_scale
    together = (1 + distance + distance**2 / 3) * np.exp(-distance)
    return np.asarray((together + np.exp(-2 * squares / length_scale**2).mean(axis=2)) / 2)
