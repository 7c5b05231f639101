"""Variants of HSATS, in which a user's Python functions replace some of the steps.

Read `factory` and `state` first. They hold the two public names, `hsats_variant` and `SearchState`,
and need no Numba. `run` takes a run through the steps of each iteration. It leaves those that are
not replaced to the compiled kernels of HSATS itself, so a variant differs from HSATS in nothing
else. `removal` and `moves` check what the user's functions return, and edit the plan accordingly.
docs/variants.md is the user's guide.
"""
