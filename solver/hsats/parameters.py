"""The parameters of HSATS: the paper's seven (section 4.1), and those that it leaves open."""

from dataclasses import dataclass, replace

from solver.errors import InputError
from solver.model.parameters import PROBABILITY, Parameters, Range, optional_parameter, parameter
from solver.model.problem import Problem

COUNT = Range(0, 10**9, whole=True)
POSITIVE_COUNT = Range(1, 10**9, whole=True)
WEIGHT = Range(0, 100)

DEFAULTS_WITH_SKILLS = {"rounds": 4000, "round_length": 3}
DEFAULTS_WITHOUT_SKILLS = {"rounds": 300, "round_length": 40}


@dataclass(frozen=True)
class HsatsParameters(Parameters):
    """Also read by `ls` and `ls_sa`. docs/algorithm.md says what each one does."""

    no_impr: int = parameter(10, COUNT)
    rand: float = parameter(0.1, PROBABILITY)
    tabu_length: int = parameter(20, COUNT)
    t0: float = parameter(10.0, Range(0))
    alpha: float = parameter(0.999, Range(0, 1, exclude_low=True))
    ph: float = parameter(0.3, PROBABILITY)
    pl: float = parameter(0.1, PROBABILITY)

    distance_iterations: int = parameter(200, COUNT)
    rounds: int | None = parameter(None, COUNT)
    round_length: int | None = parameter(None, POSITIVE_COUNT)
    added_routes: int = parameter(7, Range(0, 100, whole=True))

    i1_mu: float = parameter(1.0, WEIGHT)
    i1_lambda: float = parameter(1.0, WEIGHT)
    i1_alpha1: float = parameter(1.0, PROBABILITY)
    """The weight of the detour in Solomon's insertion. The delay has the rest: α2 = 1 − α1."""

    type_hold: int | None = optional_parameter(COUNT)
    converted: float | None = optional_parameter(PROBABILITY)
    round_t0: float | None = optional_parameter(Range(0))
    seeded_routes: int | None = optional_parameter(COUNT)
    ipp_passes: int | None = optional_parameter(COUNT)

    def check_problem(self, problem: Problem) -> None:
        if problem.crew is not None:
            raise InputError("hsats, ls and ls_sa hire their own crew. For a given one, use lns.")
        if problem.most_skills < len(problem.skill_names):
            raise InputError(
                "hsats, ls and ls_sa start from all-skill technicians, so they cannot honour "
                f"max_skills = {problem.most_skills}. Use lns."
            )

    def resolved(self, has_skills: bool) -> "HsatsParameters":
        counts = DEFAULTS_WITH_SKILLS if has_skills else DEFAULTS_WITHOUT_SKILLS
        unset = {name: count for name, count in counts.items() if getattr(self, name) is None}
        return replace(self, **unset)
