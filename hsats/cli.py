"""The command `hsats`, which hands its arguments to the command line that its first word names."""

import argparse
import sys
from pathlib import Path

from hsats import __version__
from hsats.name_clashes import names_taken_in, users_modules_first

COMMANDS = {
    "run": ("runner.cli", "run a study, store each run, and print its tables"),
    "status": ("runner.status_cli", "show how far a study is, and what has failed"),
    "analyse": ("analysis.cli", "rebuild a study's tables and report, or compare studies"),
    "solve": ("solver.cli", "plan the routes for one instance or one sheet of jobs"),
    "store": ("runner.store_cli", "list the stored runs, or prune those that no study uses"),
}
"""For each command, the module that has its `main`, and what it does."""


def build_parser() -> argparse.ArgumentParser:
    commands = "\n".join(f"  {name:<9} {about}" for name, (_, about) in COMMANDS.items())
    parser = argparse.ArgumentParser(
        prog="hsats",
        usage="hsats COMMAND [ARGUMENT ...]",
        description=f"commands:\n{commands}",
        epilog="For a command's arguments, type: hsats COMMAND --help\n"
        "To begin, try: hsats run sweep=tabu_length",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument(
        "command", nargs="?", choices=COMMANDS, metavar="COMMAND", help=argparse.SUPPRESS
    )
    parser.add_argument("--version", action="version", version=f"hsats {__version__}")
    return parser


def main() -> int:
    """Run the command, and return its exit status."""
    first, arguments = sys.argv[1:2], sys.argv[2:]
    parser = build_parser()
    name = parser.parse_args(["analyse"] if first == ["analyze"] else first).command
    if name is None:
        parser.print_help()
        return 0
    command = __import__(COMMANDS[name][0], fromlist=["main"]).main
    if name != "solve":
        return int(command(arguments, f"hsats {name}"))
    # `--algorithm` may name a function in the working folder, as it may under `python -m`.
    here = [Path.cwd()]
    sys.path.append(str(Path.cwd()))
    with users_modules_first(names_taken_in(here), here):
        return int(command(arguments, "hsats solve"))
