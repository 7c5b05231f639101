"""The parameters and the limits of `exact`."""

from dataclasses import dataclass

from solver.errors import InputError, Option
from solver.model.parameters import Parameters, Range, optional_parameter, parameter
from solver.model.problem import Problem

DEFAULT_SECONDS = 60.0
DEFAULT_MEMORY_MB = 3000
MAX_TASKS = 200
MAX_ARCS = 1_000_000


@dataclass(frozen=True)
class ExactParameters(Parameters):
    start_iterations: int = parameter(100_000, Range(0, 10**15, whole=True))
    """Of the `lns` run whose plan the solver starts from. With 0, `lns` helps no further."""
    memory_mb: int | None = optional_parameter(Range(1, 10**7, whole=True))
    """How much the proof may add to the process's memory."""

    def check_problem(self, problem: Problem) -> None:
        if problem.crew is not None:
            raise InputError("exact hires its own crew. For a given one, use lns.")
        if problem.num_tasks > MAX_TASKS:
            raise InputError(
                f"{problem.name} has {problem.num_tasks} tasks, and exact takes at most "
                f"{MAX_TASKS}. Use lns, or keep fewer tasks with ",
                Option("tasks"),
                ".",
            )
        technician_types(problem)


def technician_types(problem: Problem) -> dict[int, list[int]]:
    """Each set of skills that some route could need, with the tasks that it can serve."""
    tasks = {task: site.skills for task, site in enumerate(problem.sites) if task}
    types: dict[int, list[int]] = {}
    arcs = 0
    for needed in sorted(set(tasks.values())):
        unions = {needed, *(needed | other for other in types)} - types.keys()
        for held in sorted(union for union in unions if union.bit_count() <= problem.most_skills):
            types[held] = [task for task, skills in tasks.items() if not skills & ~held]
            arcs += (len(types[held]) + 1) ** 2
        if arcs > MAX_ARCS:
            raise InputError(
                f"{problem.name} needs more than {MAX_ARCS:,} arcs, one for each type of "
                "technician and pair of tasks, which is the limit of exact. Use lns."
            )
    return types
