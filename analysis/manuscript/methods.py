"""Writes the paragraph of a manuscript that says how a study's runs were made and tested.

It says only what runs.parquet records. Runs of an earlier release lack the processor and the
commit, and the paragraph then says so.
"""

import math
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np

from analysis.report.content import Report
from analysis.runs.results import Results
from analysis.statistics.basic import LEVEL
from analysis.statistics.comparisons import Comparison
from analysis.tables.captions import reference_text
from analysis.tables.table import count_text

MAX_LISTED = 6
_PACKAGE_NAMES = {"python": "Python", "numba": "Numba", "numpy": "NumPy", "ray": "Ray"}


def methods_paragraph(report: Report) -> str:
    """Return the paragraph as plain text."""
    results = report.results
    comparisons = [each.comparison for each in report.sections.values() if each.comparison]
    has_gaps = any(each.design and each.design.has_gaps for each in report.sections.values())
    reference = reference_text(results.run_set.objective, results)
    sentences = [
        *_on_runs(results),
        *_on_limits(results),
        *_on_machines(results),
        *([f"Gaps are measured from {reference}."] if has_gaps else []),
        *_on_tests(comparisons, results),
    ]
    if any("t" in table.tidy and "t_note" in table.tidy for table in report.tables):
        sentences.append(
            "The replicated t-tests are Student's, with two samples, two tails and no correction."
        )
    return " ".join(sentences)


def _listed(items: Iterable[str], word: str = "and") -> str:
    *firsts, last = items
    return f"{', '.join(firsts)} {word} {last}" if firsts else last


def _on_runs(results: Results) -> list[str]:
    """Say what was run on what, with which seeds, and how many runs failed or are lacking."""
    run_set, names = results.run_set, results.run_set.names
    if run_set.runs.empty:
        return []
    algorithms, instances = (
        [names.value(column, value) for value in run_set.conditions[column].unique()]
        for column in ("algorithm", "instance")
    )
    what = _listed(algorithms) if len(algorithms) <= MAX_LISTED else f"{len(algorithms)} algorithms"
    where = f"{len(instances):,} instances"
    if len(instances) <= MAX_LISTED:
        where = f"the instance{'s' * (len(instances) > 1)} {_listed(instances)}"
    sentences = [f"We ran {what} on {where}, {_seeds_text(results)}."]
    if search := results.stored.notes.get("search"):
        sentences.append(
            f"These runs test the winner of a tuning, in which {len(search['trials']):,} settings "
            "raced on other seeds."
        )
    if results.stand_ins:
        sentences.append(f"Made-up data stood in for {_listed(results.stand_ins)}.")
    if results.failures:
        sentences.append(
            f"{count_text(len(results.failures), 'run')} failed. Failed runs are left out of "
            "means, and rank below every finished run in tests."
        )
    if results.unmade:
        sentences.append(f"The study is unfinished, and lacks {count_text(results.unmade, 'run')}.")
    return sentences


def _seeds_text(results: Results) -> str:
    runs = results.run_set.runs
    counts, seeds = runs["condition"].value_counts(), np.sort(runs["seed"].unique())
    if len(seeds) == 1:
        return f"with one run of each setting on each instance (seed {seeds[0]})"
    which = f"seeds from {seeds[0]} to {seeds[-1]}"
    if seeds[-1] - seeds[0] == len(seeds) - 1:
        which = f"seeds {seeds[0]} {'and' if len(seeds) == 2 else 'to'} {seeds[-1]}"
    elif len(seeds) <= MAX_LISTED:
        which = f"seeds {_listed(map(str, seeds))}"
    number = " to ".join(f"{n:,}" for n in sorted({counts.min(), counts.max()}))
    return f"with {number} runs of each setting on each instance ({which})"


