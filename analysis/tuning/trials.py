"""Lists the settings that a tuning tried, and estimates how much each parameter matters.

A trial is one setting, with its gap: how much worse than the winner it was, in per cent or, if some
values were zero or negative, as a plain difference. A parameter's `domain` is its list of choices,
or its interval. The estimate comes from an additive model of the gaps, fitted by ridge regression,
with a piecewise linear curve for each interval and a constant for each choice.
"""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from analysis.runs.objective import unit_of
from analysis.statistics.basic import LEVEL

FULL_WEIGHT_RUNS = 16
"""A trial's weight in the fit grows with its runs up to this number. Beyond it, the error of so
simple a model outweighs the trial's noise.
"""
NUM_SEGMENTS = 6
"""The number of straight pieces in the curve of a parameter with an interval."""
RIDGE_WEIGHT = 3.0
"""Each segment is held level as if by this number of runs, squared. A tuning tries few settings far
from its best, and a free fit would blame one parameter for all that is wrong with those.
"""
CURVE_POINTS = 50

TuningNotes = dict[str, Any]
"""The runner's record of a tuning: its `space` of parameters, its `trials`, the numbers of the
`default` and the `winner` among them, and more.
"""


@dataclass(frozen=True)
class Effect:
    """One parameter's part in the fitted model."""

    key: str
    """The parameter's key in the config."""
    is_log: bool
    """Whether its interval was searched on a log scale."""
    labels: list[str]
    """The names of its choices, which stand at 0, 1 and so on. Empty for an interval."""
    at: np.ndarray
    """The values of the parameter at which `curve` is given."""
    curve: np.ndarray
    """The fitted gap at those values, above its lowest."""
    settings: pd.DataFrame
    """Each trial's `value`, its `runs`, and its `gap` less the other parameters' parts."""
    p: float
    """The p-value of an F-test for leaving this parameter out, with Bonferroni's correction."""

    @property
    def span(self) -> float:
        """How much larger the gap is at the parameter's worst value than at its best."""
        return float(self.curve.max())

    @property
    def is_clear(self) -> bool:
        """Whether the effect is statistically significant."""
        return bool(self.p < LEVEL)


def parameter_text(value: Any) -> str:
    """Return a parameter's value as text: a string as it is, and anything else as JSON."""
    return value if isinstance(value, str) else json.dumps(value)


def trials_frame(tuning: TuningNotes) -> pd.DataFrame:
    """Return the table for trials.csv, with each trial's parameters, runs and gap."""
    names = {tuning["default"]: "default", tuning["winner"]: "tuned"}
    return pd.DataFrame(
        {"trial": number, "setting": names.get(number, "")}
        | {key: _csv_value(trial["values"].get(key)) for key in tuning["space"]}
        | {name: trial[name] for name in ("entered_at", "runs", "failed", "gap")}
        for number, trial in enumerate(tuning["trials"])
    ).astype({"gap": float})


def _csv_value(value: Any) -> Any:
    """Return a parameter's value for one cell, with a list or a mapping as JSON."""
    return parameter_text(value) if isinstance(value, list | dict) else value


