"""The compiled inner loop of `lns`: ruin and recreate, under simulated annealing.

Read `workspace.py` first, for the arrays that all these kernels share, and then `annealing.py`,
which has the loop and the two functions that Python calls. In each iteration, `ruin.py` takes tasks
out of the candidate plan, and `recreate.py` puts them back with the help of `insertion.py`. A
function marked `replaceable` has a second version in `given_crew/replacements.py`, which is
compiled in its place when the problem has a given crew.
"""
