"""Looks through a study's stored runs for what would make its findings wrong in silence."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np
import pyarrow.compute as pc

from runner.store.store import Store
from runner.study.building import Study
from runner.study.kind import MEASURE_PREFIX
from runner.study.rows import Rows
from solver.errors import InputError
from solver.trace_checks import BOUND_ROUNDING


def check_compared_measure(study: Study, store: Store) -> None:
    """Raise an `InputError` if the study compares a measure that none of its stored runs has."""
    column = study.config.objective.column
    if column.startswith(MEASURE_PREFIX) and column not in store.filled and store.has_any:
        known = sorted(name for name in store.filled if name.startswith(MEASURE_PREFIX))
        name = column.removeprefix(MEASURE_PREFIX)
        remedy = (
            f"A function sets trace.measures[{name!r}], and a program prints Measure {name}: 7."
        )
        raise InputError(
            f"compare={column}, but no run has that measure. "
            + (f"They have {', '.join(known)}. The runs are stored." if known else remedy)
        )


def run_warnings(study: Study, store: Store, run_ids: np.ndarray) -> list[str]:
    """Return a warning for each parameter that is never read, and each trace that was refused.

    All of the runs must be stored.
    """
    return [*_unread_parameters(store, run_ids), *_refused_traces(study, store, run_ids)]


def _unread_parameters(store: Store, run_ids: np.ndarray) -> Iterator[str]:
    """Warn of each parameter that none of the runs which were given it has looked up."""
    if "unread" not in store.filled:
        return
    names = ["algorithm", "parameters", "unread"]
    is_read: dict[tuple[str, str], bool] = defaultdict(bool)
    for _, piece in store.pieces(run_ids, names):
        for row in piece.group_by(names, use_threads=False).aggregate([]).to_pylist():
            unread = json.loads(row["unread"] or "[]")
            for parameter in json.loads(row["parameters"]):
                is_read[row["algorithm"], parameter] |= parameter not in unread
    for algorithm, parameter in sorted(key for key, was_read in is_read.items() if not was_read):
        yield (
            f"No run of {algorithm} read its parameter {parameter}, so algorithms.{algorithm}."
            f"{parameter} had no effect. Check its spelling, there and in the function."
        )


def _refused_traces(study: Study, store: Store, run_ids: np.ndarray) -> Iterator[str]:
    """Warn once for each algorithm whose runs said something of themselves that cannot be true."""
    column = study.kind.columns.exported_from.get("warning", "warning")
    # The cost of a user's problem may be one to maximise, which only comparing it would tell.
    is_direction_known = not study.config.problem or study.config.objective.column == "cost"
    if column not in store.filled or not is_direction_known:
        return
    counts, examples = Counter[str](), dict[str, str]()
    for _, piece in store.pieces(run_ids, ["algorithm", column]):
        for row in piece.filter(pc.is_valid(piece[column])).to_pylist():
            counts[row["algorithm"]] += 1
            examples[row["algorithm"]] = min(examples.get(row["algorithm"], "~"), row[column])
    for algorithm, count in sorted(counts.items()):
        runs = "one run" if count == 1 else f"{count:,} runs"
        such_as = "" if count == 1 else "For example: "
        yield f"What {runs} of {algorithm} reported is not all true. {such_as}{examples[algorithm]}"


def refuted_bounds(study: Study, store: Store, made: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """Return which of the rows at `made` have a bound that a run has beaten, and any warning."""
    sources = study.kind.columns.exported_from
    column, sign = sources.get("bound", "bound"), -1 if "bound" in sources else 1
    if column not in store.filled:
        return np.zeros(len(made), bool), []
    rows = Rows(study.rows.array[made])
    table = store.rows(rows.ids, ["cost", column])
    costs, bounds = (sign * each.to_numpy() for each in table.columns)
    numbers: dict[tuple[str, int], int] = {}
    problems = zip((case.digest for case in rows.array["case"]), rows.array["draw"], strict=True)
    problem = np.array([numbers.setdefault(each, len(numbers)) for each in problems], int)
    best = np.full(len(numbers), np.inf)
    np.minimum.at(best, problem, costs)
    is_refuted = bounds - best[problem] > BOUND_ROUNDING * np.abs(best[problem]) + 1e-9
    if not is_refuted.any():
        return is_refuted, []
    first = np.flatnonzero(is_refuted)[:1]
    run = next(rows.at(first)).run
    warning = (
        f"Runs of this study beat the bound that {is_refuted.sum():,} of its runs report, so those "
        f"bounds are left out. For example, {study.describe(run)} reports "
        f"{sign * bounds[first[0]]:.10g}, and a solution of {sign * best[problem[first[0]]]:.10g} "
        "was found."
    )
    return is_refuted, [warning]
