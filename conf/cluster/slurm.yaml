# A SLURM job, submitted from a login node. Inside an allocation, that one is used.
mode: slurm
address: null
cpus: null           # by default all the job's cores
nodes: 1
cpus_per_node: null  # by default whole nodes
time: "1:00:00"      # for each job; keep the quotes
sbatch: []           # further flags, such as --partition=short
max_jobs: 5          # after a time limit or a pre-emption, a new job goes on
