"""Turns a config into runs, makes them on Ray, stores them, and has their report written.

It is used through `python -m runner`. Read `pipeline.py` first, which takes a study through the
layers in order: `config/` composes its config, `study/` expands that into runs, `store/` knows
which of them are done, and `execution/` makes the rest. `study_run.py` joins those last two, and
`tuning/` does so for a study that tunes parameters. Only the commands, `cli.py` and
`slurm_job.py`, deal with the terminal, which they do through `console.py`.
"""

__all__: list[str] = []
