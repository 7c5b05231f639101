"""What a search leaves behind: its notes for the analysis, and the winner as a sweep file."""

from dataclasses import asdict
from typing import Any

import numpy as np

from runner.config.keys import Keys
from runner.config.tuning import Interval
from runner.config.yaml_text import sweep_yaml
from runner.study.rows import Rows
from runner.tuning.course import Course
from runner.tuning.race import Standings
from runner.tuning.setup import Search
from solver.algorithms import ALGORITHMS

BEST_FILE = "best.yaml"


def best_yaml(search: Search, winner: Keys) -> str:
    about = f"The best setting that a search of {search.config.keys['tune.runs']:,} runs found"
    return sweep_yaml(search.written(winner) | {"about": about}, search.config.keys["share"])


def search_notes(search: Search, course: Course, default: Keys, test: Rows) -> dict[str, Any]:
    standings = Standings.of(course.settings)
    assert standings.leader is not None
    gaps = 100 * np.expm1((standings.estimates - standings.estimates[standings.leader]) / 100)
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
        "winner": standings.leader,
        "default": [setting.values for setting in course.settings].index(default),
        "default_is_middle": default != search.defaults or search.has_no_defaults,
        "leaders": [*course.leaders, (course.done, standings.leader)],
        "instances_met": len({case.columns["instance"] for case in tested if case.source in met}),
        "new_draws": any(case.drawn_skills and draw is None for case, draw in search.cases),
        "is_built_in": search.algorithm in ALGORITHMS,
    }
