"""`ProblemKind`, which holds all that the analysis needs to know about one kind of problem.

The built-in kind is in `routing.py`. A user's own problem adds nothing to the common columns.
"""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True, eq=False)
class ProblemKind:
    """The columns that runs of one kind of problem have beyond the common ones, and its words."""

    description: str
    """What it is called in a message."""
    solution_noun: str = "solution"
    paired_by: str = "seed"
    """What two runs on one instance have in common if a test pairs them."""
    rules: tuple[str, ...] = ()
    """The columns that change the problem, and not just the way in which it is solved."""
    rule_types: Mapping[str, type] = field(default_factory=dict)
    """The types of those rules that every run has a value for."""
    instance_counts: tuple[str, ...] = ()
    """The rules that count something in an instance. They are given wherever it is named."""
    results: tuple[str, ...] = ()
    """The numeric results that are loaded, besides the cost, the seconds and the iterations."""
    averaged: tuple[str, ...] = ()
    """Those results whose means the tables show."""
    built_in: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The parameters of each built-in algorithm, in the order in which it declares them."""
    unprefixed: tuple[str, ...] = ()
    """The built-in algorithms whose parameters' columns do not start with their name."""
    is_always_minimised: bool = False
    """Whether a lower cost is better, even in a study that does not say so."""
    has_maps: bool = False
    """Whether its solutions can be drawn."""

    def parameter_columns(self, methods: Iterable[tuple[str, str]]) -> list[str]:
        """Return the names of the columns that hold the parameters of these methods.

        A method is a run's `algorithm` with its `parameters` as JSON. The runner also gives each
        parameter a column, usually named `ALGORITHM.NAME`. The order, which the tables follow, does
        not depend on that of the file's columns: it is by method, and then as a built-in algorithm
        declares its parameters, or as the JSON lists them.
        """
        columns = []
        for algorithm, parameters in dict.fromkeys(methods):
            names = json.loads(parameters)
            declared = [name for name in self.built_in.get(algorithm, ()) if name in names]
            prefix = "" if algorithm in self.unprefixed else f"{algorithm}."
            columns += [prefix + name for name in (*declared, *names)]
        return list(dict.fromkeys(columns))


OWN_PROBLEM = ProblemKind("a problem of your own")
