"""The arrays and the compiled functions that the algorithms share.

A kernel is a function that Numba compiles. Read `jit` first, for the decorators that mark kernels.
`instance` turns a problem into arrays, and `routes` does the same for a plan; all the other code
works on those two. `edits` tests time windows, inserts tasks and removes them, and `moves/` builds
the local search moves on that. `rng` has the random numbers and the hash function, and `lanes` has
SIMD vectors. `caching` keeps compiled kernels on disk, under the hashes that `fingerprint` makes.
"""
