"""Runs a tuning: first the race, and then the test of its winner, as an ordinary study."""

import contextlib
import json
import logging
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from runner.config.tuning import Interval, Setting, TuningConfig
from runner.config.yaml_text import sweep_yaml
from runner.execution.progress import time_estimate
from runner.execution.run_log import RunLog
from runner.execution.scheduler import Resources, Scheduler
from runner.status.snapshots import MAX_ERRORS, Snapshot
from runner.store.doubts import check_compared_measure, run_warnings
from runner.store.opening import open_store
from runner.store.study_folder import OTHER_RUNS
from runner.study.building import Study
from runner.study.rows import Rows, id_array
from runner.study_run import GridRun, StudyResult, StudyRun
from runner.tuning.race import Ranking
from runner.tuning.schedule import RacingSchedule
from solver.common.paths import write_atomically

log = logging.getLogger(__name__)

BEST_FILE = "best.yaml"
FAILURES_FILE = "failed_runs.json"


class TuningRun(StudyRun):
    """A study that tunes parameters. The methods that it shares are described in `StudyRun`."""

    def __init__(self, study: Study, config: TuningConfig, requested_at: float) -> None:
        self.study, self._config, self._requested_at = study, config, requested_at
        self.store = open_store(replace(study, rows=Rows.of([])), requested_at)
        self.total = config.runs + len(study.rows)
        self._method = study.rows.array["method"][0]  # Any one has the code and the time limit.
        self._schedule, self._run_log = RacingSchedule(study, config), RunLog(study)
        self._test: GridRun | None = None
        self._failures_file = study.config.folder / FAILURES_FILE
        # A saved failure holds only while the code and the limits are unchanged.
        self._failure_conditions = [self._method.code, asdict(study.config.limits)]
        self._failures: dict[str, str] = {}  # By run id, the kind of error.
        self._needs_parameters = False  # Whether the defaults failed for want of a parameter.
        if study.config.fresh:
            self.store.mark_outdated(self._stored_ids(), requested_at)
        self._catch_up()
        self._num_failed_before = len(self._failures.keys() & self._schedule.run_ids)
        if self._failures:
            log.warning(
                f"{len(self._failures):,} runs failed before, and their settings stay out of the "
                f"race. To try them again, delete {self._failures_file}"
            )

    @property
    def is_written(self) -> bool:
        return self._test is not None and self._test.is_written

    def num_missing(self) -> int:
        self._catch_up()
        return self._test.num_missing() if self._test else self.total - self._schedule.num_done

    def time_estimate(self) -> str:
        missing = {self._method: self.num_missing()}
        return time_estimate(missing, self.store, self._stored_ids(), self.study.config.cluster)

    def make_missing(self, resources: Resources) -> None:
        Scheduler(self._schedule, self.store, self._run_log, resources, self._save_failures).run()
        if test := self._test_once_race_is_over():
            test.make_missing(resources)

    def conclude(self) -> StudyResult:
        if self._test is None:
            self.store.want(id_array(self._schedule.run_ids))
            check_compared_measure(self.study, self.store)
            notices = [*self._run_log.summary(), "Every setting has failed, so there is no winner."]
            return StudyResult(self.study.config.folder, notices=notices, succeeded=False)
        self._write_best()
        return self._test.conclude()

    def report(self, only_if_over: bool = False) -> StudyResult:
        self._catch_up()
        if self._test and self._test.num_missing() < self._test.total:
            self._write_best()
            return self._test.report(only_if_over)
        if only_if_over or (leader := self._leader()) is None:
            return StudyResult(self.study.config.folder)
        values = ", ".join(f"{key}={value}" for key, value in leader.items()) or "the defaults"
        text = f"The tuning is not over. So far the leader, untested, is: {values}\n"
        return StudyResult(self.study.config.folder, text)

    def start_tally(self) -> None:
        if self._test:  # The race has no table, since its settings meet different instances.
            self._test.start_tally()

    def add_results(self, snapshot: Snapshot) -> None:
        snapshot.errors += self._run_log.first_failures(MAX_ERRORS)
        # A setting that failed under an earlier command stays failed, so its runs are not missing.
        snapshot.done -= self._num_failed_before
        snapshot.failed += self._num_failed_before
        # The scheduler's thread may add to the candidates meanwhile.
        candidates = [replace(each, scores=each.scores[:]) for each in self._schedule.candidates[:]]
        if (place := Ranking.of(candidates).leader) is not None:
            setting, runs = candidates[place].setting, len(candidates[place].scores)
            snapshot.leader = {"setting": setting, "runs": runs, "candidates": len(candidates)}
        if self._test:
            snapshot.remarks.append("The race is over, and its winner is being tested.")
            self._test.add_results(snapshot)

    def _stored_ids(self) -> np.ndarray:
        """Return the ids of all stored runs of the tuned code, since the race may ask for any."""
        ids = self.store.ids_made_by(self._method.code)
        self.store.want(ids)
        return ids[self.store.is_stored(ids)]

    def _catch_up(self) -> None:
        """Take the race as far as the stored runs allow, and set up the test if it is over."""
        if not self._schedule.is_over:
            self._replay_stored_runs()
        self._test_once_race_is_over()

    def _replay_stored_runs(self) -> None:
        """Give the schedule the stored costs and the saved failures."""
        ids = self._stored_ids()
        column = self.study.config.objective.column
        stored = self.store.rows(ids[self.store.is_done(ids)], ["run_id", column]).to_pydict()
        self._load_failures()
        costs = dict(zip(stored["run_id"], stored[column], strict=True))
        self._schedule.replay(dict.fromkeys(self._failures) | costs)

    def _load_failures(self) -> None:
        """Read the saved failures. The store has none, and a resumed race must meet the same."""
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            is_outdated = self._failures_file.stat().st_mtime < self._requested_at
            saved = json.loads(self._failures_file.read_bytes())
            is_valid = saved["rules"] == self._failure_conditions
            if is_valid and not (self.study.config.fresh and is_outdated):
                self._failures |= saved["errors"]
                # A file from release 1.1.0 lacks the flag, and has only the kind of each error.
                in_old_file = saved["errors"].get(self._schedule.first_run.id) == "KeyError"
                self._needs_parameters |= saved.get("needs_parameters", in_old_file)

    def _save_failures(self) -> None:
        """Save any new failures. Only the kind of error is kept, as the rest may hold a path."""
        errors = self._run_log.errors
        if errors.keys() - self._failures.keys():
            self._failures |= {run_id: error.partition(":")[0] for run_id, error in errors.items()}
            missing = self._run_log.missing_parameters.get(self._schedule.first_run.id)
            key = f"algorithms.{self._config.algorithm}.{missing}"
            self._needs_parameters |= key in self._config.space
            content = {
                "rules": self._failure_conditions,
                "errors": self._failures,
                "needs_parameters": self._needs_parameters,
            }
            write_atomically(self._failures_file, json.dumps(content))

    def _leader(self) -> Setting | None:
        """Return the best setting so far, or None if every one has failed."""
        place = Ranking.of(self._schedule.candidates).leader
        return None if place is None else self._schedule.candidates[place].setting

    def _test_once_race_is_over(self) -> GridRun | None:
        """Return the study that compares the winner with the defaults, once there is a winner."""
        if self._test is None and self._schedule.is_over and (winner := self._leader()) is not None:
            # A function that must be given each parameter has no defaults to compare with.
            default = self._config.middle if self._needs_parameters else self._config.defaults
            test = replace(self.study, notes=dict(self.study.notes))
            test.set_rows(self._config.test_grids(default, winner))
            test.notes["search"] = self._race_notes(default, test.rows)
            test.notes[OTHER_RUNS] = self._schedule.run_ids
            test.notes["warnings"] = self._race_warnings()
            self._test = GridRun(test, self._requested_at, self.store.left_out)
        return self._test

    def _race_warnings(self) -> list[str]:
        """Return the warnings about the race's runs, whose parameters the test may not repeat."""
        ids = id_array(self._schedule.run_ids)
        self.store.want(ids)
        return run_warnings(self.study, self.store, ids[self.store.is_stored(ids)])

    def _write_best(self) -> None:
        """Write the winning setting to the study's folder, as a sweep file."""
        winner, config = self._leader(), self.study.config
        assert winner is not None
        about = f"The best setting that a tuning of {self._config.runs:,} runs found"
        config.folder.mkdir(parents=True, exist_ok=True)
        text = sweep_yaml(self._config.keys_with(winner), about, config.share)
        write_atomically(config.folder / BEST_FILE, text)

    def _race_notes(self, default: Setting, test_rows: Rows) -> dict[str, Any]:
        """Return the record of the race from which the analysis writes the tuning's report."""
        config, candidates, cases = self._config, self._schedule.candidates, self.study.race_cases
        ranking = Ranking.of(candidates)
        assert ranking.leader is not None
        scale = self._schedule.scale
        gaps = scale.shortfall(ranking.estimates - ranking.estimates[ranking.leader])
        trials = [
            {
                "values": candidate.setting,
                "entered_at": candidate.entered_at,
                "runs": len(candidate.scores),
                "failed": int(np.isnan(candidate.scores).sum()),
                "gap": None if np.isnan(gap) else round(float(gap), 6),
            }
            for candidate, gap in zip(candidates, gaps, strict=True)
        ]
        raced = {case.source for case, _ in cases}
        return {
            "space": {
                key: asdict(domain) if isinstance(domain, Interval) else {"choices": domain}
                for key, domain in config.space.items()
            },
            "trials": trials,
            "is_relative": scale.typical is None,
            "winner": ranking.leader,
            "default": [candidate.setting for candidate in candidates].index(default),
            "default_is_middle": default != config.defaults or config.has_no_defaults,
            "leaders": [*self._schedule.leaders, (self._schedule.num_done, ranking.leader)],
            "instances_met": len({c.name for c in test_rows.array["case"] if c.source in raced}),
            "new_draws": any(case.has_draws and draw is None for case, draw in cases),
            "is_built_in": config.algorithm not in self.study.own_algorithms,
        }
