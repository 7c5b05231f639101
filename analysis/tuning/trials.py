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
PIECES = 6
STIFFNESS = 3.0
"""Each piece is held level as if by 9 runs. A search tries few settings far from its best, and a
free fit would credit one parameter with all that is wrong with those."""
CURVE_POINTS = 50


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


def as_text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value)


def trials_frame(search: dict[str, Any]) -> pd.DataFrame:
    names = {search["default"]: "default", search["winner"]: "tuned"}
    return pd.DataFrame(
        {"trial": number, "setting": names.get(number, "")}
        | {key: _cell(trial["values"].get(key)) for key in search["space"]}
        | {name: trial[name] for name in ("entered_at", "runs", "failed", "gap")}
        for number, trial in enumerate(search["trials"])
    ).astype({"gap": float})


def _cell(value: Any) -> Any:
    return as_text(value) if isinstance(value, list | dict) else value


def effects(search: dict[str, Any]) -> list[Effect]:
    """The largest first. None where there are too few settings to fit them."""
    space = search["space"]
    trials = [
        trial
        for trial in search["trials"]
        if trial["gap"] is not None and all(_place(space[k], trial, k) is not None for k in space)
    ]
    places = {key: np.array([_place(space[key], t, key) for t in trials], float) for key in space}
    terms = {key: _terms(space[key], places[key]) for key in space}
    runs, gaps = (np.array([trial[name] for trial in trials]) for name in ("runs", "gap"))
    if len(trials) < 2 + 2 * len(space):
        return []
    weights = np.sqrt(runs.clip(max=FULL_WEIGHT_RUNS))
    factors, misfit, spare = _fit(terms, gaps, weights)
    residuals = gaps - factors[""] - sum(terms[key] @ factors[key] for key in space)
    found = []
    for key, values in space.items():
        _, without, more_spare = _fit({k: terms[k] for k in space if k != key}, gaps, weights)
        freedom = max(1, more_spare - spare), max(1, spare)
        ratio = ((without - misfit) / freedom[0]) / max(misfit / freedom[1], 1e-12)
        at = _along(values, places[key])
        curve = _terms(values, at) @ factors[key]
        costs = terms[key] @ factors[key] + residuals - curve.min()
        settings = pd.DataFrame({"value": places[key], "runs": runs, "cost": costs})
        labels = [as_text(choice) for choice in values.get("choices", [])]
        p = min(1.0, len(space) * special.fdtrc(*freedom, max(0.0, ratio)))
        found.append(
            Effect(key, values.get("is_log", False), labels, at, curve - curve.min(), settings, p)
        )
    return sorted(found, key=lambda effect: (not effect.is_clear, -effect.span))


def _place(values: dict[str, Any], trial: dict[str, Any], key: str) -> float | None:
    """None for a default that lies outside the space."""
    value = trial["values"].get(key)
    if "choices" in values:
        is_listed = key in trial["values"] and value in values["choices"]
        return values["choices"].index(value) if is_listed else None
    is_inside = isinstance(value, int | float) and values["low"] <= value <= values["high"]
    return value if is_inside else None


def _along(values: dict[str, Any], tried: np.ndarray) -> np.ndarray:
    """Only as far as settings were tried, and did not fail."""
    if "choices" in values:
        return np.unique(tried)
    spaced = np.geomspace if values["is_log"] else np.linspace
    at = spaced(tried.min(), tried.max(), CURVE_POINTS)
    return np.unique(at.round()) if values["is_whole"] else at


def _terms(values: dict[str, Any], places: np.ndarray) -> np.ndarray:
    if "choices" in values:
        return (places[:, None] == np.arange(1, len(values["choices"]))).astype(float)
    scale = np.log if values["is_log"] else np.asarray
    share = (scale(places) - scale(values["low"])) / (scale(values["high"]) - scale(values["low"]))
    return (PIECES * share[:, None] - np.arange(PIECES)).clip(0, 1)


def _fit(
    terms: dict[str, np.ndarray], gaps: np.ndarray, weights: np.ndarray
) -> tuple[dict[str, np.ndarray], float, float]:
    """A ridge regression: the factors by parameter, with the constant under ""; the sum of
    squares; and its effective degrees of freedom (Hastie and Tibshirani, 1990)."""
    blocks = {"": np.ones((len(gaps), 1))} | terms
    model = np.hstack(list(blocks.values())) * weights[:, None]
    products, ridge = model.T @ model, STIFFNESS**2 * np.diag(np.arange(model.shape[1]) > 0)
    factors = np.linalg.solve(products + ridge, model.T @ (gaps * weights))
    shrinkage = np.linalg.solve(products + ridge, products)
    spare = len(gaps) - np.trace(2 * shrinkage - shrinkage @ shrinkage)
    parts = np.split(factors, np.cumsum([block.shape[1] for block in blocks.values()])[:-1])
    misfit = float(((model @ factors - gaps * weights) ** 2).sum())
    return dict(zip(blocks, parts, strict=True)), misfit, float(spare)
