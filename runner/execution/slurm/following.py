"""On the login node, submits a study unless its job is queued already, and follows that job."""

import contextlib
import logging
import time
from typing import IO, Any

from runner.config.schema import ClusterConfig
from runner.execution.slurm.jobs import QueuedJob, SlurmError, StudyJobs, call_slurm
from runner.store.study_folder import folder_lock
from solver.errors import InputError

log = logging.getLogger(__name__)

READ_SECONDS = 0.2
FIRST_POLL_SECONDS, LAST_POLL_SECONDS = 1.0, 20.0
"""The controller serves every user, so it is asked less and less often."""
LINGER_SECONDS = 5.0
"""A network disk may show a job's last output only after it has left the queue."""


def submit_unless_queued(jobs: StudyJobs, cluster: ClusterConfig, key: str, study: Any) -> None:
    """Submit a study, unless a job has the same one. Refuse it if a job has another of its name."""
    with folder_lock(jobs.folder.parent):
        queued = jobs.queued() if jobs.status is None else []
        queued = [job for job in queued if job.state != "COMPLETING" or _has_successor(jobs)]
        if not queued:
            jobs.prepare(cluster, key, study)
            log.info(f"Submitted job {jobs.submit()}. {how_to_detach(jobs)}")
        elif jobs.key == key:
            log.info(f"Following job {queued[-1].id}, which has this study. {how_to_detach(jobs)}")
        else:
            raise InputError(
                f"job {queued[-1].id} is running another study of this name. Set name=, or cancel "
                f"that one: scancel --name={jobs.name}"
            )


def _has_successor(jobs: StudyJobs) -> bool:
    """Return whether a job that is ending submits another, which it does at once or never."""
    time.sleep(LINGER_SECONDS)
    return jobs.status is None and any(job.state != "COMPLETING" for job in jobs.queued())


def how_to_detach(jobs: StudyJobs) -> str:
    """Return the advice on how to leave the job running, follow it again, or cancel it."""
    return (
        "It goes on without this terminal, and the same command follows it again. To cancel it:\n"
        f"  scancel --name={jobs.name}"
    )


def follow(jobs: StudyJobs) -> int | None:
    """Log the job's progress until it ends. Return its exit status, or None if it left none."""
    pause, next_poll, gone_at, said = FIRST_POLL_SECONDS, 0.0, None, ""
    with jobs.progress.open(errors="replace") as progress:
        while (status := jobs.status) is None:
            _relay_new_text(progress)
            if gone_at and time.monotonic() > gone_at + LINGER_SECONDS:
                break
            if time.monotonic() > next_poll:
                with contextlib.suppress(SlurmError):  # A busy controller has not lost the job.
                    queued = jobs.queued()
                    gone_at = None if queued else gone_at or time.monotonic()
                    if queued and (news := _queue_position(queued[-1])) not in (said, ""):
                        log.info(said := news)
                next_poll, pause = time.monotonic() + pause, min(1.5 * pause, LAST_POLL_SECONDS)
            time.sleep(READ_SECONDS)
        _relay_new_text(progress)
    return status


def _relay_new_text(progress: IO[str]) -> None:
    """Log whatever the job has added to its progress file since the last call."""
    if text := progress.read().strip("\n"):
        log.info(text)


def _queue_position(job: QueuedJob) -> str:
    """Return a sentence on a waiting job's place in the queue, or nothing for any other job."""
    if job.state != "PENDING":
        return ""  # A running job reports its own progress.
    order = ["--states=PENDING", f"--partition={job.partition}", "--sort=-p,i", "--all"]
    waiting = call_slurm("squeue", "--noheader", "--format=%i", *order).split()
    if job.id not in waiting:
        return ""
    place = f"{waiting.index(job.id) + 1:,} of {len(waiting):,}"
    reason = "" if job.reason == "None" else f" ({job.reason})"
    return f"Job {job.id} is number {place} in the queue of {job.partition}{reason}."
