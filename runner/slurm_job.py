"""What a study's batch script runs: the study, and the next job if this one is cut short."""

import os
import re
import sys
from pathlib import Path

from runner.console import StopSignals
from runner.execution.ray_cluster.executor import ClusterLostError
from runner.execution.slurm.commands import ask
from runner.execution.slurm.jobs import StudyJobs
from runner.execution.worker import code_fingerprint
from runner.pipeline import SubmittedStudy, open_work, stopped
from runner.study_run import StudyRun
from solver.common.commands import run_command, say
from solver.errors import InputError

TIME_LIMIT, PRE_EMPTED, REQUEUED = "reached its time limit", "was pre-empted", "was requeued"


def main(jobs: StudyJobs) -> int:
    if jobs.status is not None:  # SLURM requeued a job whose successor has finished
        return 0
    job = _RunningJob(jobs, os.environ["SLURM_JOB_ID"])
    status = run_command(job.run)
    if not job.goes_on:
        jobs.finish(status)
    return status


class _RunningJob:
    def __init__(self, jobs: StudyJobs, number: str) -> None:
        self.goes_on = False
        self._jobs, self._number = jobs, number

    def run(self) -> int:
        say(f"Job {self._number} runs on {os.environ['SLURM_JOB_NODELIST']}.")
        order: SubmittedStudy = self._jobs.order()
        if order.code_fingerprint != code_fingerprint():
            raise InputError("hsats has changed since this study was submitted. Submit it again.")
        os.chdir(order.folder)
        work = open_work(order.study, order.search, order.command, order.given_at)
        most_jobs = order.study.config.keys["cluster.max_jobs"]
        starts = self._jobs.note_start(work.left())
        if len(starts) > most_jobs:  # by a requeue that this job could not prevent
            return _give_up(work, f"That was job {most_jobs} of cluster.max_jobs={most_jobs}")
        signals = StopSignals()
        try:
            signals.listen()
            return work.complete(signals)
        except (ClusterLostError, KeyboardInterrupt) as stop:
            signals.ignore()
            cause = _why_it_ends(self._number)
            if cause is None:
                return stopped(work, stop, signals)
        ended = f"Job {self._number} {cause}"
        if cause != REQUEUED and work.left() >= starts[-1]:
            return _give_up(work, f"{ended} with no new run stored. Raise cluster.time")
        if cause != REQUEUED and len(starts) >= most_jobs:
            return _give_up(work, f"{ended}, and is the last of cluster.max_jobs={most_jobs}")
        following = self._number if cause == REQUEUED else self._jobs.submit()
        self.goes_on = True
        say(f"{ended}, with {work.tally()}. Job {following} goes on.")
        return 0


def _give_up(work: StudyRun, reason: str) -> int:
    say(f"{reason}.")
    work.say_stopped()
    return 1


def _why_it_ends(number: str) -> str | None:
    """SLURM sends one signal for all of these, and for `scancel`, which gives None."""
    facts = dict(re.findall(r"(\w+)=(\S*)", ask("scontrol", "show", "job", number)))
    if int(facts["Restarts"]) > int(os.environ.get("SLURM_RESTART_COUNT", 0)):
        return REQUEUED
    if facts.get("PreemptTime", "None") != "None" or facts["JobState"] == "PREEMPTED":
        return PRE_EMPTED
    return TIME_LIMIT if "TimeLimit" in facts["Reason"] or facts["JobState"] == "TIMEOUT" else None


if __name__ == "__main__":
    sys.exit(main(StudyJobs(Path(sys.argv[1]))))
