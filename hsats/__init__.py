"""An experiment runner for optimisation algorithms, and a solver for routing technicians.

`run_study` runs a study and `load_study` opens a finished one. Both return a `Study`. To plan one
day, call `read_problem`, `solve` and `save_plan`. An algorithm of your own returns a `Trace`.

This package only offers the public names of `solver`, `runner` and `analysis` in one place, and the
command `hsats` (`cli.py`). Unlike those three, it works beside a user's own modules of the same
names, as `name_clashes.py` explains.
"""

from typing import TYPE_CHECKING, Any

from hsats.name_clashes import keep_ours_importable

if TYPE_CHECKING:
    from analysis.printing import analyse as analyse
    from analysis.study import Study as Study
    from analysis.study import load_study as load_study
    from runner.from_python import run_study as run_study
    from solver import *  # noqa: F403

__version__ = "1.1.0"

# A name is imported when it is first used, since pandas, Hydra and Matplotlib take seconds to load.
_NAMES_BY_MODULE = {
    "analysis.printing": ["analyse"],
    "analysis.study": ["Study", "load_study"],
    "runner.from_python": ["run_study"],
    "solver.algorithms": ["solve"],
    "solver.errors": ["InfeasiblePlanError", "InputError"],
    "solver.files.plans": ["read_plan"],
    "solver.files.reading": ["read_problem"],
    "solver.hsats.variants.factory": ["hsats_variant"],
    "solver.hsats.variants.state": ["SearchState"],
    "solver.model.checker": ["check"],
    "solver.model.plan": ["Plan", "Result", "Route"],
    "solver.model.problem": ["Problem", "Site"],
    "solver.model.progress": ["Stop", "Trace"],
    "solver.model.technicians": ["Technician"],
    "solver.output.saving": ["save_plan"],
}
_MODULE_OF = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names}

__all__ = sorted(_MODULE_OF)

keep_ours_importable()

if not TYPE_CHECKING:  # A type checker should still catch a misspelt name.

    def __getattr__(name: str) -> Any:
        if name not in _MODULE_OF:
            raise AttributeError(f"module 'hsats' has no attribute {name!r}")
        keep_ours_importable()
        globals()[name] = getattr(__import__(_MODULE_OF[name], fromlist=[name]), name)
        return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
