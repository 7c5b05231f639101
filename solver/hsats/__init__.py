"""HSATS, the hybrid of simulated annealing and tabu search of Zuo, Li, Fu and Wu (2019).

Read `algorithm` first. It takes a run through three phases, each of which has a section of the
paper: `insertion` builds a first plan (3.2), `path_optimization` improves a plan's routes (3.3),
and `rounds` alternates that with changes to the technicians' skills (3.4 and 3.5). `parameters` has
what a user can set, and `workspace` holds the state of a run.

All three phases use the paper's local search, called improved post-processing (IPP). `ipp` has its
main loop, `ipp_scans` looks for each kind of move, and `tabu` forbids recent moves. `screening` and
`profiles` only make IPP faster, so they can be read last. docs/algorithm.md lists our choices where
the paper is silent.

`variants/` lets a user replace one of the steps that `steps` lists by a Python function.
"""
