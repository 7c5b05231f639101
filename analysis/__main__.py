import argparse
import sys
from pathlib import Path

# `python -m` puts the working folder first, where a user's solver.py would stand in for ours.
if sys.path and Path(sys.path[0]).resolve() == Path.cwd():
    sys.path[0] = str(Path(__file__).resolve().parents[1])

from analysis import analyse
from solver.plumbing.commands import run_command, say


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="python -m analysis",
        description="Rebuild a study's tables and report from its runs.parquet, with no solving.",
    )
    parser.add_argument("folder", help="the study's folder, such as results/tabu_length")
    folder = parser.parse_args().folder
    analyse(folder)
    say(f"The tables and report.html are in {folder}")
    return 0


sys.exit(run_command(main))
