from solver import solve


def plan(problem, parameters, seed, stop):
    result = solve(problem, "hsats", seed=seed, rounds=2)
    return [route.tasks for route in result.plan.routes], result.trace
