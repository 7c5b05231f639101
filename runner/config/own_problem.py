"""The keys of a study about the user's own problem, which `problem.read` and `problem.check` name.

The defaults describe technician routing. Such a study must leave those keys alone, and list its
own instances and algorithms.
"""

from runner.config.hydra_files import default_keys
from runner.config.keys import Keys, axis, differing, own_algorithm_names
from runner.config.schema import ProblemConfig
from solver.algorithms import ALGORITHMS
from solver.errors import InputError
from solver.own_function import is_target

_ROUTING_KEYS = (
    *("baseline", "capacity", "max_skills", "hire", "rounding", "skills", "costs", "files"),
    *ALGORITHMS,
)
"""The keys, and the sections of keys, that only technician routing reads."""


def problem_config(keys: Keys) -> ProblemConfig | None:
    """Return the two functions of the user's own problem, or None if the study is of routing."""
    given = {key: keys[key] for key in ("problem.read", "problem.check")}
    if not any(given.values()):
        return None
    for key, target in given.items():
        if target is None:
            raise InputError(f"a problem of your own also needs {key}=module.function.")
        if not is_target(target):
            raise InputError(f"{key} must be one module.function, not {target!r}.")
    return ProblemConfig(*given.values())


def with_own_algorithms(keys: Keys) -> Keys:
    """For a problem of the user's own, replace the default algorithm by all that are defined."""
    if keys["problem.read"] is None or keys["algorithm"] != default_keys()["algorithm"]:
        return keys
    return keys | {"algorithm": own_algorithm_names(keys) or keys["algorithm"]}


def check_own_problem_keys(keys: Keys) -> None:
    """Refuse whatever belongs to technician routing in one grid of a user's own problem."""
    changed = differing(keys, default_keys())
    if "instances" not in changed:
        raise InputError("a problem of your own needs its files, as in instances=data/.")
    if misplaced := changed.keys() - without_routing_keys(changed).keys():
        raise InputError(
            f"{min(misplaced)} is a key of technician routing, and this study has a problem of its "
            "own. For a parameter of your algorithm, write algorithms.NAME.PARAMETER."
        )
    if built_in := [name for name in map(str, axis(keys["algorithm"])) if name in ALGORITHMS]:
        raise InputError(
            f"the algorithm {built_in[0]} routes technicians, and cannot solve a problem of your "
            "own. Define yours, as in algorithms.NAME._target_=module.function."
        )


def without_routing_keys(keys: Keys) -> Keys:
    return {key: v for key, v in keys.items() if key.partition(".")[0] not in _ROUTING_KEYS}