def _on_limits(results: Results) -> list[str]:
    """Say what ended the runs."""
    limits = results.run_set.conditions["time_limit"].astype(float)
    given = [f"{limit:g}" for limit in sorted(limits.dropna().unique())]
    sentence = "There was no time limit, so each run ended by its algorithm's own stopping rule."
    if given:
        who = "Some runs" if limits.hasnans else "Each run"
        rest = ", and the others had none" if limits.hasnans else ""
        sentence = f"{who} had a time limit of {_listed(given, 'or')} s{rest}."
    hard = results.stored.notes["limits"]
    beyond = [
        f"{hard[key]:,g} {unit}"
        for key, unit in (("seconds", "s"), ("memory_mb", "MB"))
        if hard.get(key)
    ]
    if not beyond:
        return [sentence]
    return [sentence, f"A run that took more than {_listed(beyond, 'or')} counted as failed."]


def _on_machines(results: Results) -> list[str]:
    """Say on which processors the runs were made, and with which software."""
    processors, versions, commits = map(
        results.stored.value_counts, ("processor", "versions", "commit")
    )
    sentences = []
    if models := _with_shares(processors):
        noun = "processor" if len(models) == 1 else "processors"
        sentences.append(f"The runs were made on the {noun} {_listed(models)}.")
    if packages := _packages(filter(None, versions)):
        sentences.append(f"The software was {_listed(packages)}.")
    short = Counter[Any]()
    for commit, count in commits.items():
        changes = " with uncommitted changes" if str(commit).endswith("-dirty") else ""
        short[commit and f"{commit[:12]}{changes}"] += count
    if found := _with_shares(short):
        sentences.append(f"The source of hsats was commit {_listed(found)}.")
    if lacking := processors[None]:
        whose = f" for {count_text(lacking, 'run')}" if lacking < processors.total() else ""
        sentences.append(f"The processor was not recorded{whose}.")
    return sentences


def _with_shares(counts: Counter[Any]) -> list[str]:
    """Return the known values, each with its number of runs unless it holds for all of them."""
    return [
        value if len(counts) == 1 else f"{value} ({count_text(count, 'run')})"
        for value, count in counts.most_common()
        if value
    ]


def _packages(versions: Iterable[str]) -> list[str]:
    """Return each package with all its versions, from texts such as "python 3.12.1, numpy 2.1"."""
    found: dict[str, dict[str, None]] = {}
    for item in (item for text in sorted(versions) for item in text.split(", ")):
        package, _, version = item.partition(" ")
        found.setdefault(_PACKAGE_NAMES.get(package, package), {})[version] = None
    return [f"{package} {' or '.join(own)}".strip() for package, own in found.items()]


def _on_tests(comparisons: list[Comparison], results: Results) -> list[str]:
    """Say how the settings were compared."""
    if not comparisons:
        return []
    objective, counts = results.run_set.objective, {len(each.order) for each in comparisons}
    family = "all pairs of settings in a table"
    if len(counts) == 1:
        family = f"the {math.comb(max(counts), 2):,} pairs of settings"
    correction = "" if counts == {2} else f", with Holm's correction for {family}"
    direction = ", where higher is better," if objective.maximise else ""
    sentences = [
        f"Settings were compared on {objective.phrase}{direction} by Wilcoxon's two-sided "
        f"signed-rank test at the {LEVEL:.0%} level, on runs with the same instance and seed"
        f"{correction}."
    ]
    if any(len(each.by_block) for each in comparisons):
        sentences.append("The tests on single instances were Holm-corrected as one family.")
    if any(len(each.criteria) > 1 for each in comparisons):
        near = (
            f"come within {results.margin:g}% of" if results.run_set.cost.is_relative else "reach"
        )
        sentences.append(
            f"The time to {near} the reference was tested likewise, with its p-values doubled."
        )
    if any(len(each.effects) for each in comparisons):
        sentences.append(
            "Each parameter as a whole was tested by Friedman's test, or by Wilcoxon's if it has "
            "two values, with Holm's correction."
        )
    if margin := objective.margin(results.margin):
        sentences.append(
            f"Two settings count as equivalent if the {1 - LEVEL:.0%} confidence interval of their "
            f"difference lies within ±{margin:g}%."
        )
    return sentences
