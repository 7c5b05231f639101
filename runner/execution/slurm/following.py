"""On the login node: submits a study unless its job is there already, and follows it."""

import contextlib
import time
from typing import IO, Any

from runner.config.keys import Keys
from runner.execution.slurm.commands import SlurmError, ask
from runner.execution.slurm.jobs import QueuedJob, StudyJobs
from runner.store.study_folder import folder_lock
from solver.common.commands import say
from solver.errors import InputError

READ_SECONDS = 0.2
FIRST_ASK_SECONDS, LAST_ASK_SECONDS = 1.0, 20.0
"""The controller serves every user, so it is asked less and less often."""
LINGER_SECONDS = 5.0
"""A network disk may show a job's last words only after it has left the queue."""


def submit_unless_queued(jobs: StudyJobs, keys: Keys, key: str, order: Any) -> None:
    with folder_lock(jobs.folder.parent):
        queued = jobs.queued() if jobs.status is None else []
        queued = [job for job in queued if job.state != "COMPLETING" or _may_go_on(jobs)]
        if not queued:
            jobs.prepare(keys, key, order)
            say(f"Submitted job {jobs.submit()}. {how_to_leave(jobs)}")
        elif jobs.key == key:
            say(f"Following job {queued[-1].id}, which has this study. {how_to_leave(jobs)}")
        else:
            raise InputError(
                f"job {queued[-1].id} is running another study of this name. Set name=, or cancel "
                f"that one: scancel --name={jobs.name}"
            )


def _may_go_on(jobs: StudyJobs) -> bool:
    """A job that is ending either names a successor within moments, or never will."""
    time.sleep(LINGER_SECONDS)
    return jobs.status is None and any(job.state != "COMPLETING" for job in jobs.queued())


def how_to_leave(jobs: StudyJobs) -> str:
    return (
        "It goes on without this terminal, and the same command follows it again. To cancel it:\n"
        f"  scancel --name={jobs.name}"
    )


def follow(jobs: StudyJobs) -> int | None:
    """The study's exit status; None if its job vanished without one."""
    pause, ask_at, gone_at, said = FIRST_ASK_SECONDS, 0.0, None, ""
    with jobs.progress.open(errors="replace") as log:
        while (status := jobs.status) is None:
            _pass_on(log)
            if gone_at and time.monotonic() > gone_at + LINGER_SECONDS:
                break
            if time.monotonic() > ask_at:
                with contextlib.suppress(SlurmError):  # a busy controller has not lost the job
                    queued = jobs.queued()
                    gone_at = None if queued else gone_at or time.monotonic()
                    if queued and (news := _news(queued[-1])) not in (said, ""):
                        say(said := news)
                ask_at, pause = time.monotonic() + pause, min(1.5 * pause, LAST_ASK_SECONDS)
            time.sleep(READ_SECONDS)
        _pass_on(log)
    return status


def _pass_on(log: IO[str]) -> None:
    if text := log.read().strip("\n"):
        say(text)


def _news(job: QueuedJob) -> str:
    if job.state != "PENDING":
        return ""  # a running job speaks for itself
    order = ["--states=PENDING", f"--partition={job.partition}", "--sort=-p,i", "--all"]
    waiting = ask("squeue", "--noheader", "--format=%i", *order).split()
    if job.id not in waiting:
        return ""
    place = f"{waiting.index(job.id) + 1:,} of {len(waiting):,}"
    reason = "" if job.reason == "None" else f" ({job.reason})"
    return f"Job {job.id} is number {place} in the queue of {job.partition}{reason}."
