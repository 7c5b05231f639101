"""The installed package works away from the clone."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from tests.runner.studies import plans_of, runs_of
from tests.support import ROOT, command

USERS_FILES = {
    "jobs.csv": "id,x,y\ndepot,0,0\na,3,4\nb,3,4\n",
    "runner.py": "raise RuntimeError('the wrong one')",
    "analysis.py": "ORDER = [2, 1]",
    "solver.py": "import analysis, hsats\ndef solve(*_): return [analysis.ORDER], hsats.Trace()",
    # Code for release 1.1.0 gets our `solver`, even beside the user's own.
    "old.py": "from solver import Trace\ndef plan(*_): return [[1], [2]], Trace()",
}


@pytest.mark.slow
def test_a_wheel_has_every_file_and_runs_beside_the_users_own_modules(tmp_path):
    packages, source, site = (
        ("hsats", "solver", "runner", "analysis", "conf"),
        tmp_path / "s",
        tmp_path / "site",
    )
    for name in packages:
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    meant = [p.relative_to(source) for name in packages for p in (source / name).rglob("*.*")]
    install = ["install", "--quiet", "--no-deps", "--no-build-isolation", "--target", site, source]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True)
    assert [path for path in meant if not (site / path).exists()] == []

    (site / "conf/sweep/only_here.yaml").write_text("seeds: 7")
    job = ["sweep=only_here", "dry_run=true"]
    assert "7 runs" in command("runner", *job, cwd=tmp_path, env={"PYTHONPATH": str(site)}).stdout

    def hsats(*arguments):
        env = os.environ | {"PYTHONPATH": str(site)}
        options = {"cwd": tmp_path, "env": env, "text": True}
        return subprocess.check_output([site / "bin/hsats", *arguments], **options)

    for name, text in USERS_FILES.items():
        (tmp_path / name).write_text(text)
    job = ["instances=jobs.csv", "seeds=1", "algorithm=new,old", "algorithms.old._target_=old.plan"]
    hsats("run", *job, "algorithms.new._target_=solver.solve")
    assert plans_of(runs_of(tmp_path)) == [[[2, 1]], [[1], [2]]]
    assert "Mean" in hsats("analyse", "results/custom")
    plan = json.loads(hsats("solve", "jobs.csv", "--algorithm", "solver.solve", "--json"))
    assert plan["cost"] == 10
    assert "holds 2 runs" in hsats("store", "list")


WHERE = """
import json
import os
from solver import Trace

def plan(problem, parameters, seed, stop):
    print(os.environ["HOME"], os.environ.get("RAY_AUTH_TOKEN"))
    return [[task] for task in range(1, problem.num_tasks + 1)], Trace()
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.prefix == sys.base_prefix, reason="it needs a Python without our packages")
def test_packages_in_the_users_home_are_found_and_runs_see_that_home(tmp_path):
    """The packages lie where `pip install --user` would put them."""
    base = {"userbase": str(tmp_path / ".local")}
    user_site = Path(sysconfig.get_path("purelib", "posix_user", base))
    user_site.parent.mkdir(parents=True)
    user_site.symlink_to(sysconfig.get_path("purelib"))
    (tmp_path / "where.py").write_text(WHERE)
    job = ["-m", "runner", "algorithm=w", "algorithms.w._target_=where.plan", "seeds=1"]
    env = os.environ | {"HOME": str(tmp_path), "PYTHONPATH": str(ROOT)}
    subprocess.run([sys._base_executable, *job], cwd=tmp_path, env=env, check=True)
    (log,) = tmp_path.glob("results/custom/logs/*.log")
    assert log.read_text().endswith(f"\n{tmp_path} None\n")
