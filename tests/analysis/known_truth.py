"""Measures how often the analysis errs, on made-up studies whose true effect is known.

Run as a module, it prints the rates that docs/statistics.md quotes.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from analysis.measures.per_run import with_measures
from analysis.runs.results import read_results
from analysis.runs.run_set import split_factors
from analysis.runs.stored import StoredRuns
from analysis.statistics.comparisons import compare
from analysis.statistics.design import Design
from tests.analysis.made_up import only_section, write_study

NOISE = 1.0
"""The standard deviation of a run's cost, in per cent. The noise is skewed, as a heuristic's is."""


def _costs(rng, shape, effect):
    """Return random costs by setting, instance and seed, as one flat array.

    All settings but the first cost `effect` per cent more.
    """
    levels = 1000 * (1 + np.arange(shape[1]))[:, None]
    shared = rng.normal(0, 1, shape[1:])
    percents = 10 + shared + NOISE * rng.gamma(4, 0.5, shape)
    percents[1:] += effect
    return (levels * (1 + percents / 100)).ravel()


def rates(folder, settings, instances, seeds, effect, repeats):
    """Analyse random studies, and return the share in which each of `_findings` is true."""
    names = [str(number) for number in range(instances)]
    costs = [
        {"instance": name, "k": 0, "draw": None, "cost": 1000 * (1 + int(name))} for name in names
    ]
    grid = {"tabu_length": list(range(settings)), "instance": names}
    references = {"kind": "best_known", "costs": costs, "remarks": []}
    path = (
        write_study(folder, "custom", seeds=seeds, grid=grid, references=references)
        / "runs.parquet"
    )
    table, rng, found = pq.read_table(path), np.random.default_rng([settings, instances]), []
    for _ in range(repeats):
        costs = _costs(rng, (settings, instances, seeds), effect)
        traces = pa.ListArray.from_arrays(np.arange(len(costs) + 1), costs)
        for name, column in (("cost", pa.array(costs)), ("trace_costs", traces)):
            table = table.set_column(table.column_names.index(name), name, column)
        pq.write_table(table, path)
        found.append(_findings(comparison := _compare_costs(folder), effect))
    _assert_a_report_agrees(comparison, folder)
    return pd.DataFrame(found).mean()


def _compare_costs(folder):
    """Test the settings' costs as a report does, but spare the far slower making of its tables."""
    results = with_measures(read_results(StoredRuns(folder)), None)
    run_set = results.of_sweep("custom")
    compared, within = split_factors(run_set)
    design = Design(run_set.sorted_by([*within, *compared]), compared, within)
    return compare(design, design.criteria(results.margin, None)[:1], None)


def _assert_a_report_agrees(comparison, folder):
    reported = only_section(folder).comparison
    assert comparison.leader == reported.leader
    pd.testing.assert_frame_equal(comparison.overall, reported.overall[: len(comparison.overall)])


def _findings(comparison, effect):
    """Return whether the leader beats any setting, wins, and has intervals that cover the truth.

    With a planted effect, only a win of the truly cheapest setting counts.
    """
    rivals = comparison.against(comparison.leader, comparison.criteria[0])
    is_planted = comparison.leader == "tabu_length=0"
    truth = effect * (is_planted - (rivals["first"] == "tabu_length=0").astype(int))
    beats = rivals["outcome"] == "higher"
    return {
        "beats any": beats.any(),
        "wins": beats.all() and (is_planted or not effect),
        "covers": truth.between(rivals["percent_low"], rivals["percent_high"]).all(),
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for shape in ((2, 1, 30), (2, 6, 5), (5, 1, 30), (30, 1, 30)):
            for planted in (0, 2):
                shares = rates(Path(scratch), *shape, planted, repeats=200 if planted else 1000)
                print(f"settings, instances, seeds: {shape}; effect {planted}%:", shares.to_dict())
