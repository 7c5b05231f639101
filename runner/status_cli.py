"""The command line of `hsats status`, which says how far studies are. It only reads."""

import argparse
import socket
import time
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from runner.status.snapshots import Snapshot, State
from solver.common.commands import run_command
from solver.common.escaping import printable
from solver.common.paths import exists, expand_home, is_folder
from solver.errors import InputError

if TYPE_CHECKING:  # It is slow to import, and --help should be answered at once.
    from runner.status.reading import Status

RESULTS = Path("results")
MAX_WIDTH = 300
"""An error or a setting is cut to this many characters."""
LATE_SECONDS = 30
_ADVICE = {
    State.STOPPED: "To resume",
    State.KILLED: "To resume",
    State.FAILED: "To try again",
    State.UNKNOWN: "Whether it is still going cannot be told. If it is not, then to resume",
}


def build_parser(program: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog=program,
        description="Show how far a local or SLURM study is, when it will end, what has failed, "
        "and its table so far. It only reads, so it is safe beside a running study.",
    )
    parser.add_argument(
        "folder",
        nargs="?",
        default=str(RESULTS),
        metavar="FOLDER",
        help="a study's folder, its name under results, or a results folder (default: results)",
    )
    return parser


def main(arguments: list[str], program: str) -> int:
    """Run the command, which `program` names in its help, and return its exit status."""
    folder = expand_home(
        build_parser(program).parse_args(arguments).folder.removeprefix("results=")
    )
    return run_command(lambda: _run(folder))


def _run(given: Path) -> int:
    for line in _lines_about(given):
        print(printable(line))
    return 0


def _lines_about(given: Path) -> Iterator[str]:
    """Yield the detail of one study, or a list of studies and the detail of the unfinished ones."""
    from runner.status.reading import by_own_name, is_study, read_status

    places = [each for each in (given, RESULTS / given) if is_folder(each)]
    if folder := next(filter(is_study, map(by_own_name, places)), None):
        yield from _detail(read_status(folder, with_table=True))
        return
    if not places:
        raise InputError(
            f"{given} is not a folder. Name a study's folder, such as results/paper, or the "
            "results folder that holds it."
        )
    statuses = [read_status(each, False) for each in sorted(places[0].iterdir()) if is_study(each)]
    if not statuses:
        yield f"There is no study in {places[0]}."
        return
    rows = [
        [each.folder.name, _state(each), *_counts(each.snapshot), _end(each)] for each in statuses
    ]
    yield from _aligned([["Study", "State", "Done", "Failed", "End"], *rows], "<<>><")
    for status in statuses:
        if status.snapshot.state != State.FINISHED:
            yield from ("", *_detail(status))


def _state(status: "Status") -> str:
    has_failures = status.snapshot.state == State.FINISHED and status.snapshot.failed
    return "finished with failures" if has_failures else status.snapshot.state


def _counts(snapshot: Snapshot) -> list[str]:
    if not snapshot.total:
        return ["", ""]
    return [f"{snapshot.done:,}/{snapshot.total:,}", f"{snapshot.failed:,}"]


def _end(status: "Status") -> str:
    """Return when a study ended or should end, or nothing if that is unknown."""
    snapshot = status.snapshot
    if status.as_of and snapshot.state == State.FINISHED:
        return _clock(status.as_of)
    if status.as_of and snapshot.state == State.RUNNING and snapshot.seconds_left is not None:
        left = max(1.0, snapshot.seconds_left)
        return f"in about {_duration(left)}, at {_clock(time.time() + left)}"
    return ""


def _detail(status: "Status") -> Iterator[str]:
    snapshot = status.snapshot
    yield f"{status.folder}: {_state(status)}{_circumstances(status)}."
    if snapshot.total:
        failed = f", and {snapshot.failed:,} failed" if snapshot.failed else ""
        counts = f"{snapshot.done:,} of {snapshot.total:,} runs done{failed}."
        if snapshot.state == State.RUNNING:
            end = _end(status)
            counts += f" It should end {end}." if end else " It is too early to say when it ends."
        yield counts
    if status.is_alive:
        yield from (f"{remark.rstrip('.')}." for remark in snapshot.remarks)
        if status.as_of and (age := time.time() - status.as_of) > LATE_SECONDS:
            yield f"These figures are {_duration(age)} old, as its process has written none since."
    yield from status.notes
    yield from _how_to_go_on(snapshot)
    if snapshot.leader:
        yield from ("", _leader(snapshot.leader, snapshot.state == State.FINISHED))
    if snapshot.errors:
        yield from ("", "The first failures:" if snapshot.failed > 1 else "The failure:")
        yield from (f"  {_cut(error)}" for error in snapshot.errors)
    if (snapshot.failed or not snapshot.total) and is_folder(logs := status.folder / "logs"):
        yield f"Each failed run has a log, with the command that replays it, in {logs}"
    if any(row["done"] or row["failed"] for row in snapshot.table):
        yield from ("", *_table(snapshot))
    if snapshot.state == State.FINISHED and exists(report := status.folder / "report.html"):
        yield from ("", f"The full tables and the tests are in {report}")


