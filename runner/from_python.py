"""`run_study`, the runner's front end for scripts and notebooks."""

import contextlib
import logging
import sys
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NoReturn

from analysis.study import Study, load_study
from hsats.name_clashes import keep_ours_importable
from runner.cli import build_parser
from runner.config.compose import compose_config
from runner.console import ProgressDisplay, as_key
from runner.execution.executor import new_executor
from runner.pipeline import run_study as run_pipeline
from runner.study.command import PYTHON, Command
from runner.user_code.algorithms import refused_if_it_fails
from runner.user_code.bundle import is_inside_a_study
from runner.user_code.functions import Function, pack
from solver.common.commands import StderrHandler
from solver.errors import InputError, Message, spelled

log = logging.getLogger(__name__)


def run_study(
    *overrides: str, algorithms: Mapping[str, Callable[..., Any]] | None = None
) -> Study | Any:
    """Run a study, as the command `hsats run` does, and return its runs and findings.

    Only the runs that are not yet stored are made. Progress and warnings go to the logger `runner`,
    and to standard error if logging has not been set up. If this process has started Ray itself,
    that Ray is neither used nor stopped: the study starts its own in other processes.

    Args:
        *overrides: The command's arguments, such as `"seeds=5"` or `"hsats.rand=0.1,0.2"`.
        algorithms: Your own functions, by name. Each takes `(problem, parameters, seed, stop)`, and
            returns `(solution, trace)`. They run beside the sweep's algorithm, unless the override
            `algorithm=` lists what to run. A function may be defined in a notebook or a script. Its
            runs are made anew whenever it, or a helper or a value that it uses, has changed.

    Returns:
        A `Study`, even if some runs failed. With `dry_run=true`, the runs are counted in the log,
        and the result is None.

    Raises:
        InputError: If an override, an instance or an algorithm is bad. No run has been made then.
        RuntimeError: If every run failed, or the cluster was lost.
        KeyboardInterrupt: After Ctrl-C. The finished runs are stored, and the same call resumes.
    """
    if is_inside_a_study():
        raise InputError(
            "run_study was called while a study was loading or running this code. In a file that "
            'also holds an algorithm, put the call under `if __name__ == "__main__":`.'
        )
    keep_ours_importable()
    with _notices_shown():
        try:
            return _run(overrides, _packed(algorithms or {}))
        except InputError as error:  # Its options are spelled as keys, which this caller can set.
            error.args = (message := Message(spelled(error.message, as_key)),)
            error.message = message
            raise


def _run(overrides: tuple[str, ...], functions: dict[str, Function]) -> Study | None:
    """Compose the config, run the study, and load its folder."""
    for each in overrides:
        if not isinstance(each, str):
            raise InputError(
                f'each override is one string, as in run_study("seeds=5", "skills.k=3"), not '
                f"{each!r:.60}. Hand over functions as algorithms={{'NAME': function}}."
            )
    parser = build_parser(PYTHON)
    parser.error = _refuse  # type: ignore[method-assign]
    if {"-h", "--help"} & {*overrides} or (
        arguments := parser.parse_intermixed_args(overrides)
    ).cfg:
        _refuse("--help and --cfg belong to the command hsats run")
    defining = [f"algorithms.{name}._target_={each.target}" for name, each in functions.items()]
    keys = [*arguments.overrides, *defining]
    config = compose_config(keys, arguments.config_dir, arguments.config_name)
    ray = sys.modules.get("ray")
    if config.cluster.mode == "local" and ray and getattr(ray, "is_initialized", bool)():
        log.warning(
            "This process has started Ray itself. The study leaves that alone, and starts its own "
            "beside it. To use yours instead, pass cluster=attach and cluster.address=HOST:PORT."
        )
    display = ProgressDisplay(may_draw_bar=False, report=log.info)
    with contextlib.closing(new_executor(config)) as executor:
        result = run_pipeline(config, Command(PYTHON, overrides, functions), executor, display)
    if config.dry_run or (result.succeeded and not result.has_tables):
        log.warning(result.text.rstrip())
        return None
    if not result.has_tables:
        failures = [each for each in result.notices if str(result.folder) not in each]
        raise RuntimeError("\n".join(failures) or "The study's job failed.")
    for notice in result.notices:
        is_warning = not result.succeeded or notice.startswith("warning:")
        log.log(logging.WARNING if is_warning else logging.INFO, notice)
    return load_study(result.folder)


def _refuse(message: str) -> NoReturn:
    raise InputError(f"{message}.")


def _packed(algorithms: Mapping[str, Callable[..., Any]]) -> dict[str, Function]:
    """Check the user's functions, and return each in the form in which workers get it."""
    if not isinstance(algorithms, Mapping):
        raise InputError("algorithms must map names to functions, as in {'mine': plan}.")
    functions = {}
    for name, function in algorithms.items():
        if not isinstance(name, str) or not name.strip() or "=" in name:
            raise InputError(f"algorithms: {name!r} cannot be the name of an algorithm.")
        if not callable(function):
            raise InputError(f"algorithms: {name} must be a function, not {function!r:.60}.")
        with refused_if_it_fails(
            f"algorithms: {name} uses something that cannot be sent to the workers. Define that "
            "in a file, and import it. The cause"
        ):
            functions[name] = pack(function)
    return functions


@contextlib.contextmanager
def _notices_shown() -> Iterator[None]:
    """Print the block's notices on standard error, unless the caller has set up logging."""
    loggers = [logging.getLogger(name) for name in ("runner", "solver")]
    levels = {logger: logger.level for logger in loggers if not logger.hasHandlers()}
    handler = StderrHandler(as_key)
    for logger, level in levels.items():
        logger.addHandler(handler)
        logger.setLevel(level or logging.INFO)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.removeHandler(handler)
            logger.setLevel(level)
