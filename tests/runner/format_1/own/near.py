"""A user's algorithm, as it was when the sample's runs were made."""

from solver import Trace, check


def plan(problem, parameters, seed, stop):
    routes, trace = [[task] for task in range(1, problem.num_tasks + 1)], Trace()
    for attempt in range(parameters["tries"]):
        trace.record(attempt, check(problem, routes).cost)
    return routes, trace
