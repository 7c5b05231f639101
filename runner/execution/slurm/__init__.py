"""Submitting a study to SLURM, following it, and using the nodes that it is given."""
