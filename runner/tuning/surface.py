"""Cost as a smooth function of the parameters, so that a setting learns from its neighbours' runs.

It is Gaussian-process regression (Rasmussen and Williams, 2006). Each setting has its own noise,
which Optuna's Gaussian process cannot take.
"""

import itertools
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg

from runner.config.keys import Keys
from runner.config.tuning import Interval, Space

# The likeliest mix of these is used.
_REACHES = (0.5, 1.0, 2.0)  # in widths of an interval
_HEIGHTS = (0.3, 1.0, 3.0, 10.0)  # in variances of the costs
_ROUGHNESSES = (0.003, 0.03)  # the share of that which a setting has to itself


class _Fit(NamedTuple):
    misfit: float
    reach: float
    height: float
    roughness: float
    factor: tuple[np.ndarray, bool]
    weights: np.ndarray


class Surface:
    def __init__(
        self, space: Space, settings: list[Keys], costs: np.ndarray, errors: np.ndarray
    ) -> None:
        self._space, self._level = space, costs.mean()
        self._known = self._points(settings)
        squares, centred, fits = self._squares(self._known), costs - self._level, []
        for reach in _REACHES:
            likeness = _likeness(squares, reach)
            for scale, roughness in itertools.product(_HEIGHTS, _ROUGHNESSES):
                height = scale * max(costs.var(), 1e-12)
                own_variances = np.diag(height * roughness + errors**2)
                factor = linalg.cho_factor(height * likeness + own_variances)
                weights = linalg.cho_solve(factor, centred)
                misfit = centred @ weights + 2 * np.log(factor[0].diagonal()).sum()
                fits.append(_Fit(misfit, reach, height, roughness, factor, weights))
        self._fit = min(fits, key=lambda fit: round(fit.misfit, 6))

    def at(self, settings: list[Keys]) -> tuple[np.ndarray, np.ndarray]:
        """Expected costs and their standard errors, rounded so that processors agree on ties."""
        fit, squares = self._fit, self._squares(self._points(settings))
        is_same = ~squares.any(axis=2)
        shared = fit.height * (_likeness(squares, fit.reach) + fit.roughness * is_same)
        explained = (shared * linalg.cho_solve(fit.factor, shared.T).T).sum(axis=1)
        errors = np.sqrt((fit.height * (1 + fit.roughness) - explained).clip(min=0))
        return (self._level + shared @ fit.weights).round(6), errors.round(6)

    def _points(self, settings: list[Keys]) -> np.ndarray:
        return np.array(
            [[_place(own, each[key]) for key, own in self._space.items()] for each in settings]
        )

    def _squares(self, points: np.ndarray) -> np.ndarray:
        """By point, known setting and parameter. Any two choices are one apart."""
        return ((points[:, None] - self._known) ** 2).clip(max=1)


def _place(values: Interval | list[Any], value: Any) -> float:
    return values.share(value) if isinstance(values, Interval) else values.index(value)


def _likeness(squares: np.ndarray, reach: float) -> np.ndarray:
    """Half is Matérn's kernel over all the parameters, and half lets each act by itself."""
    apart = np.sqrt(5 * squares.sum(axis=2)) / reach
    together = (1 + apart + apart**2 / 3) * np.exp(-apart)
    return np.asarray((together + np.exp(-2 * squares / reach**2).mean(axis=2)) / 2)
