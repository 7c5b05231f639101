# No Ray: the runs are made one by one in the calling process, so that a breakpoint works.
mode: inline
address: null
cpus: null  # it always uses one core
