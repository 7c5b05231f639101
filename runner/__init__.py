"""Turns a config into runs, makes them on Ray, stores them, and has their report written.

Read `pipeline.py` first, which takes a study through the layers in order: `config/` composes its
config, `study/` expands that into runs, `store/` knows which of them are done, and `execution/`
makes the rest. `study_run.py` joins those last two, and `tuning/` does so for a study that tunes
parameters. `problems/` holds all that depends on the kind of problem, and `user_code/` gathers the
user's own functions and programs. `status/` tells how far a study is.

The front ends are the commands (`cli.py`, `slurm_job.py` and those that end in `_cli.py`) and
`run_study` in `from_python.py`. Only they deal with the terminal, which they do through
`console.py`.
"""

__all__: list[str] = []
