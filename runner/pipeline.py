"""A study from end to end: what is missing is run and stored, here or by SLURM, and reported."""

import hashlib
import math
import time
from pathlib import Path
from typing import NamedTuple

from runner.console import StopSignals
from runner.execution.ray_cluster.executor import ClusterLostError
from runner.execution.slurm.commands import in_allocation
from runner.execution.slurm.following import follow, how_to_leave, submit_unless_queued
from runner.execution.slurm.jobs import StudyJobs
from runner.execution.worker import code_fingerprint
from runner.study.building import Study
from runner.study.references import find_references
from runner.study_run import GridRun, StudyRun
from runner.tuning.setup import Search
from solver.common.commands import say
from solver.errors import InputError
from solver.files.benchmarks.solomon import is_stand_in, stand_in_notice
from solver.files.read_report import UNUSED
from solver.model.problem import Problem

_SEARCH_KEYS = ("instances", "tune.runs", "tune.seed")


class SubmittedStudy(NamedTuple):
    """A study as it was when it was submitted. Its job reads no config and no instance."""

    study: Study
    search: Search | None
    command: str
    folder: Path
    given_at: float
    code_fingerprint: dict[str, str]


def run_study(study: Study, search: Search | None, command: str) -> int:
    """Returns the exit status."""
    stand_ins = list(dict.fromkeys(p.name for p in study.cases.problems if is_stand_in(p)))
    if stand_ins:
        say(stand_in_notice(stand_ins))
    _say_what_is_unused(study.cases.problems)
    study.references = find_references(study.rows, study.cases, study.config.keys["best_known"])
    for remark in study.references["remarks"]:
        say(remark)
    status = _run(open_work(study, search, command), search)
    if stand_ins and not study.config.keys["dry_run"]:
        say(stand_in_notice(stand_ins))
    return status


def _say_what_is_unused(problems: list[Problem]) -> None:
    """Once for files that are alike."""
    names = {line: problem.name for problem in problems for line in problem.understood}
    for line, name in names.items():
        if line.startswith(UNUSED):
            say(f"{name}: {line}")


def open_work(
    study: Study, search: Search | None, command: str, given_at: float = math.inf
) -> StudyRun:
    if search is None:
        return GridRun(study, command, given_at)
    from runner.tuning.tuning_run import TuningRun  # Optuna is slow to import

    return TuningRun(study, search, command, given_at)


def _run(work: StudyRun, search: Search | None) -> int:
    config, left, total = work.study.config, work.left(), work.total
    title = config.folder.name if config.sweep == "custom" else config.sweep
    counts = f"{title}: {'up to ' if search else ''}{total:,} runs, {total - left:,} stored"
    is_for_sbatch = config.keys["cluster.mode"] == "slurm" and not in_allocation()
    if config.keys["dry_run"]:
        print(f"{counts}, {left:,} to run. {work.estimate()}")
        if is_for_sbatch:
            print(f"\n{StudyJobs.of(config.folder).script(config.keys)}", end="")
        return 0
    if not config.keys["run"]:
        if left == total:
            raise InputError(f"none of the {total:,} runs is stored, and run=false makes none.")
        say(f"{counts}, {left:,} not made yet.")
        work.report()
        return 0
    say(f"{counts}, {left:,} to run.")
    if is_for_sbatch and left:
        return _through_slurm(work, search)
    signals = StopSignals()
    try:
        return work.complete(signals)
    except (ClusterLostError, KeyboardInterrupt) as cause:
        return stopped(work, cause, signals)


def stopped(
    work: StudyRun, cause: ClusterLostError | KeyboardInterrupt, signals: StopSignals
) -> int:
    """Say how to resume, and return the exit status."""
    if isinstance(cause, ClusterLostError):
        say(f"error: {cause}.")
    work.say_stopped()
    return 1 if isinstance(cause, ClusterLostError) else 128 + signals.received


def _through_slurm(work: StudyRun, search: Search | None) -> int:
    study, jobs, signals = work.study, StudyJobs.of(work.study.config.folder), StopSignals()
    order = SubmittedStudy(study, search, work.command, Path.cwd(), time.time(), code_fingerprint())
    work.open_for_writing()
    searched = search and (search.space, *map(study.config.keys.get, _SEARCH_KEYS))
    key = hashlib.sha256(study.rows.ids.tobytes() + repr(searched).encode()).hexdigest()
    submit_unless_queued(jobs, study.config.keys, key, order)
    try:
        signals.listen()
        status = follow(jobs)
    except KeyboardInterrupt:
        say(f"The job is left running. {how_to_leave(jobs)}")
        return 128 + signals.received
    if status is None:
        say(f"error: the job was cancelled or killed. What SLURM said of it is in {jobs.folder}")
        work.say_stopped()
        return 1
    work.report(only_if_over=True)
    return status
