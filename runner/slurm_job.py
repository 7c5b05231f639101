"""The command that a study's batch script runs: the study, and a next job if this is cut short."""

import os
import re
import sys
from pathlib import Path

from runner.console import ProgressDisplay, ignore_stop_signals, print_result, run_in_console
from runner.execution.messages import ClusterLostError
from runner.execution.ray_cluster.executor import RayExecutor
from runner.execution.slurm.jobs import StudyJobs, call_slurm
from runner.execution.worker import code_fingerprint
from runner.pipeline import SubmittedStudy, open_study_run
from runner.study_run import StudyRun
from solver.common.commands import say
from solver.errors import InputError

TIME_LIMIT, PRE_EMPTED, REQUEUED = "reached its time limit", "was pre-empted", "was requeued"


def main(jobs: StudyJobs) -> int:
    """Run this job. Unless another job may follow it, record its exit status for the login node."""
    if jobs.status is not None:  # SLURM has requeued a job whose successor has finished.
        return 0
    job = _RunningJob(jobs, os.environ["SLURM_JOB_ID"])
    status = run_in_console(job.run)
    if not job.may_be_followed:
        jobs.finish(status)
    return status


class _RunningJob:
    """The SLURM job that this process is in."""

    def __init__(self, jobs: StudyJobs, number: str) -> None:
        self.may_be_followed = False
        self._jobs, self._number = jobs, number

    def run(self) -> int:
        """Make the study's missing runs, and return the job's exit status."""
        say(f"Job {self._number} runs on {os.environ['SLURM_JOB_NODELIST']}.")
        try:
            run = _open_submitted(self._jobs.submitted_study())
            starts = self._jobs.record_start(run.num_missing())
        except KeyboardInterrupt:
            self.may_be_followed = True  # SLURM may be requeuing this job.
            raise
        cluster = run.study.config.cluster
        if len(starts) > cluster.max_jobs:  # SLURM has requeued the last job of its own accord.
            return _give_up(run, f"cluster.max_jobs={cluster.max_jobs} jobs have run already")
        try:
            return print_result(run.complete(RayExecutor(cluster), ProgressDisplay()))
        except (ClusterLostError, KeyboardInterrupt) as stop:
            ignore_stop_signals()
            if (cause := _why_job_ends(self._number)) is None:
                stop.add_note(run.how_to_resume())
                raise
        return self._hand_over(run, cause, starts, cluster.max_jobs)

    def _hand_over(self, run: StudyRun, cause: str, starts: list[int], max_jobs: int) -> int:
        """Have a next job go on with the study, unless this one got nowhere or was the last."""
        ended = f"Job {self._number} {cause}"
        if cause != REQUEUED and run.num_missing() >= starts[-1]:
            return _give_up(run, f"{ended} with no new run stored. Raise cluster.time")
        if cause != REQUEUED and len(starts) >= max_jobs:
            return _give_up(run, f"{ended}, and is the last of cluster.max_jobs={max_jobs}")
        successor = self._number if cause == REQUEUED else self._jobs.submit()
        self.may_be_followed = True
        say(f"{ended}, with {run.stored_count()}. Job {successor} goes on.")
        return 0


def _open_submitted(submitted: SubmittedStudy) -> StudyRun:
    """Change to the folder from which a study was submitted, and open the study with its store.

    Raise `InputError` first if the code of the runner or the solver has changed since then.
    """
    if submitted.code_fingerprint != code_fingerprint():
        raise InputError("hsats has changed since this study was submitted. Submit it again.")
    os.chdir(submitted.working_folder)
    return open_study_run(submitted.study, submitted.requested_at)


def _give_up(run: StudyRun, reason: str) -> int:
    """Say why no job follows and how to resume, and return the exit status of a failure."""
    say(f"{reason}.\n{run.how_to_resume()}")
    return 1


def _why_job_ends(number: str) -> str | None:
    """Ask SLURM why it stops this job, as its signal does not say. Return None for `scancel`."""
    facts = dict(re.findall(r"(\w+)=(\S*)", call_slurm("scontrol", "show", "job", number)))
    if int(facts["Restarts"]) > int(os.environ.get("SLURM_RESTART_COUNT", 0)):
        return REQUEUED
    if facts.get("PreemptTime", "None") != "None" or facts["JobState"] == "PREEMPTED":
        return PRE_EMPTED
    return TIME_LIMIT if "TimeLimit" in facts["Reason"] or facts["JobState"] == "TIMEOUT" else None


if __name__ == "__main__":
    sys.exit(main(StudyJobs(Path(sys.argv[1]))))
