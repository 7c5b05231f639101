"""A branch-cut-and-price solver, which proves a plan optimal or gives a lower bound on its cost.

Start with `algorithm.py`, the entry point, and then read `tree.py`, the search. `graph.py` turns
the problem into arrays, and `incumbent.py` keeps the best bound and the best plan, which `lns`
helps to find. The tree solves each node (`node.py`) by column generation (`column_generation.py`).
That alternates between the restricted master problem (`master.py`), a linear program over the
routes known so far (`columns.py`), and pricing (`pricing/`), which finds the routes that it lacks.
If the solution is fractional, the node gets subset-row cuts (`cuts.py`) or is split
(`branching.py`). `limits.py` counts the effort and ends the run, and `parameters.py` holds what the
user can set.

The method follows Pecin, Contardo, Desaulniers and Uchoa (2017), and Sadykov, Uchoa and Pessoa
(2021).
"""
