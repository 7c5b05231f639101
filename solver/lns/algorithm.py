"""The entry point of `lns`, which sets up an annealer for each thread and runs their schedule."""

from solver.lns.annealer import Annealer
from solver.lns.budget import Budget
from solver.lns.given_crew.search import CrewAnnealer, CrewSchedule
from solver.lns.parameters import LnsParameters
from solver.lns.schedule import Schedule
from solver.lns.threads import ThreadGroup
from solver.model.problem import Problem
from solver.model.progress import RoutesAndTrace, Stop, Trace


def lns(problem: Problem, parameters: LnsParameters, seed: int, stop: Stop) -> RoutesAndTrace:
    """Search for the cheapest plan, and return its routes and the trace of the best cost."""
    if not problem.num_tasks:
        return [], Trace(points=[(0, 0.0)])
    threads = run_schedule(problem, parameters, seed, stop).threads
    return threads.routes, threads.trace


def run_schedule(problem: Problem, parameters: LnsParameters, seed: int, stop: Stop) -> Schedule:
    """Make a first plan, improve it until the budget is used, and return the finished schedule.

    The first thread's annealer makes the first plan. The others start as its clones, with seeds of
    their own. A problem with a given crew gets the subclasses in `given_crew/`.
    """
    annealer_class = CrewAnnealer if problem.crew else Annealer
    budgets = Budget.for_threads(parameters.iterations, stop, parameters.threads or 1)
    leader = annealer_class(problem, parameters, seed, budgets[0])
    # The thread's number goes into the high bits, far from the nearby seeds that other runs use.
    clones = [leader.clone(seed + (n << 40), budgets[n]) for n in range(1, len(budgets))]
    schedule_class = CrewSchedule if problem.crew else Schedule
    schedule = schedule_class(ThreadGroup([leader, *clones]), parameters, seed)
    schedule.run()
    return schedule
