"""The whole of `lns`: short episodes that try out crews, recombination, and a last slow cooling."""

from solver.lns.annealer import Annealer
from solver.lns.budget import Budget
from solver.lns.episodes import Episodes
from solver.lns.given_crew.annealer import CrewAnnealer
from solver.lns.given_crew.episodes import CrewEpisodes
from solver.lns.parameters import LnsParameters
from solver.model.problem import Problem
from solver.model.progress import Outcome, Stop, Trace


def lns(problem: Problem, parameters: LnsParameters, seed: int, stop: Stop) -> Outcome:
    if not problem.num_tasks:
        return [], Trace(points=[(0, 0.0)])
    episodes = new_episodes(problem, parameters, seed, Budget(parameters.iterations, stop))
    episodes.run()
    annealer = episodes.annealer
    return annealer.best.routes or annealer.routes, annealer.trace


def new_episodes(
    problem: Problem, parameters: LnsParameters, seed: int, budget: Budget
) -> Episodes:
    if problem.crew:
        return CrewEpisodes(
            problem, parameters, CrewAnnealer(problem, parameters, seed, budget), seed
        )
    return Episodes(problem, parameters, Annealer(problem, parameters, seed, budget), seed)
