"""The manual's commands run, its links lead somewhere, and it names the whole public surface."""

import os
import re
import shutil
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import hsats
from analysis.cli import build_parser as analysis_parser
from runner.config.hydra_files import cluster_defaults, default_keys
from solver.algorithms import ALGORITHMS
from solver.cli import build_parser
from tests.analysis.made_up import build_report, write_study
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
TEXT = "".join(page.read_text("utf-8") for page in PAGES)


def blocks(page):
    """Return a page's `sh` and `python` blocks. A `console` block is not to be run."""
    return re.findall(r"```(sh|python)\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


@pytest.mark.slow
@pytest.mark.parametrize("page", list(filter(blocks, PAGES)), ids=lambda page: page.name)
def test_the_commands_run(page, tmp_path):
    if not page.name.startswith("start-"):  # A walk-through starts in an empty folder.
        shutil.copytree(ROOT / "examples", tmp_path / "examples")
        shutil.copytree(ROOT / "results/reference", tmp_path / "results/reference")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    env = os.environ | {"PATH": path, "PYTHONPATH": str(ROOT)}
    for language, code in blocks(page):
        shell = ["bash", "-ec"] if language == "sh" else [sys.executable, "-c"]
        done = subprocess.run([*shell, code], cwd=tmp_path, env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            text = linked.read_text("utf-8").lower().replace("-", " ")
            assert f"# {anchor.replace('-', ' ')}\n" in text, anchor


@pytest.mark.parametrize("algorithm", ["hsats", "lns"])
def test_each_parameters_range_is_documented(algorithm):
    for spec in fields(ALGORITHMS[algorithm].parameter_class):
        allowed = spec.metadata["range"]
        row = re.search(rf"(?m)^\| [^|]*`{spec.name}`[^|]*\|[^|]*\|([^|]*)\|[^|]*\|$", TEXT)
        ends = [f"{allowed.low:g}", *[f"{allowed.high:,.0f}"] * (allowed.high < 10**9)]
        assert all(end in row[1] for end in ends), spec.name


def test_every_key_flag_column_and_name_is_documented(tmp_path):
    keys = [
        re.sub(r"^(hsats|lns|exact)\.", "", key)
        for key in default_keys() | cluster_defaults("slurm")
        if key != "defaults"  # It is Hydra's own list of files.
    ]
    flags = re.findall(
        r"--[\w-]+", build_parser().format_usage() + analysis_parser().format_usage()
    )
    columns = pq.read_schema(ROOT / "tests/runner/format_2/runs.parquet").names
    report = build_report(write_study(tmp_path, "tabu_length+path_length+t0_alpha", seeds=2))
    for table in report.tables:
        if table.stem in ("table5", "table10_tests", "table6_effects"):
            columns += [name for name in table.tidy if not name.startswith("paper_")]
    names = {*keys, *flags, *columns, *hsats.__all__} - {"cluster.mode", "near.tries"}
    assert {name for name in names if not re.search(rf"`{re.escape(name)}\b", TEXT)} == set()
