"""The whole of `lns`: short episodes that try out crews, recombination, and a last slow cooling."""

from solver.lns.budget import Budget
from solver.lns.episodes import Episodes
from solver.lns.given_crew.episodes import CrewEpisodes
from solver.lns.given_crew.walk import CrewWalk
from solver.lns.parameters import LnsParameters
from solver.lns.walk import Walk
from solver.model.problem import Problem
from solver.model.progress import Outcome, Stop, Trace


def lns(problem: Problem, parameters: LnsParameters, seed: int, stop: Stop) -> Outcome:
    if not problem.num_tasks:
        return [], Trace(points=[(0, 0.0)])
    new_walk, new_episodes = (CrewWalk, CrewEpisodes) if problem.crew else (Walk, Episodes)
    walk = new_walk(problem, parameters, seed, Budget(parameters.iterations, stop))
    hot = new_episodes(problem, parameters, walk, seed).explore()
    walk.cool_to_the_end(hot, parameters.end_temperature)
    return walk.best.routes or walk.routes, walk.trace