def fit_effects(tuning: TuningNotes) -> list[Effect]:
    """Fit the model, and return each parameter's effect: significant ones first, then by size.

    The list is empty if there are too few trials to fit it.
    """
    space = tuning["space"]
    trials = [trial for trial in tuning["trials"] if trial["gap"] is not None]
    trials = [t for t in trials if all(_coordinate(space[k], t, k) is not None for k in space)]
    coordinates = {k: np.array([_coordinate(space[k], t, k) for t in trials], float) for k in space}
    terms = {key: _basis(space[key], coordinates[key]) for key in space}
    runs, gaps = (np.array([trial[name] for trial in trials]) for name in ("runs", "gap"))
    if len(trials) < 2 + 2 * len(space):
        return []
    weights = np.sqrt(runs.clip(max=FULL_WEIGHT_RUNS))
    coefficients, rss, freedom_left = _ridge_fit(terms, gaps, weights)
    residuals = gaps - coefficients[""] - sum(terms[key] @ coefficients[key] for key in space)
    found = []
    for key, domain in space.items():
        other_terms = {other: terms[other] for other in space if other != key}
        _, rss_without, freedom_without = _ridge_fit(other_terms, gaps, weights)
        freedom = max(1, freedom_without - freedom_left), max(1, freedom_left)
        ratio = ((rss_without - rss) / freedom[0]) / max(
            rss / freedom[1], 1e-12 * unit_of(gaps) ** 2
        )
        at = _curve_points(domain, coordinates[key])
        curve = _basis(domain, at) @ coefficients[key]
        own_gaps = terms[key] @ coefficients[key] + residuals - curve.min()
        settings = pd.DataFrame({"value": coordinates[key], "runs": runs, "gap": own_gaps})
        labels = [parameter_text(choice) for choice in domain.get("choices", [])]
        p = min(1.0, len(space) * special.fdtrc(*freedom, max(0.0, ratio)))
        is_log = domain.get("is_log", False)
        found.append(Effect(key, is_log, labels, at, curve - curve.min(), settings, p))
    return sorted(found, key=lambda effect: (not effect.is_clear, -effect.span))


def _coordinate(domain: dict[str, Any], trial: dict[str, Any], key: str) -> float | None:
    """Return a trial's value of a parameter as a number, which for a choice is its index.

    Return None for a value outside the domain, as a default can be.
    """
    value = trial["values"].get(key)
    if "choices" in domain:
        is_listed = key in trial["values"] and value in domain["choices"]
        return domain["choices"].index(value) if is_listed else None
    is_inside = isinstance(value, int | float) and domain["low"] <= value <= domain["high"]
    return value if is_inside else None


def _curve_points(domain: dict[str, Any], tried: np.ndarray) -> np.ndarray:
    """Return the values at which to draw a parameter's curve, within those of the fitted trials."""
    if "choices" in domain:
        return np.unique(tried)
    spaced = np.geomspace if domain["is_log"] else np.linspace
    at = spaced(tried.min(), tried.max(), CURVE_POINTS)
    return np.unique(at.round()) if domain["is_whole"] else at


def _basis(domain: dict[str, Any], at: np.ndarray) -> np.ndarray:
    """Return a parameter's columns of the model matrix, with a row for each value in `at`.

    An interval has a ramp from 0 to 1 for each segment. Each choice but the first has an indicator.
    """
    if "choices" in domain:
        return (at[:, None] == np.arange(1, len(domain["choices"]))).astype(float)
    scale = np.log if domain["is_log"] else np.asarray
    low, high = scale(domain["low"]), scale(domain["high"])
    share = (scale(at) - low) / (high - low)
    return (NUM_SEGMENTS * share[:, None] - np.arange(NUM_SEGMENTS)).clip(0, 1)


def _ridge_fit(
    terms: dict[str, np.ndarray], gaps: np.ndarray, weights: np.ndarray
) -> tuple[dict[str, np.ndarray], float, float]:
    """Fit the gaps by weighted ridge regression on each parameter's columns in `terms`.

    Return the coefficients by parameter, with the intercept under "", then the residual sum of
    squares, and then its effective degrees of freedom (Hastie and Tibshirani, 1990).
    """
    blocks = {"": np.ones((len(gaps), 1))} | terms
    model = np.hstack(list(blocks.values())) * weights[:, None]
    products, ridge = model.T @ model, RIDGE_WEIGHT**2 * np.diag(np.arange(model.shape[1]) > 0)
    coefficients = np.linalg.solve(products + ridge, model.T @ (gaps * weights))
    shrinkage = np.linalg.solve(products + ridge, products)
    freedom_left = len(gaps) - np.trace(2 * shrinkage - shrinkage @ shrinkage)
    parts = np.split(coefficients, np.cumsum([block.shape[1] for block in blocks.values()])[:-1])
    rss = float(((model @ coefficients - gaps * weights) ** 2).sum())
    return dict(zip(blocks, parts, strict=True)), rss, float(freedom_left)
