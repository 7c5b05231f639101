"""The eight local search moves of the paper's figures 2 to 4.

Read `swap_tails` (2-opt*) first, as it shows the pattern most simply. `reverse` has 2-opt,
`relocate` has the three moves that carry tasks to another place, and `exchange` has the three that
swap two tasks.

Each move has three kinds of function. `price_*` returns the change in cost, which is negative for
an improvement; where a scan can reuse a part of the price, that part has a function of its own.
`*_fits` returns whether the result would be feasible. `apply_*` edits the routes, without any
check. `a` and `b` are the slots of routes, and `i` and `j` are positions in them, where position 0
is the depot.
"""
