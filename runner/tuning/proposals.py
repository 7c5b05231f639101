"""Proposes new settings: half from Optuna's TPE sampler, and half from near the best so far.

This is the only module that imports Optuna.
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

from runner.config.tuning import Domain, Interval, Setting, Space
from runner.tuning.race import FIRST_STAGE, Candidate, Ranking
from runner.tuning.surface import Surface

PROPOSALS_AT_ONCE = 4
MIN_HISTORY, MAX_HISTORY = 8, 200
NEIGHBOURS_SCREENED = 200
STEP = 0.25
"""The standard deviation of a neighbour's step along a parameter, in widths of its interval."""
_THREADS = ThreadpoolController()


@_THREADS.wrap(limits=1, user_api="blas")  # Idle BLAS threads would spin on workers' cores.
def propose(
    space: Space, candidates: list[Candidate], ranking: Ranking, rng: random.Random
) -> list[Setting]:
    """Return a few settings to enter the race next. Until enough have run, they are random."""
    places = _history(space, candidates, ranking)
    has_failed = np.isnan(ranking.estimates[places])
    if np.count_nonzero(~has_failed) < MIN_HISTORY:
        return _ask_optuna(space, [], rng.getrandbits(32), PROPOSALS_AT_ONCE)
    tried = [candidates[place].setting for place in places]
    estimates, errors = ranking.estimates[places], ranking.errors[places]
    surface = Surface(space, tried, _nan_as_highest(estimates), _nan_as_highest(errors))
    costs, errors = surface.predict(tried)
    costs[has_failed] = np.inf
    history = list(zip(tried, costs.tolist(), strict=True))
    centre = tried[np.argmin(costs + errors)]
    return [
        *_ask_optuna(space, history, rng.getrandbits(32), PROPOSALS_AT_ONCE - 2),
        _best_neighbour(space, surface, centre, rng, optimism=1),
        _best_neighbour(space, surface, centre, rng, optimism=0),
    ]


def _history(space: Space, candidates: list[Candidate], ranking: Ranking) -> list[int]:
    """Return the positions of the candidates to learn from.

    Of many, only the best and the latest are used, so that a long tuning does not slow down.
    """
    places = [
        place
        for place, each in enumerate(candidates)
        if (each.has_failed or len(each.scores) >= FIRST_STAGE) and _is_inside(space, each.setting)
    ]
    order = np.argsort(ranking.upper_bounds[places].round(9), kind="stable")
    return sorted({*(places[at] for at in order[: MAX_HISTORY // 5]), *places[-MAX_HISTORY:]})


def _nan_as_highest(figures: np.ndarray) -> np.ndarray:
    """Replace each NaN by the highest figure, so that a failed setting counts as the worst."""
    return np.nan_to_num(figures, nan=np.nanmax(figures))


def _best_neighbour(
    space: Space, surface: Surface, centre: Setting, rng: random.Random, optimism: float
) -> Setting:
    """Return the most promising of many random neighbours of a setting.

    A neighbour differs in about half of its values. It is judged by its predicted cost, less
    `optimism` standard errors.
    """

    def stepped(domain: Domain, value: Any) -> Any:
        if not isinstance(domain, Interval):
            return rng.choice(domain)
        return domain.value_at(min(1, max(0, rng.gauss(domain.position_of(value), STEP))))

    neighbours = [
        centre | {key: stepped(space[key], centre[key]) for key in space if rng.random() < 0.5}
        for _ in range(NEIGHBOURS_SCREENED)
    ]
    costs, errors = surface.predict(neighbours)
    return neighbours[np.argmin(costs - optimism * errors)]


def _ask_optuna(
    space: Space, history: list[tuple[Setting, float]], seed: int, count: int
) -> list[Setting]:
    """Return settings from a TPE sampler that has been told the scores in `history`.

    Scores change as the race goes on, so each call starts a new Optuna study.
    """
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    distributions = {key: _distribution(domain) for key, domain in space.items()}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
        study = optuna.create_study(
            sampler=optuna.samplers.TPESampler(seed=seed, multivariate=True)
        )
    for setting, score in history:
        point = {key: _to_optuna(space[key], setting[key]) for key in space}
        study.add_trial(optuna.create_trial(params=point, distributions=distributions, value=score))
    points = [study.ask(distributions).params for _ in range(count)]
    return [{key: _from_optuna(space[key], point[key]) for key in space} for point in points]


def _distribution(domain: Domain) -> BaseDistribution:
    """Describe a domain to Optuna. A choice can be any value, so Optuna gets its position."""
    if not isinstance(domain, Interval):
        return CategoricalDistribution(range(len(domain)))
    if domain.is_whole:
        return IntDistribution(int(domain.low), int(domain.high), log=domain.is_log)
    return FloatDistribution(domain.low, domain.high, log=domain.is_log)


def _to_optuna(domain: Domain, value: Any) -> Any:
    return value if isinstance(domain, Interval) else domain.index(value)


def _from_optuna(domain: Domain, code: Any) -> Any:
    return domain.rounded(code) if isinstance(domain, Interval) else domain[code]


def _is_inside(space: Space, setting: Setting) -> bool:
    """Return whether a setting lies in the space, which the defaults need not."""
    return all(key in setting and _contains(domain, setting[key]) for key, domain in space.items())


def _contains(domain: Domain, value: Any) -> bool:
    """Return whether a value is one of the choices, or a number that the interval allows."""
    if not isinstance(domain, Interval):
        return value in domain
    is_number = isinstance(value, int) or (isinstance(value, float) and not domain.is_whole)
    return is_number and domain.low <= value <= domain.high
