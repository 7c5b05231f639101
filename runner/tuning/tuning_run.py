"""A search beside its store: the race, and then the test of its winner as an ordinary study."""

import json
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from runner.config.keys import Keys, section
from runner.config.tuning import Interval
from runner.config.yaml_text import sweep_yaml
from runner.console import StopSignals
from runner.execution.progress import estimate
from runner.execution.run_log import RunLog
from runner.execution.scheduler import Scheduler
from runner.store.opening import open_store
from runner.study.building import Study
from runner.study.rows import Rows
from runner.study_run import GridRun, StudyRun
from runner.tuning.race import Ranking
from runner.tuning.schedule import RacingSchedule
from runner.tuning.setup import Search
from solver.algorithms import ALGORITHMS
from solver.common.commands import say
from solver.common.paths import write_atomically

FAILURES_FILE = "failed_runs.json"


class TuningRun(StudyRun):
    def __init__(self, study: Study, search: Search, command: str, given_at: float) -> None:
        self.study, self.command = study, command
        self._search, self._given_at, keys = search, given_at, study.config.keys
        self._quiet = replace(study.config, keys=keys | {"name": study.config.folder.name})
        self.store = open_store(replace(study, config=self._quiet, rows=Rows.of([])), given_at)
        self.total = int(keys["tune.runs"]) + len(study.rows)
        self._schedule, self._run_log = RacingSchedule(study.own_algorithms, search), RunLog(study)
        self._test: GridRun | None = None
        self._failures_file = study.config.folder / FAILURES_FILE
        self._errors: dict[str, str] = {}
        if keys["fresh"]:
            self.store.mark_outdated(self._stored_ids(), given_at)
        self.left()
        if self._errors:
            say(
                f"{len(self._errors):,} runs failed before, and their settings stay out of the "
                f"race. To try them again, delete {self._failures_file}"
            )

    def left(self) -> int:
        if not self._schedule.is_over:
            self._catch_up()
        test = self._test_if_due()
        return test.left() if test else self.total - self._schedule.done

    def estimate(self) -> str:
        method = self.study.rows.array["method"][0]
        ids = self._stored_ids()
        return estimate({method: self.left()}, self.store, ids, self.study.config.keys)

    def complete(self, signals: StopSignals) -> int:
        if self.left():
            claims = self.open_for_writing()
            with self.running(signals) as (cluster, progress):
                execution = Scheduler(self.store, claims, self._run_log, self._save_failures)
                execution.run(self._schedule, cluster, progress)
                if test := self._test_if_due():
                    test.execute(claims, cluster, progress)
        if self._test is None:
            self._run_log.sum_up()
            say("Every setting has failed, so there is no winner.")
            return 1
        self._write_best()
        return self._test.conclude()

    def report(self, only_if_over: bool = False) -> None:
        self.left()
        if self._test and self._test.left() < self._test.total:
            self._write_best()
            self._test.report(only_if_over)
        elif not only_if_over and (leader := self._leader()) is not None:
            values = ", ".join(f"{key}={value}" for key, value in leader.items()) or "the defaults"
            print(f"The search is not over. So far the leader, untested, is: {values}")

    def _stored_ids(self) -> np.ndarray:
        ids = self.store.ids_made_by(self.study.rows.array["method"][0].code)
        self.store.want(ids)
        return ids[self.store.finished(ids) > 0]

    def _catch_up(self) -> None:
        ids = self._stored_ids()
        stored = self.store.rows(ids[self.store.is_done(ids)], ["run_id", "cost"]).to_pydict()
        self._errors |= self._saved_failures()
        costs = dict(zip(stored["run_id"], stored["cost"], strict=True))
        self._schedule.catch_up(dict.fromkeys(self._errors) | costs)

    def _saved_failures(self) -> dict[str, str]:
        """The store holds no failure, and a search that resumes must take the same course."""
        keys = self.study.config.keys
        try:
            if keys["fresh"] and self._failures_file.stat().st_mtime < self._given_at:
                return {}
            saved = json.loads(self._failures_file.read_bytes())
            return dict(saved["errors"]) if saved["rules"] == self._rules() else {}
        except (OSError, ValueError, KeyError, TypeError):
            return {}

    def _rules(self) -> list[object]:
        code = self.study.rows.array["method"][0].code
        return [code, section(self.study.config.keys, "limits")]

    def _save_failures(self) -> None:
        kinds = {run_id: error.partition(":")[0] for run_id, error in self._run_log.errors.items()}
        if kinds.keys() - self._errors.keys():
            self._errors |= kinds
            content = {"rules": self._rules(), "errors": self._errors}
            write_atomically(self._failures_file, json.dumps(content))

    def _leader(self) -> Keys | None:
        place = Ranking.of(self._schedule.settings).leader
        return None if place is None else self._schedule.settings[place].values

    def _default(self) -> Keys:
        """A function that needs each of its parameters to be given has no defaults of its own."""
        first = self._schedule.first_run(self._schedule.settings[0])
        lacks_a_parameter = self._errors.get(first.id) == "KeyError"
        return self._search.middle if lacks_a_parameter else self._search.defaults

    def _test_if_due(self) -> GridRun | None:
        if self._test is None and self._schedule.is_over and (winner := self._leader()) is not None:
            test = self._search.test(self.study, self._default(), winner)
            notes = search_notes(self._search, self._schedule, self._default(), test.rows)
            test.notes = {"search": notes}
            self._test = GridRun(test, self.command, self._given_at)
        return self._test

    def _write_best(self) -> None:
        winner, folder = self._leader(), self.study.config.folder
        assert winner is not None
        folder.mkdir(parents=True, exist_ok=True)
        write_atomically(folder / BEST_FILE, best_yaml(self._search, winner))


BEST_FILE = "best.yaml"


def best_yaml(search: Search, winner: Keys) -> str:
    about = f"The best setting that a search of {search.config.keys['tune.runs']:,} runs found"
    return sweep_yaml(search.written(winner) | {"about": about}, search.config.keys["share"])


def search_notes(
    search: Search, course: RacingSchedule, default: Keys, test: Rows
) -> dict[str, Any]:
    ranking = Ranking.of(course.settings)
    assert ranking.leader is not None
    gaps = 100 * np.expm1((ranking.estimates - ranking.estimates[ranking.leader]) / 100)
    trials = [
        {
            "values": setting.values,
            "entered_at": setting.entered_at,
            "runs": len(setting.logs),
            "failed": int(np.isnan(setting.logs).sum()),
            "gap": None if np.isnan(gap) else round(float(gap), 6),
        }
        for setting, gap in zip(course.settings, gaps, strict=True)
    ]
    met = {case.source for case, _ in search.cases}
    tested = set(test.array["case"])
    return {
        "space": {
            key: asdict(values) if isinstance(values, Interval) else {"choices": values}
            for key, values in search.space.items()
        },
        "trials": trials,
        "winner": ranking.leader,
        "default": [setting.values for setting in course.settings].index(default),
        "default_is_middle": default != search.defaults or search.has_no_defaults,
        "leaders": [*course.leaders, (course.done, ranking.leader)],
        "instances_met": len({case.columns["instance"] for case in tested if case.source in met}),
        "new_draws": any(case.drawn_skills and draw is None for case, draw in search.cases),
        "is_built_in": search.algorithm in ALGORITHMS,
    }
