"""New settings: half from Optuna's Parzen estimator, and half from near the best so far.

Only this module knows Optuna.
"""

import random
import warnings
from typing import Any

import numpy as np
import optuna
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from threadpoolctl import ThreadpoolController

from runner.config.keys import Keys
from runner.config.tuning import Interval, Space
from runner.tuning.race import FIRST_STAGE, Ranking, Setting
from runner.tuning.surface import Surface

AT_ONCE = 4
MIN_HISTORY, MAX_HISTORY = 8, 200
NEIGHBOURS_SCREENED = 200
STEP = 0.25
"""A neighbour's usual distance along a parameter, in widths of its interval."""
_THREADS = ThreadpoolController()


@_THREADS.wrap(limits=1, user_api="blas")  # idle BLAS threads spin, on the workers' cores
def propose(
    space: Space, settings: list[Setting], ranking: Ranking, rng: random.Random
) -> list[Keys]:
    places = _telling(space, settings, ranking)
    has_failed = np.isnan(ranking.estimates[places])
    if np.count_nonzero(~has_failed) < MIN_HISTORY:
        return _ask_optuna(space, [], rng.getrandbits(32), AT_ONCE)
    tried = [settings[place].values for place in places]
    surface = Surface(
        space,
        tried,
        _or_highest(ranking.estimates[places]),
        _or_highest(ranking.errors[places]),
    )
    costs, errors = surface.at(tried)
    costs[has_failed] = np.inf
    history = list(zip(tried, costs.tolist(), strict=True))
    centre = tried[np.argmin(costs + errors)]
    return [
        *_ask_optuna(space, history, rng.getrandbits(32), AT_ONCE - 2),
        _best_neighbour(space, surface, centre, rng, hope=1),
        _best_neighbour(space, surface, centre, rng, hope=0),
    ]


def _telling(space: Space, settings: list[Setting], ranking: Ranking) -> list[int]:
    """Of many, only the best and the latest, so that a long search does not slow down."""
    places = [
        place
        for place, each in enumerate(settings)
        if (each.has_failed or len(each.logs) >= FIRST_STAGE) and _is_inside(space, each.values)
    ]
    order = np.argsort(ranking.cautious[places].round(9), kind="stable")
    return sorted({*(places[at] for at in order[: MAX_HISTORY // 5]), *places[-MAX_HISTORY:]})


def _or_highest(figures: np.ndarray) -> np.ndarray:
    """A setting that failed counts as the worst."""
    return np.nan_to_num(figures, nan=np.nanmax(figures))


def _best_neighbour(
    space: Space, surface: Surface, centre: Keys, rng: random.Random, hope: float
) -> Keys:
    """By its expected cost less `hope` standard errors. About half of its values are changed."""

    def stepped(values: Interval | list[Any], value: Any) -> Any:
        if not isinstance(values, Interval):
            return rng.choice(values)
        return values.at(min(1, max(0, rng.gauss(values.share(value), STEP))))

    neighbours = [
        centre | {key: stepped(space[key], centre[key]) for key in space if rng.random() < 0.5}
        for _ in range(NEIGHBOURS_SCREENED)
    ]
    costs, errors = surface.at(neighbours)
    return neighbours[np.argmin(costs - hope * errors)]


def _ask_optuna(
    space: Space, history: list[tuple[Keys, float]], seed: int, count: int
) -> list[Keys]:
    """A setting's score changes as the race goes on, so Optuna starts anew each time."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    distributions = {key: _distribution(values) for key, values in space.items()}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
        study = optuna.create_study(
            sampler=optuna.samplers.TPESampler(seed=seed, multivariate=True)
        )
    for values, score in history:
        point = {key: _coded(space[key], values[key]) for key in space}
        study.add_trial(optuna.create_trial(params=point, distributions=distributions, value=score))
    points = [study.ask(distributions).params for _ in range(count)]
    return [{key: _decoded(space[key], point[key]) for key in space} for point in points]


def _distribution(values: Interval | list[Any]) -> BaseDistribution:
    if not isinstance(values, Interval):
        return CategoricalDistribution(range(len(values)))  # a choice may be any value
    if values.is_whole:
        return IntDistribution(int(values.low), int(values.high), log=values.is_log)
    return FloatDistribution(values.low, values.high, log=values.is_log)


def _coded(values: Interval | list[Any], value: Any) -> Any:
    return value if isinstance(values, Interval) else values.index(value)


def _decoded(values: Interval | list[Any], code: Any) -> Any:
    return values.tidy(code) if isinstance(values, Interval) else values[code]


def _is_inside(space: Space, setting: Keys) -> bool:
    """The defaults need not be."""
    return all(key in setting and _holds(values, setting[key]) for key, values in space.items())


def _holds(values: Interval | list[Any], value: Any) -> bool:
    if not isinstance(values, Interval):
        return value in values
    is_number = isinstance(value, int) or (isinstance(value, float) and not values.is_whole)
    return is_number and values.low <= value <= values.high
