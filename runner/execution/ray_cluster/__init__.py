"""The executor that makes runs on Ray: on this machine, on a SLURM job's nodes, or on a cluster.

`executor.py` is the driver's side. The driver never imports Ray, but starts `client.py` as a
process of its own. `node.py` starts one node of a SLURM job. Both run in the private environment
of `environment.py`, and `addresses.py` works out the names by which the nodes know each other.
"""
