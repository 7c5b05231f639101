"""The example notebook, in a real kernel, which is then interrupted during a study."""

import os
import sys
import threading

import nbformat
import pandas as pd
import pytest
from jupyter_client.manager import KernelManager
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell

from tests.runner.studies import descendants, stored_seeds
from tests.support import ROOT, wait_until

HANGS_AT_SEED_3 = """
import pathlib, time

def hangs(problem, parameters, seed, stop):
    while seed == 3 and not pathlib.Path("go on").exists():
        time.sleep(0.1)
    return greedy(problem, {"noise": 0}, seed, stop)

job = ["instances=C101", "seeds=4", "algorithm=h", "results=stopped/results"]
hsats.run_study(*job, algorithms={"h": hangs})
"""
RESUMES = """
pathlib.Path("go on").touch()
len(hsats.run_study(*job, "cluster=inline", algorithms={"h": hangs}).runs)
"""


def printed(cell):
    return "".join(output.get("text", "") for output in cell.outputs)


@pytest.mark.slow
def test_the_notebook_runs_beside_the_users_modules_and_survives_ctrl_c(tmp_path, monkeypatch):
    for name in ("solver", "runner", "analysis"):
        (tmp_path / f"{name}.py").write_text("raise RuntimeError('the wrong one')")
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / ".ipython"))
    monkeypatch.setenv("PATH", f"{os.path.dirname(sys.executable)}:{os.environ['PATH']}")  # noqa: PTH120
    notebook = nbformat.read(ROOT / "examples/study.ipynb", 4)
    cells, manager = notebook.cells, KernelManager(transport="ipc", ip=str(tmp_path / "k"))
    cells += [new_code_cell(HANGS_AT_SEED_3), new_code_cell(RESUMES)]
    stopped, resumed = cells[-2:]
    stopped.metadata["tags"] = ["raises-exception"]
    left_running = []

    def interrupt():
        wait_until(lambda: stored_seeds(tmp_path / "stopped") == [0, 1, 2], 600)
        manager.interrupt_kernel()

    def before_cell(cell, **_):
        if cell is stopped:
            threading.Thread(target=interrupt, daemon=True).start()
        if cell is resumed:
            left_running.extend(descendants(manager.provisioner.pid))

    resources = {"metadata": {"path": tmp_path}}
    client = NotebookClient(notebook, manager, resources=resources, on_cell_execute=before_cell)
    client.execute(cleanup_kc=True)

    first, second, plot = [cell for cell in cells[:-2] if cell.get("outputs")]
    assert "60 runs, 0 stored" in printed(first)
    assert "60 runs, 0 stored" in printed(second)
    assert "<table" in first.outputs[-1].data["text/html"]
    assert "image/png" in plot.outputs[-1].data
    first_route, nearest = (
        pd.read_parquet(tmp_path / f"results/{name}_route/runs.parquet")
        for name in ("first", "nearest")
    )
    assert nearest["cost"].mean() < 0.9 * first_route["cost"].mean()
    assert nearest["measure.waiting"].max() > 0

    assert stopped.outputs[-1].ename == "KeyboardInterrupt"
    assert "3 of 4 runs stored" in "".join(stopped.outputs[-1].traceback)
    assert left_running == []
    assert "4 runs, 3 stored, 1 to run" in printed(resumed)
    assert resumed.outputs[-1].data["text/plain"] == "4"
