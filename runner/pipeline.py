"""A study from end to end: what is missing is run and stored, then exported and analysed."""

import time
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from statistics import fmean

from analysis.memo import publish_unless_current
from runner.execution.cluster import connect, local_cpus
from runner.execution.logbook import Logbook
from runner.execution.messages import Code, Limits
from runner.execution.progress import Progress, duration
from runner.execution.scheduler import Execution
from runner.execution.signals import StopSignals
from runner.execution.worker import fingerprint
from runner.store.earlier_code import earlier_runs
from runner.store.export import export
from runner.store.parts import Store
from runner.store.study_folder import occupant, turn_to_write
from runner.study.building import Study
from runner.study.checks import STORE_FOLDER
from runner.study.loaded_code import Judge, python_path
from runner.study.references import find_references
from runner.study.runs import Run
from solver.algorithms import ALGORITHMS
from solver.errors import InputError
from solver.files.solomon import is_stand_in, stand_in_notice
from solver.plumbing.cache import compile_notice, is_compiled
from solver.plumbing.commands import say

GUESSED_SECONDS_PER_RUN = 0.5


def run_study(study: Study, command: str) -> int:
    """Returns the exit status."""
    config = study.config
    stand_ins = list(dict.fromkeys(p.name for p in study.cases.problems if is_stand_in(p)))
    if stand_ins:
        say(stand_in_notice(stand_ins))
    study.references = find_references(study)
    for remark in study.references["remarks"]:
        say(remark)
    store = _open_store(study)
    runs = study.runs
    is_done = _done_rule(store, runs, config.keys["fresh"])
    missing = [run for run in runs.values() if not is_done(run)]
    counts = f"{config.sweep}: {len(runs):,} runs, {len(runs) - len(missing):,} stored"
    if config.keys["dry_run"]:
        print(f"{counts}, {len(missing):,} to run. {_estimate(study, store, missing)}")
        return 0
    if config.keys["run"]:
        say(f"{counts}, {len(missing):,} to run.")
        execution = Execution(missing, store, is_done, len(missing) < len(runs), Logbook(study))
        status = _complete(study, store, execution, missing, command)
    elif len(missing) == len(runs):
        raise InputError(f"none of the {len(runs):,} runs is stored, and run=false makes none.")
    else:
        say(f"{counts}, {len(missing):,} not made yet.")
        _publish(study, store, None, command)
        status = 0
    if stand_ins:
        say(stand_in_notice(stand_ins))
    return status


def _open_store(study: Study) -> Store:
    """It also settles which runs of earlier releases count, and says what the study displaces."""
    config, keys, run_ids = study.config, study.config.keys, set(study.runs)
    wanted = run_ids | {run.id for run in study.baseline}
    judge = Judge(Path.cwd(), python_path())
    store = Store(config.results / STORE_FOLDER, wanted, not keys["run"], judge.holds)
    if judge.changed and any(store.finished_at(run_id) is None for run_id in run_ids):
        say(f"Stored runs that loaded an earlier {', '.join(judge.changed)} do not count.")
    earlier = earlier_runs(study, store)
    if (count := len(earlier.keys() & run_ids)) and not keys["fresh"]:
        say(_earlier_notice(count, keys["old_code"]))
    if keys["old_code"] == "keep" and not keys["fresh"]:
        study.substitute(earlier)
    if keys["name"] is None:
        before = occupant(config.folder)
        if lost := before.run_ids - run_ids - {run.id for run in earlier.values()}:
            say(
                f"This study replaces another in {config.folder}, from: {before.command}\n"
                f"Its {len(lost):,} other runs stay in the store. To keep both folders, set name=."
            )
    return store


