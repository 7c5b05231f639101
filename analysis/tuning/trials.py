"""The settings that a search tried, and how much each parameter matters among them."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from analysis.statistics.basic import LEVEL

FULL_WEIGHT_RUNS = 16
"""Beyond these, a setting's misfit to so simple a model outweighs its noise."""
NUM_SEGMENTS = 6
RIDGE_WEIGHT = 3.0
"""Each piece is held level as if by 9 runs. A search tries few settings far from its best, and a
free fit would credit one parameter with all that is wrong with those."""
CURVE_POINTS = 50

TuningNotes = dict[str, Any]


@dataclass(frozen=True)
class Effect:
    """One parameter's part in a model that adds a broken line, or a level a choice, for each."""

    key: str
    is_log: bool
    labels: list[str]
    """Of its choices, which stand at 0, 1, and so on. Empty for an interval."""
    at: np.ndarray
    curve: np.ndarray
    """The cost at those values, in per cent above its lowest."""
    settings: pd.DataFrame
    """The `value` of each, its `runs`, and its `cost` with the other parameters' parts removed."""
    p: float

    @property
    def span(self) -> float:
        return float(self.curve.max())

    @property
    def is_clear(self) -> bool:
        return bool(self.p < LEVEL)


def parameter_text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value)


def trials_frame(tuning: TuningNotes) -> pd.DataFrame:
    names = {tuning["default"]: "default", tuning["winner"]: "tuned"}
    return pd.DataFrame(
        {"trial": number, "setting": names.get(number, "")}
        | {key: _csv_value(trial["values"].get(key)) for key in tuning["space"]}
        | {name: trial[name] for name in ("entered_at", "runs", "failed", "gap")}
        for number, trial in enumerate(tuning["trials"])
    ).astype({"gap": float})


def _csv_value(value: Any) -> Any:
    return parameter_text(value) if isinstance(value, list | dict) else value


def fit_effects(tuning: TuningNotes) -> list[Effect]:
    """The largest first. None where there are too few settings to fit them."""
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
        ratio = ((rss_without - rss) / freedom[0]) / max(rss / freedom[1], 1e-12)
        at = _curve_points(domain, coordinates[key])
        curve = _basis(domain, at) @ coefficients[key]
        costs = terms[key] @ coefficients[key] + residuals - curve.min()
        settings = pd.DataFrame({"value": coordinates[key], "runs": runs, "cost": costs})
        labels = [parameter_text(choice) for choice in domain.get("choices", [])]
        p = min(1.0, len(space) * special.fdtrc(*freedom, max(0.0, ratio)))
        is_log = domain.get("is_log", False)
        found.append(Effect(key, is_log, labels, at, curve - curve.min(), settings, p))
    return sorted(found, key=lambda effect: (not effect.is_clear, -effect.span))


def _coordinate(domain: dict[str, Any], trial: dict[str, Any], key: str) -> float | None:
    """None for a default that lies outside the space."""
    value = trial["values"].get(key)
    if "choices" in domain:
        is_listed = key in trial["values"] and value in domain["choices"]
        return domain["choices"].index(value) if is_listed else None
    is_inside = isinstance(value, int | float) and domain["low"] <= value <= domain["high"]
    return value if is_inside else None


def _curve_points(domain: dict[str, Any], tried: np.ndarray) -> np.ndarray:
    """Only as far as settings were tried, and did not fail."""
    if "choices" in domain:
        return np.unique(tried)
    spaced = np.geomspace if domain["is_log"] else np.linspace
    at = spaced(tried.min(), tried.max(), CURVE_POINTS)
    return np.unique(at.round()) if domain["is_whole"] else at


def _basis(domain: dict[str, Any], at: np.ndarray) -> np.ndarray:
    if "choices" in domain:
        return (at[:, None] == np.arange(1, len(domain["choices"]))).astype(float)
    scale = np.log if domain["is_log"] else np.asarray
    low, high = scale(domain["low"]), scale(domain["high"])
    share = (scale(at) - low) / (high - low)
    return (NUM_SEGMENTS * share[:, None] - np.arange(NUM_SEGMENTS)).clip(0, 1)


def _ridge_fit(
    terms: dict[str, np.ndarray], gaps: np.ndarray, weights: np.ndarray
) -> tuple[dict[str, np.ndarray], float, float]:
    """A ridge regression: the factors by parameter, with the constant under ""; the sum of
    squares; and its effective degrees of freedom (Hastie and Tibshirani, 1990)."""
    blocks = {"": np.ones((len(gaps), 1))} | terms
    model = np.hstack(list(blocks.values())) * weights[:, None]
    products, ridge = model.T @ model, RIDGE_WEIGHT**2 * np.diag(np.arange(model.shape[1]) > 0)
    coefficients = np.linalg.solve(products + ridge, model.T @ (gaps * weights))
    shrinkage = np.linalg.solve(products + ridge, products)
    freedom_left = len(gaps) - np.trace(2 * shrinkage - shrinkage @ shrinkage)
    parts = np.split(coefficients, np.cumsum([block.shape[1] for block in blocks.values()])[:-1])
    rss = float(((model @ coefficients - gaps * weights) ** 2).sum())
    return dict(zip(blocks, parts, strict=True)), rss, float(freedom_left)
