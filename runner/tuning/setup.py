"""A study with an interval: the problems that settings race on, and the test of the winner."""

import itertools
import random
from collections.abc import Iterator
from dataclasses import dataclass, replace

from analysis.folder import DEFAULT, TUNED
from runner.config.compose import Config, Grid, grids_of
from runner.config.hydra_files import default_keys
from runner.config.keys import Keys, axis, axis_length
from runner.config.tuning import Interval, Space, is_interval, read_space
from runner.study.building import Study, add_rows, check_size, methods_of, runs_of, seeds_of
from runner.study.own_algorithms import OwnAlgorithms
from runner.study.runs import Case, Method
from solver.errors import InputError
from solver.model.parameters import Range

MIN_RUNS, MAX_RUNS = 40, 100_000
_SEARCH_SEEDS = range(10**6, 2**31)  # a program may take no larger seed

TrialInstance = tuple[Case, int | None, int]
"""One problem of the race: a case, its fixed draw if it has one, and a seed."""


@dataclass(frozen=True)
class Search:
    config: Config
    algorithm: str
    space: Space
    defaults: Keys
    """What the tuned keys hold without the search. An own algorithm may leave that to its code."""
    cases: list[tuple[Case, int | None]]

    has_no_defaults: bool = False

    @property
    def middle(self) -> Keys:
        """The defaults, with the middle of its interval for each key that has none."""
        return {
            key: values.middle if isinstance(values, Interval) else values[0]
            for key, values in self.space.items()
        } | self.defaults

    def problems(self) -> Iterator[TrialInstance]:
        """Each instance in turn, for ever, with seeds that the test does not use."""
        rng, taken = random.Random(self.config.keys["tune.seed"]), set(seeds_of(self.config.keys))
        for _ in itertools.count():
            for case, draw in rng.sample(self.cases, len(self.cases)):
                while (seed := rng.choice(_SEARCH_SEEDS)) in taken:
                    pass
                taken.add(seed)
                yield case, draw, seed

    def written(self, values: Keys) -> Keys:
        """The config under one setting."""
        fixed = {key: value for key, value in self.config.written.items() if key not in self.space}
        listed = {key: [v] if isinstance(v, list) else v for key, v in values.items()}
        return fixed | listed | {"algorithm": self.algorithm}

    def methods(self, own: OwnAlgorithms, values: Keys) -> tuple[Method, Method]:
        """Without skills and with them."""
        keys = grids_of(self.config.sweep, self.written(values))[0].keys
        return next(methods_of(own, keys, False)), next(methods_of(own, keys, True))

    def test(self, study: Study, default: Keys, tuned: Keys) -> Study:
        """It shares the instances that the search has read, so one cluster serves both."""
        instances = self.config.written["tune.test"] or self.config.written["instances"]
        grids = [
            Grid(grid.sweep, name, grid.keys)
            for name, values in ((DEFAULT, default), (TUNED, tuned))
            for grid in grids_of(self.config.sweep, self.written(values) | {"instances": instances})
        ]
        test = replace(study, config=replace(self.config, grids=grids, baseline=[]))
        check_size(grids)
        add_rows(test)
        return test


def build_search(config: Config) -> tuple[Study, Search]:
    """The study's rows are the test's, with the defaults standing in for the winner."""
    _check(config.keys)
    algorithm, space = read_space(config.written)
    search = Search(config, algorithm, space, _defaults(config.underneath, space), [])
    if f"algorithms.{algorithm}._command_" in config.written:  # it has no defaults of its own
        has_no_defaults = search.middle != search.defaults
        search = replace(search, defaults=search.middle, has_no_defaults=has_no_defaults)
    study = Study(config)
    (grid, *others) = grids_of(config.sweep, search.written(search.middle) | {"seeds": 1})
    if others:
        raise InputError("in a search, ${…} can refer to no axis but the tuned parameters.")
    for key, choices in space.items():  # so that a bad one is refused now
        for choice in choices if isinstance(choices, list) else []:
            search.methods(study.own_algorithms, search.middle | {key: choice})
    draws = axis(grid.keys["skills.draw"])
    cases = dict.fromkeys(run.case for run in runs_of(study, grid.keys))
    search = replace(search, cases=list(itertools.product(cases, draws)))
    return search.test(study, search.defaults, search.defaults), search


def _check(keys: Keys) -> None:
    for key in ("settings", "include"):
        if keys[key]:
            raise InputError(f"a search cannot have {key}. Tune one algorithm, in one sweep.")
    if axis_length(keys["time_limit"]) > 1:
        raise InputError("a search takes one time_limit: the longer would always win.")
    if keys["old_code"] == "keep":
        raise InputError(
            "old_code=keep does not apply to a search, whose runs must share one code."
        )
    Range(0, 2**31, whole=True).check("tune.seed", keys["tune.seed"])
    if Range(1, MAX_RUNS, whole=True).check("tune.runs", keys["tune.runs"]) < MIN_RUNS:
        raise InputError(
            f"tune.runs={keys['tune.runs']} is too few: one race takes {MIN_RUNS} runs."
        )


def _defaults(underneath: Keys, space: Space) -> Keys:
    """The sweep file's one value, which the command line replaced, or else ours."""
    found = {key: default_keys()[key] for key in space if key in default_keys()}
    for key in space.keys() & underneath.keys():
        value = underneath[key]
        if not isinstance(value, list) and not is_interval(value):
            found[key] = value
    return {key: found[key] for key in space if key in found}
