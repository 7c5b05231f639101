"""Finds keys that were set, and that no run of the study reads."""

from collections.abc import Iterator

from runner.config.compose import Config, Grid
from runner.config.hydra_files import default_keys
from runner.config.keys import Keys, axis, differing, section
from runner.config.tuning import interval_keys
from solver.algorithms import ALGORITHMS
from solver.programs.command import as_arguments, placeholders

_IGNORED_BY = {"ls_sa": {"tabu_length"}, "ls": {"tabu_length", "t0", "alpha", "no_impr"}}


def unused_key_warnings(config: Config) -> Iterator[str]:
    tuning = [key for key in differing(config.keys, default_keys()) if key.startswith("tune.")]
    if tuning and not interval_keys(config.written):
        yield f"warning: only a search reads {', '.join(tuning)}. Give a key as interval(a,b)."
    shared = {
        key: None
        for grid in config.grids
        for key in _set_keys(grid.keys)
        if key not in _own_keys(grid)
    }
    idle = [key for key in shared if not any(_is_read(key, grid.keys) for grid in config.grids)]
    yield from _warnings(idle, "this study")
    for setting in dict.fromkeys(grid.setting for grid in config.grids):
        grids = [grid for grid in config.grids if grid.setting == setting]
        own = [key for key in _own_keys(grids[0]) if _reader(key)]
        idle = [key for key in own if not any(_is_read(key, grid.keys) for grid in grids)]
        yield from _warnings(idle, f"the setting {setting}")


def _own_keys(grid: Grid) -> Keys:
    return dict(grid.keys["settings"].get(grid.setting, {}))


def _set_keys(keys: Keys) -> list[str]:
    return [key for key in differing(keys, default_keys()) if _reader(key)]


def _reader(key: str) -> str | None:
    """The algorithm that a key is for."""
    first, _, rest = key.partition(".")
    if first == "algorithms":
        return rest.partition(".")[0]
    return first if first in ALGORITHMS else None


def _is_read(key: str, keys: Keys) -> bool:
    names, parameter = [str(name) for name in axis(keys["algorithm"])], key.rpartition(".")[2]
    if key.startswith("algorithms."):
        definition = section(keys, key.rpartition(".")[0])
        return _reader(key) in names and _is_filled_in(parameter, definition)
    return any(
        ALGORITHMS[name].package == _reader(key) and parameter not in _IGNORED_BY.get(name, ())
        for name in ALGORITHMS.keys() & names
    )


def _is_filled_in(parameter: str, definition: Keys) -> bool:
    """A program sees a parameter only through its command."""
    if "_command_" not in definition or parameter.startswith("_"):
        return True
    return parameter in placeholders(as_arguments("_command_", definition["_command_"]))


def _warnings(idle: list[str], where: str) -> Iterator[str]:
    for reader in dict.fromkeys(map(_reader, idle)):
        keys = [key for key in idle if _reader(key) == reader]
        remedy = f"Add {reader} to algorithm, as in algorithm={reader}."
        if keys[0].startswith("algorithms.") and not any(key.endswith("_") for key in keys):
            remedy = f"Put {{{keys[0].rpartition('.')[2]}}} in its _command_."
        yield f"warning: no run of {where} reads {', '.join(keys)}. {remedy}"
