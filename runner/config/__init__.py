"""Turns Hydra's files and the command line's overrides into a typed `Config`.

Read `schema.py` first: its dataclasses are all that the rest of the runner sees. `compose.py`
makes them. It has Hydra read the files (`hydra_files.py`), parses the overrides (`overrides.py`),
and merges both as dotted keys (`keys.py`). `grids.py` then resolves each `${…}`
(`interpolation.py`), expands patterns of instances (`instance_patterns.py`), and converts the keys.
A parameter that is given as an interval makes the study a tuning (`tuning.py`). `unused_keys.py`
warns of keys that no run reads, and `yaml_text.py` writes a config out again.
"""
