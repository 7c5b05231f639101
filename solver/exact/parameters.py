"""The parameters of `exact`, and the limits on the problems that it accepts."""

from dataclasses import dataclass

from solver.errors import InputError, Option
from solver.model.parameters import Parameters, Range, optional_parameter, parameter
from solver.model.problem import Problem

DEFAULT_SECONDS = 60.0
DEFAULT_MEMORY_MB = 3000
MAX_TASKS = 200
# Arcs are counted once for each technician type and each pair of sites that it can visit.
MAX_ARCS = 1_000_000


@dataclass(frozen=True)
class ExactParameters(Parameters):
    """The parameters of the branch-cut-and-price solver."""

    start_iterations: int = parameter(100_000, Range(0, 10**15, whole=True))
    """The iterations of the `lns` run that gives the first plan. With 0, `lns` helps no further."""
    memory_mb: int | None = optional_parameter(Range(1, 10**7, whole=True))
    """How many megabytes the search may add to the process's memory."""

    def check_problem(self, problem: Problem) -> None:
        """Raise `InputError` if the problem has a given crew, or too many tasks or arcs."""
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
    """Return each skill set that a route could need, with the tasks that it can serve.

    The skill sets are bit masks. They are the unions of the tasks' skills that stay within the
    problem's limit on one technician's skills. Raise `InputError` if they need too many arcs.
    """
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
