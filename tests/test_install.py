"""The installed package works away from the clone."""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from tests.support import ROOT, command


@pytest.mark.slow
def test_a_wheel_has_every_file_and_runs_from_another_folder(tmp_path):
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


WHERE = """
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
