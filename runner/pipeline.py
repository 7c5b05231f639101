"""Takes a study from its config to its report, with the runs made here or by a SLURM job."""

import logging
import math
import time
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from runner.config.schema import Config
from runner.execution.executor import Executor
from runner.execution.messages import ClusterLostError
from runner.execution.progress import ProgressCallback
from runner.execution.slurm.following import follow, how_to_detach, submit_unless_queued
from runner.execution.slurm.jobs import StudyJobs, in_allocation
from runner.execution.worker import code_fingerprint
from runner.problems.own.kind import OwnProblem
from runner.problems.published import published_figures
from runner.problems.routing.kind import Routing
from runner.store.inputs import gather_inputs
from runner.store.sharing import lock_for_study
from runner.store.study_folder import study_key
from runner.study.building import Study, build_study
from runner.study.command import Command
from runner.study.kind import ProblemKind
from runner.study_run import GridRun, StudyResult, StudyRun
from solver.errors import InputError

log = logging.getLogger(__name__)


class SubmittedStudy(NamedTuple):
    """A study as it was when it was submitted to SLURM. Its job reads no config or instance."""

    study: Study
    working_folder: Path
    requested_at: float
    code_fingerprint: dict[str, str]


def run_study(
    config: Config,
    command: Command,
    executor: Executor,
    on_progress: ProgressCallback = lambda _: None,
) -> StudyResult:
    """Make the runs of a study that are not stored, and write its tables and report.

    Args:
        config: The study. With `dry_run` or `run=false`, no run is made.
        command: How it was asked for, which is saved with the results.
        executor: Where the runs are made. It is started only if there are any, and serves only
            this study.
        on_progress: It is called with the progress while they are.

    Raises:
        InputError: The study cannot be run as it is.
        ClusterLostError, KeyboardInterrupt: It was stopped. The finished runs are stored, and a
            note on the exception says how to resume.
    """
    kind = problem_kind(config)
    study = build_study(config, command, kind)
    study.notes["references"] = references = kind.references(study.rows, config.best_known)
    study.notes["published"], about_published = _published(study)
    for notice in (*config.warnings, *kind.notices(), *references["remarks"], *about_published):
        log.warning(notice)
    for notice in study.notices():
        log.info(notice)
    run = open_study_run(study)
    with run.store_lock:
        if config.dry_run:
            return _dry_run(run)
        gather_inputs(study)
        return _run_or_report(run, executor, on_progress).with_notices(*kind.closing_notices())


def problem_kind(config: Config) -> ProblemKind:
    """Return the kind of problem that a config is about, with no instance read yet."""
    return OwnProblem(config.problem, config.objective) if config.problem else Routing()


def _published(study: Study) -> tuple[list[dict[str, Any]], list[str]]:
    """Return the figures from the literature for the study's instances, and any warnings."""
    if study.config.published is None:
        return [], []
    cases = dict.fromkeys(study.rows.array["case"])
    files = {case: Path(study.kind.instance_of(case)).name for case in cases}
    return published_figures(study.config.published, files)


def open_study_run(study: Study, requested_at: float = math.inf) -> StudyRun:
    """Open the store for a study, as the kind of `StudyRun` that its config asks for.

    Unless this is a dry run, the store cannot be pruned until the result's `store_lock` is closed.
    """
    config = study.config
    with ExitStack() as lock:
        if not config.dry_run:
            lock.enter_context(lock_for_study(config.store_folder, may_create=config.run))
        run = _new_study_run(study, requested_at)
        run.store_lock = lock.pop_all()
    return run


def _new_study_run(study: Study, requested_at: float) -> StudyRun:
    if study.config.tuning is None:
        return GridRun(study, requested_at)
    from runner.tuning.tuning_run import TuningRun  # Optuna is slow to import.

    return TuningRun(study, study.config.tuning, requested_at)


def _counts(run: StudyRun, missing: int) -> str:
    """Return a phrase such as "paper: 6,330 runs, 150 stored"."""
    config = run.study.config
    title = config.folder.name if config.sweep == "custom" else config.sweep
    total = f"{'up to ' if config.tuning else ''}{run.total:,} runs"
    return f"{title}: {total}, {run.total - missing:,} stored"


def _needs_submitting(config: Config) -> bool:
    return config.cluster.mode == "slurm" and not in_allocation()


def _dry_run(run: StudyRun) -> StudyResult:
    """Say what would be run and how long it would take, and show any batch script."""
    config, missing = run.study.config, run.num_missing()
    text = f"{_counts(run, missing)}, {missing:,} to run. {run.time_estimate()}\n"
    if _needs_submitting(config):
        text += f"\n{StudyJobs.of(config.folder).script(config.cluster)}"
    return StudyResult(config.folder, text)


def _run_or_report(run: StudyRun, executor: Executor, on_progress: ProgressCallback) -> StudyResult:
    """Complete the study here or through SLURM or, with `run=false`, only report what is stored."""
    config, missing = run.study.config, run.num_missing()
    if not config.run:
        if missing == run.total:
            raise InputError(f"none of the {run.total:,} runs is stored, and run=false makes none.")
        log.info(f"{_counts(run, missing)}, {missing:,} not made yet.")
        return run.report()
    log.info(f"{_counts(run, missing)}, {missing:,} to run.")
    if missing and _needs_submitting(config):
        return _run_through_slurm(run)
    try:
        return run.complete(executor, on_progress)
    except (ClusterLostError, KeyboardInterrupt) as stop:
        stop.add_note(run.how_to_resume())
        raise


def _run_through_slurm(run: StudyRun) -> StudyResult:
    """Submit the study unless its job is queued already, follow the job, and report on it."""
    study, config = run.study, run.study.config
    jobs = StudyJobs.of(config.folder)
    with run.open_for_writing():
        run.mark_unfinished()
        submitted = SubmittedStudy(study, Path.cwd(), time.time(), code_fingerprint())
        submit_unless_queued(jobs, config.cluster, study_key(study), submitted)
    try:
        status = follow(jobs)
    except KeyboardInterrupt as stop:
        stop.add_note(f"The job is left running. {how_to_detach(jobs)}")
        raise
    if status is None:
        error = f"error: the job was cancelled or killed. What SLURM said of it is in {jobs.folder}"
        return StudyResult(config.folder, notices=[error, run.how_to_resume()], succeeded=False)
    return replace(run.report(only_if_over=True), succeeded=not status, job_status=status)
