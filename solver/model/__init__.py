"""The problem, the plan and the checker, in plain Python with no Numba.

Read `problem.py` first, and then `plan.py`. A problem's skills and its given crew are in
`technicians.py`, which `crew_json.py` converts to JSON, and `digest.py` hashes a problem.
`checker.py` turns lists of tasks into a priced plan. It takes the rules of a single route from
`route_rules.py`, and the reasons why a task is not served from `unserved.py`.

The other files serve the algorithms: `parameters.py` declares their parameters, `progress.py` has
their stop rule and their trace, and `travel.py` gives them a matrix of travel times. Only
`travel.py` imports NumPy at its top, so that `import solver` stays quick.
"""