def _complete(
    study: Study, store: Store, execution: Execution, missing: list[Run], command: str
) -> int:
    runs, signals = study.runs, StopSignals()
    try:
        if missing:
            _execute(study, store, execution, missing, signals)
    except KeyboardInterrupt:
        done = sum(map(execution.is_done, runs.values()))
        fresh = study.config.keys["fresh"]
        how = "the command without fresh=true" if fresh else "the same command"
        say(
            f"Stopped, with {done:,} of {len(runs):,} runs stored. To resume, run {how}:\n"
            f"  {command.replace(' fresh=true', '')}"
        )
        return 128 + signals.received
    if execution.gave_up:
        say("Every run so far has failed, so the study stops early.")
    else:
        _publish(study, store, execution.logbook.errors, command)
    execution.logbook.sum_up()
    return 1 if execution.logbook.errors else 0


def _publish(study: Study, store: Store, errors: dict[str, str] | None, command: str) -> None:
    """With no `errors` of its own, it keeps those that the folder reports and that still stand."""
    folder = study.config.folder
    with turn_to_write(folder):
        store.refresh()
        if errors is None:
            reported = occupant(folder).errors.items()
            errors = {run_id: text for run_id, text in reported if not store.finished_at(run_id)}
        export(study, store, errors, command)
        publish_unless_current(folder)
    say(f"The tables and report.html are in {folder}")


def _earlier_notice(count: int, old_code: str) -> str:
    made = f"An earlier release made {count:,} of this study's runs, with other code."
    if old_code == "keep":
        return f"{made} They count as done."
    return f"{made} They are to be made again; to count them as done, pass old_code=keep."


def _done_rule(store: Store, runs: dict[str, Run], fresh: bool) -> Callable[[Run], bool]:
    outdated = {run_id: store.finished_at(run_id) for run_id in runs} if fresh else {}
    return lambda run: store.finished_at(run.id) != outdated.get(run.id)


def _estimate(study: Study, store: Store, missing: list[Run]) -> str:
    stored = [run_id for run_id in study.runs if store.finished_at(run_id) is not None]
    timings = defaultdict(list)
    for row in store.rows(stored).select(["algorithm", "seconds"]).to_pylist():
        timings[row["algorithm"]].append(row["seconds"])
    means = {algorithm: fmean(seconds) for algorithm, seconds in timings.items()}
    known = [run.method.time_limit or means.get(run.method.algorithm) for run in missing]
    cpus = study.config.keys["cluster.cpus"] or local_cpus()
    seconds = sum(each or GUESSED_SECONDS_PER_RUN for each in known) / cpus
    guess = (
        "" if all(known) else f", guessing {GUESSED_SECONDS_PER_RUN} s a run where none is stored"
    )
    return f"Estimated time: {duration(seconds)} on {cpus} cores{guess}."


def _execute(
    study: Study, store: Store, execution: Execution, missing: list[Run], signals: StopSignals
) -> None:
    keys, started = study.config.keys, time.monotonic()
    try:
        store.open_for_writing()
        study.config.folder.mkdir(exist_ok=True)
    except (PermissionError, NotADirectoryError, FileExistsError, FileNotFoundError) as error:
        raise InputError(
            f"cannot write to {error.filename}: {error.strerror}. Set results=."
        ) from None
    algorithms = {run.method.algorithm for run in missing} & ALGORITHMS.keys()
    for package in sorted({ALGORITHMS[name].package for name in algorithms}):
        if not is_compiled(package):
            say(compile_notice(package))
    code = Code(
        fingerprint(),
        study.own_algorithms,
        Limits(keys["limits.seconds"], keys["limits.memory_mb"]),
    )
    signals.listen()
    with (
        Progress(len(missing)) as progress,
        connect(
            keys["cluster.address"], keys["cluster.cpus"], code, study.cases.problems
        ) as cluster,
    ):
        signals.listen()  # Ray has put its own handler on SIGTERM
        try:
            execution.run(cluster, progress)
        except OSError:
            say("The store cannot take more. What it holds is whole: mend this, and run again.")
            raise
    say(f"Made {execution.made:,} runs in {duration(time.monotonic() - started)}.")
