"""The parameters of `lns`, with their defaults and allowed ranges."""

from dataclasses import dataclass

from solver.model.parameters import PROBABILITY, Parameters, Range, optional_parameter, parameter

DEFAULT_ITERATIONS = 500_000
TEMPERATURE = Range(0, 1000, exclude_low=True)


@dataclass(frozen=True)
class LnsParameters(Parameters):
    """The parameters that a user can set. docs/lns.md says what each one does.

    An iteration removes about `removed` tasks, in runs of at most `string_length` consecutive ones,
    and inserts them again. `skill_ruin`, `route_ruin`, `tail_swap` and `discount` are the
    probabilities that it removes the tasks of one skill from a few routes, removes a whole route,
    tries to swap two routes' tails, and counts only part of the pay. `blink` is the probability of
    overlooking a position. `recombine` sets how many good routes are offered to set partitioning.
    """

    iterations: int | None = parameter(None, Range(0, 10**15, whole=True))
    removed: float = parameter(10.0, Range(1, 1000))
    string_length: int = parameter(10, Range(1, 1000, whole=True))
    skill_ruin: float = parameter(0.04, PROBABILITY)
    route_ruin: float = parameter(0.01, PROBABILITY)
    tail_swap: float = parameter(0.2, PROBABILITY)
    discount: float = parameter(0.2, PROBABILITY)
    blink: float = parameter(0.01, Range(0.0001, 1))
    recombine: int = parameter(300, Range(0, 10**5, whole=True))
    start_temperature: float = parameter(2.0, TEMPERATURE)
    end_temperature: float = parameter(0.05, TEMPERATURE)
    threads: int | None = optional_parameter(Range(1, 256, whole=True))
