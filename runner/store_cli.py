"""The command line of `hsats store`, which lists what the store holds and prunes it."""

import argparse
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from solver.common.commands import run_command, say
from solver.common.escaping import printable
from solver.common.paths import expand_home

if TYPE_CHECKING:  # It is slow to import, and --help should be answered at once.
    from runner.store.pruning import Inventory, Stock

_ACTIONS = {
    "list": "Show what the store holds by algorithm and code version, and how much studies use.",
    "prune": "Show the runs that no study folder beside the store uses. With --yes, remove them.",
}


def build_parser(program: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog=program, description="List or prune the store of finished runs, which studies share."
    )
    actions = parser.add_subparsers(dest="action", required=True)
    for name, about in _ACTIONS.items():
        action = actions.add_parser(name, help=about, description=about, allow_abbrev=False)
        action.add_argument(
            "place",
            nargs="?",
            default="results",
            metavar="FOLDER",
            help="the results folder or its store, also as results=FOLDER (default: results)",
        )
        if name == "prune":
            action.add_argument("--yes", action="store_true", help="remove the runs for good")
    return parser


def main(arguments: list[str], program: str) -> int:
    """Run the command, which `program` names in its help, and return its exit status."""
    options = build_parser(program).parse_args(arguments)
    return run_command(lambda: _run(options))


def _run(options: argparse.Namespace) -> int:
    from runner.store.pruning import Inventory, find_store, prune

    store = find_store(expand_home(options.place.removeprefix("results=")))
    if options.action == "list":
        _print_list(Inventory(store))
    elif options.yes:
        _print_pruning(prune(store), is_done=True)
    else:
        inventory = Inventory(store)
        inventory.check_safe_to_prune()
        _print_pruning(inventory, is_done=False)
    return 0


def _print_list(inventory: "Inventory") -> None:
    total, num_folders = inventory.total, len(inventory.usage.folders)
    if not total.runs:
        print(f"{_shown(inventory.store)} holds no runs.")
        return
    print(f"{_shown(inventory.store)} holds {_runs(total.runs)} in {_size(total.size)}.\n")
    rows = [
        [*names, f"{each.runs:,}", f"{each.runs - each.unused:,}", _size(each.size), _day(each)]
        for names, each in _versions(inventory)
    ]
    _print_table(["Algorithm", "Code", "Runs", "Used", "Size", "Last run"], rows)
    used = f"{total.runs - total.unused:,} of them" if total.unused else "all of them"
    if num_folders:
        users = f"{num_folders:,} study folders use" if num_folders > 1 else "1 study folder uses"
        rest = f" The rest take about {_size(total.unused_size)}." if total.unused else ""
        print(f"{users} {used}.{rest}")
    else:
        print("There is no study folder beside the store.")
    _print_what_else_is_kept(inventory)
    for fault in inventory.usage.faults:
        say(f"warning: more runs may be in use. {fault}")


def _print_pruning(inventory: "Inventory", is_done: bool) -> None:
    total, store = inventory.total, _shown(inventory.store)
    if total.unused:
        verb = "Removed" if is_done else "Pruning would remove"
        print(
            f"{verb} {total.unused:,} of the {_runs(total.runs)} in {store}, "
            f"about {_size(total.unused_size)} that no study uses.\n"
        )
        rows = [
            [*names, f"{each.unused:,}", f"{each.runs - each.unused:,}", _size(each.unused_size)]
            for names, each in _versions(inventory)
            if each.unused
        ]
        _print_table(["Algorithm", "Code", "Unused", "Kept", "Freed"], rows)
    else:
        print(f"There is nothing to remove: {store} holds {_runs(total.runs)}, and none is unused.")
    _print_what_else_is_kept(inventory)
    if total.unused and not is_done:
        print("Nothing has been removed. To remove these runs for good, add --yes.")


def _print_what_else_is_kept(inventory: "Inventory") -> None:
    """Name each cause for keeping runs that the user would not see in a study's tables."""
    for path, command in inventory.usage.unfinished.items():
        print(f"An unfinished study keeps its runs: {printable(command)}")
        print(f"  If you have given it up, delete {_shown(path)}")
    for rule, count in inventory.kept_by_rule.items():
        if count:
            print(f"Kept to be safe, {_runs(count)}: {printable(rule.reason)}.")


def _versions(inventory: "Inventory") -> list[tuple[list[str], "Stock"]]:
    """Return each version's two names with its stock, by algorithm and then the newest first."""
    named = [
        ([printable(str(algorithm)), printable(code or "(release 1.0.0)")], stock)
        for (algorithm, code), stock in inventory.by_version.items()
    ]
    return sorted(named, key=lambda each: (each[0][0], -each[1].last_made))


def _print_table(header: list[str], rows: list[list[str]]) -> None:
    """Print a table whose first two columns are names, and whose others align to the right."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    for row in (header, *rows):
        cells = zip(row, widths, strict=True)
        print("  ".join(f"{cell:{'<>'[n > 1]}{width}}" for n, (cell, width) in enumerate(cells)))
    print()


def _shown(path: Path) -> str:
    is_below = path.is_relative_to(Path.cwd()) and path != Path.cwd()
    return printable(str(path.relative_to(Path.cwd()) if is_below else path))


def _runs(count: int) -> str:
    return "1 run" if count == 1 else f"{count:,} runs"


def _size(num_bytes: float) -> str:
    unit, scale = next(
        (each for each in (("GB", 1e9), ("MB", 1e6)) if num_bytes >= each[1]), ("kB", 1e3)
    )
    return f"{num_bytes / scale:,.1f} {unit}"


def _day(stock: "Stock") -> str:
    return f"{datetime.fromtimestamp(stock.last_made / 1e6):%Y-%m-%d}"
