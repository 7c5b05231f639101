#!/usr/bin/env bash
# A study in a batch script of your own: sbatch examples/slurm.sh sweep=paper
# Activate the environment that has hsats first. If the job runs out of time, submit it again.
#SBATCH --job-name=hsats
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=16
#SBATCH --time=00:30:00
exec python -m runner "$@" cluster=slurm
