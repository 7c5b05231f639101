"""The default algorithm: a large neighbourhood search (LNS) with set partitioning.

Read `algorithm.py` first, and then `schedule.py`, which divides a run's budget (`budget.py`) into
phases. Most of it goes to `episodes.py`: short annealing runs from good plans, many of them with a
changed mix of skills (`skill_mix.py`). Between phases, `recombination.py` builds a plan from the
best routes seen so far, with the HiGHS solver (`highs.py`). All annealing is done by `annealer.py`,
which calls the compiled iterations in `ruin_recreate/`. `threads.py` runs several annealers at
once, and `given_crew/` adapts all this to a given roster of technicians. `parameters.py` is
separate so that it can be imported without Numba.
"""
