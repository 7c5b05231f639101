"""Pricing: the search for routes of negative reduced cost, which would improve the master problem.

For each technician type, this is a shortest path problem with resource constraints, relaxed to
ng-routes and solved by bidirectional labelling. Start with `pricer.py`, which column generation
calls. `networks.py` holds the arcs and ng-sets of each type, and `flat_network.py` converts them
for the Numba kernels. `labelling.py` is the kernel that makes one pass in one direction. It uses
`labels.py` to extend and store labels, and `dominance.py` to discard them. `bitsets.py` holds the
sets of sites and cuts that they all use.
"""