def _how_to_go_on(snapshot: Snapshot) -> Iterator[str]:
    """Yield what stopped a study, if anything did, and the command that resumes it."""
    if snapshot.state not in _ADVICE:
        return
    if snapshot.cause:
        yield f"The cause: {_cut(snapshot.cause)}"
    if not snapshot.command:
        yield f"{_ADVICE[snapshot.state]}, run its command again."
        return
    is_here = snapshot.working_folder in ("", str(Path.cwd()))
    yield f"{_ADVICE[snapshot.state]}, run{'' if is_here else f' in {snapshot.working_folder}'}:"
    yield f"  {snapshot.command}"


def _circumstances(status: "Status") -> str:
    """Return the words that follow a study's state: where it runs, why it waits, or since when."""
    snapshot, job = status.snapshot, status.job
    if job:
        reason = job.reason if job.state == "PENDING" else job.state
        is_told = snapshot.state == State.QUEUED and reason != "None"
        return f" as SLURM job {job.id} in {job.partition}" + (f" ({reason})" if is_told else "")
    host = "this machine" if snapshot.host == socket.gethostname() else snapshot.host
    if status.is_alive:
        has_cores = snapshot.state == State.RUNNING and snapshot.cores
        cores = f", with {snapshot.cores} core{'s' * (snapshot.cores > 1)}" if has_cores else ""
        who = f"in SLURM job {snapshot.job}" if snapshot.job else f"as process {snapshot.pid}"
        return f" on {host} {who}{cores}"
    if status.as_of is None or snapshot.state == State.UNKNOWN:
        return ""
    if snapshot.state == State.KILLED:
        return f". Its process on {host} was last heard of at {_clock(status.as_of)}"
    why = ", as its runs kept failing" if snapshot.state == State.FAILED else ""
    return f" at {_clock(status.as_of)}{why}"


def _leader(leader: dict[str, Any], is_finished: bool) -> str:
    values = ", ".join(f"{key}={value}" for key, value in leader["setting"].items())
    return (
        f"{'The winner' if is_finished else 'The leader so far'} among {leader['candidates']:,} "
        f"settings, after {leader['runs']:,} runs of its own: {_cut(values) or 'the defaults'}"
    )


def _table(snapshot: Snapshot) -> Iterator[str]:
    rows = [["Setting", "Done", "Failed", "Best", f"Mean {snapshot.column}", "Instances"]]
    values = [abs(row["mean"]) for row in snapshot.table if row["mean"]]
    style = ",.2f" if 10 <= min(values, default=10) <= max(values, default=10) < 1e12 else ".5g"
    for row in snapshot.table:
        names, count = row["instances"], row["num_instances"]
        rows.append(
            [
                _cut(row["setting"]),
                f"{row['done']:,}/{row['planned']:,}",
                f"{row['failed']:,}",
                *("" if row[key] is None else format(row[key], style) for key in ("best", "mean")),
                f"{names[0]} and {count - 1:,} more" if count > 2 else ", ".join(names),
            ]
        )
    yield from _aligned(rows, "<>>>><")
    if (hidden := snapshot.num_settings - len(snapshot.table)) > 0:
        yield f"{hidden:,} further settings are not shown."
    if any(row["done"] and row["mean"] is None for row in snapshot.table):
        yield "A mean is blank until all the settings have a value on the same instance."
    if any(row["num_instances"] > 1 for row in snapshot.table):
        yield "Best and mean are averaged over those instances that all the settings have met."
    if snapshot.maximise:
        yield "Higher is better."


def _aligned(rows: list[list[str]], sides: str) -> Iterator[str]:
    """Yield the lines of a table, with each column aligned to the side that `sides` gives it."""
    rows = [list(map(printable, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = zip(row, sides, widths, strict=True)
        yield "  ".join(f"{cell:{side}{width}}" for cell, side, width in cells).rstrip()


def _cut(text: str) -> str:
    return text if len(text) <= MAX_WIDTH else f"{text[:MAX_WIDTH]}..."


def _duration(seconds: float) -> str:
    from runner.execution.progress import format_duration  # It is slow to import.

    return format_duration(seconds)


def _clock(moment: float) -> str:
    """Return a time of day, with its date unless that is today."""
    when = time.localtime(moment)
    return time.strftime("%H:%M" if when[:3] == time.localtime()[:3] else "%H:%M on %Y-%m-%d", when)
