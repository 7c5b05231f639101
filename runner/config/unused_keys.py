"""Warns of keys that the user has set and that no run of the study reads."""

from collections.abc import Iterable, Iterator

from runner.config.grids import GridKeys, algorithm_section
from runner.config.hydra_files import default_keys
from runner.config.keys import Keys, axis, differing, own_algorithm_names, split_key
from solver.algorithms import ALGORITHMS
from solver.programs.command import as_arguments, placeholders

_IGNORED_BY = {"ls_sa": {"tabu_length"}, "ls": {"tabu_length", "t0", "alpha", "no_impr"}}
"""The parameters of HSATS that its simpler baselines have no use for."""


def unused_key_warnings(
    grids: list[GridKeys], unused_tune_keys: Iterable[str], expected: Keys
) -> list[str]:
    """Return a warning for each algorithm with keys that are set and never read.

    Keys that have their values in `expected` are passed over.
    """
    warnings = []
    if tune_keys := ", ".join(f"tune.{key}" for key in unused_tune_keys):
        warnings.append(f"warning: only a tuning reads {tune_keys}. Give a key as interval(a,b).")
    shared = {
        key: None
        for grid in grids
        for key in differing(grid.keys, default_keys() | expected)
        if key not in _setting_keys(grid)
    }
    warnings += _warnings(shared, grids, "this study")
    for setting in dict.fromkeys(grid.setting for grid in grids):
        own_grids = [grid for grid in grids if grid.setting == setting]
        warnings += _warnings(_setting_keys(own_grids[0]), own_grids, f"the setting {setting}")
    return warnings


def _setting_keys(grid: GridKeys) -> Keys:
    """Return the keys that the grid's named setting sets, if it has one."""
    return dict(grid.keys["settings"].get(grid.setting, {}))


def _warnings(keys: Iterable[str], grids: list[GridKeys], where: str) -> Iterator[str]:
    """Yield the warnings for those of the keys that belong to an algorithm and no grid reads."""
    own_names = {name for grid in grids for name in own_algorithm_names(grid.keys)}
    unused: dict[str, dict[str, str]] = {}  # By algorithm, the parameter behind each key.
    for key in keys:
        path = split_key(key, own_names)
        owner, *parameter = path[1:] if path[0] == "algorithms" else path
        is_parameter = parameter and (owner in ALGORITHMS or owner in own_names)
        if is_parameter and not any(_is_read(owner, parameter[0], grid.keys) for grid in grids):
            unused.setdefault(owner, {})[key] = parameter[0]
    for owner, parameters in unused.items():
        remedy = f"Add {owner} to algorithm, as in algorithm={owner}."
        if owner in own_names and not any(key.endswith("_") for key in parameters):
            remedy = f"Put {{{next(iter(parameters.values()))}}} in its _command_."
        yield f"warning: no run of {where} reads {', '.join(parameters)}. {remedy}"


def _is_read(owner: str, parameter: str, keys: Keys) -> bool:
    """Return whether a grid's runs read a parameter in the section of the algorithm `owner`."""
    chosen = [str(name) for name in axis(keys["algorithm"])]
    if owner in ALGORITHMS:
        return any(
            ALGORITHMS[name].package == owner and parameter not in _IGNORED_BY.get(name, ())
            for name in ALGORITHMS.keys() & chosen
        )
    command = algorithm_section(keys, owner).get("_command_")
    if owner not in chosen or command is None or parameter.startswith("_"):
        return owner in chosen
    # A program sees a parameter only through a placeholder in its command.
    return parameter in placeholders(as_arguments("_command_", command))
