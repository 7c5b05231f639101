"""Makes a study's runs, and stores each as it finishes.

Start with `scheduler.py`, which sends batches of runs to an executor (`executor.py`), keeps count
in `progress.py`, and records failures in `run_log.py`. In the end `run_maker.py` makes each run,
and `thinning.py` shortens its trace. The inline executor calls it directly. With Ray, a batch
passes through three further processes, which exchange what is in `messages.py`:

    driver -> Ray client (`ray_cluster/`) -> Ray worker (`worker.py`) -> run process

A worker watches its run process through `run_process.py`, and `run_server.py` is that process's
main loop. `slurm/` submits a study to SLURM, and `cores.py` counts the cores of this machine.
"""
