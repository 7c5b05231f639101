"""The parameters of HSATS: the paper's seven (section 4.1), and those that it leaves open.

The search is a series of rounds. A round changes the routes' types, which are their technicians'
sets of skills, and then improves the routes in a path loop of a few iterations. Each iteration of
that loop removes random tasks, reinserts them and runs a local search, and simulated annealing
accepts or rejects the result. docs/algorithm.md has the details.
"""

from dataclasses import dataclass, replace

from solver.errors import InputError
from solver.model.parameters import (
    PROBABILITY,
    Keyword,
    Parameters,
    Range,
    optional_parameter,
    parameter,
)
from solver.model.problem import Problem

COUNT = Range(0, 10**9, whole=True)
POSITIVE_COUNT = Range(1, 10**9, whole=True)
WEIGHT = Range(0, 100)

DEFAULTS_WITH_SKILLS = {"rounds": 4000, "round_length": 3}
DEFAULTS_WITHOUT_SKILLS = {"rounds": 300, "round_length": 40}


@dataclass(frozen=True)
class HsatsParameters(Parameters):
    """The parameters of `hsats`, `ls` and `ls_sa`. The first seven have the paper's names."""

    no_impr: int = parameter(10, COUNT)
    """After accepting more worse plans than this, the path loop returns to its best plan."""
    rand: float = parameter(0.1, PROBABILITY)
    """The probability with which an iteration removes each task."""
    tabu_length: int = parameter(20, COUNT)
    """The number of iterations for which a move stays tabu. With 0, no move is tabu."""
    t0: float = parameter(10.0, Range(0))
    """The starting temperature, in the problem's money."""
    alpha: float = parameter(0.999, Range(0, 1, exclude_low=True))
    """The factor by which each iteration multiplies the temperature."""
    ph: float = parameter(0.3, PROBABILITY)
    """The probability of refusing a proposed type that has more skills than the old one."""
    pl: float = parameter(0.1, PROBABILITY)
    """The probability of refusing a proposed type that has as many skills, or fewer."""

    distance_iterations: int = parameter(200, COUNT)
    """The length of the first path loop, which minimises distance alone."""
    rounds: int | None = parameter(None, COUNT)
    """The number of rounds, unless there is a time limit. `resolved` fills in the default."""
    round_length: int | None = parameter(None, POSITIVE_COUNT)
    """The number of iterations in each round. `resolved` fills in the default."""
    added_routes: int = parameter(7, Range(0, 100, whole=True))
    """The number of empty routes that each round adds, which the paper calls R."""

    i1_mu: float = parameter(1.0, WEIGHT)
    """Solomon's μ: the weight of the leg that an insertion replaces."""
    i1_lambda: float = parameter(1.0, WEIGHT)
    """Solomon's λ: how strongly construction prefers tasks that are far from the depot."""
    i1_alpha1: float = parameter(1.0, PROBABILITY)
    """Solomon's α1: the weight of an insertion's detour. Its delay has the weight 1 − α1."""

    type_hold: int | None = optional_parameter(COUNT)
    """The number of rounds for which a route keeps a new type; by default `tabu_length`."""
    converted: float | None = optional_parameter(PROBABILITY)
    """The probability that a round tries to change a type that is not held; by default 1."""
    round_t0: float | None = optional_parameter(Range(0))
    """The fixed temperature at which a round's result is accepted; by default `t0`."""
    seeded_routes: int | None = optional_parameter(COUNT)
    """With no skills, how many of the added routes start with a task; by default all."""
    ipp_passes: int | None = optional_parameter(COUNT)
    """The most passes that one call of the local search makes; by default there is no limit."""

    def check_problem(self, problem: Problem) -> None:
        """Raise an `InputError` if the problem has a crew, or limits a technician's skills."""
        if problem.crew is not None:
            raise InputError("hsats, ls and ls_sa hire their own crew. For a given one, use lns.")
        if problem.most_skills < len(problem.skill_names):
            raise InputError(
                "hsats, ls and ls_sa start from all-skill technicians, so they cannot honour ",
                Keyword("max_skills", str(problem.most_skills)),
                ". Use lns.",
            )

    def resolved(self, has_skills: bool) -> "HsatsParameters":
        """Return a copy in which `rounds` and `round_length`, if unset, have their defaults."""
        counts = DEFAULTS_WITH_SKILLS if has_skills else DEFAULTS_WITHOUT_SKILLS
        unset = {name: count for name, count in counts.items() if getattr(self, name) is None}
        return replace(self, **unset)
