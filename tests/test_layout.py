import ast

import pytest

from tests.support import ROOT


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield node.module


def importers(folder, *modules):
    paths = list((ROOT / folder).rglob("*.py"))
    assert paths
    starts = tuple(f"{module}." for module in modules)
    return {path.name for path in paths if any(f"{m}.".startswith(starts) for m in imports(path))}


@pytest.mark.parametrize(
    ("folder", "forbidden"),
    [
        ("solver", "runner analysis conf ray hydra omegaconf"),
        ("analysis", "runner ray hydra numba solver.kernels solver.algorithms"),
        ("runner/study", "runner.store runner.execution runner.pipeline"),
        ("runner/execution", "runner.tuning runner.study_run runner.pipeline"),
        ("runner/store", "runner.execution runner.pipeline"),
        ("solver/common", "numba solver.model solver.kernels solver.files solver.output"),
        ("solver/output", "solver.kernels solver.hsats solver.lns solver.files solver.algorithms"),
        ("solver/model", "numba solver.kernels solver.hsats solver.lns solver.files solver.output"),
        (
            "solver/files/tables",
            "solver.files.sheets solver.files.matrices solver.files.benchmarks",
        ),
        ("solver/files/sheets", "solver.files.matrices solver.files.benchmarks"),
        ("solver/files/matrices", "solver.files.sheet_problem solver.files.benchmarks"),
        ("solver/kernels", "solver.hsats solver.lns solver.exact solver.files solver.output"),
        ("solver/lns", "solver.hsats solver.exact solver.files solver.output"),
        ("solver/exact", "solver.hsats solver.files solver.output"),
        ("solver/hsats", "solver.lns solver.exact solver.files solver.output"),
    ],
)
def test_imports_go_one_way(folder, forbidden):
    assert importers(folder, *forbidden.split()) == set()


LAYERS = ["runs", "measures", "statistics", "tables", "plots", "report", "tuning", "paper"]


@pytest.mark.parametrize("layer", LAYERS[:-1])
def test_the_analysis_goes_from_runs_to_report(layer):
    above = LAYERS[LAYERS.index(layer) + 1 :]
    assert importers(f"analysis/{layer}", *(f"analysis.{name}" for name in above)) == set()


def test_one_module_knows_ray():
    assert importers("runner", "ray") == {"client.py"}


def test_only_one_file_puts_the_paper_on_top_of_the_core():
    outside = [p for p in (ROOT / "analysis").rglob("*.py") if p.parent.name != "paper"]
    knowing = [p for p in outside if any(m.startswith("analysis.paper") for m in imports(p))]
    assert knowing == [ROOT / "analysis/publishing.py"]
