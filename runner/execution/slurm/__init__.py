"""Submits a study to SLURM, follows it, and starts Ray on the nodes that it is given.

On the login node, `following.py` submits and follows the jobs that `jobs.py` describes. Each job
runs `runner/slurm_job.py`, whose executor uses the job's nodes through `allocation.py`.
"""
