"""Finds the table of technicians, and identifies its columns.

The table, or roster, may be a file of its own, a worksheet beside the jobs, or a DataFrame.
"""

import os
import re
from dataclasses import dataclass

from solver.common.paths import expand_home, is_same_file
from solver.errors import InputError, Message, Option, Source, file_error
from solver.files.options import FileOptions
from solver.files.sheets.columns import Layout, find_layout
from solver.files.sheets.fields import CREW_FIELDS, JOB_FIELDS, fits
from solver.files.tables.grid import SPACES, Grid, Row, frame_grid, text_grids
from solver.files.tables.numbers import BLANKS
from solver.files.tables.opening import open_file
from solver.files.tables.text import refuse_other_text_formats
from solver.model.problem import MAX_TASKS

_NAMED_LIKE_A_CREW = r"(?i)crew|tech|team|staff|engineer|employee|worker|resource|driver|vehicle"


@dataclass(frozen=True)
class CrewTable:
    """The roster's table, with its columns identified and its rows not yet parsed."""

    layout: Layout
    rows: list[Row]
    other_worksheets: list[str]
    """The unused worksheets of the roster's workbook, unless that also has the jobs."""
    shares_the_jobs_file: bool


def find_crew_table(options: FileOptions, jobs_source: Source) -> CrewTable:
    """Open the roster that the options name, and find its header and its rows."""
    source, grids = _open(options.crew)
    chosen, is_shared = grids, is_same_file(source, jobs_source)
    if grids[0].sheet is not None:
        candidates = [grid for grid in grids if not is_shared or grid.sheet != options.sheet]
        chosen = [_choose_worksheet(candidates, source)]
    elif is_shared:
        remedy = Message("For ", Option("crew"), ", list the technicians in another file.")
        raise InputError(f"{source} has the jobs. ", remedy, file=source)
    layout = find_layout(chosen, source, {}, CREW_FIELDS)
    # The limit is that of the jobs, since a roster may have a row for each day of each technician.
    rows = layout.rows(MAX_TASKS + 1)
    if not rows:
        raise layout.error("the crew is empty. List a technician a row.")
    if len(rows) > MAX_TASKS:
        raise file_error(source, f"more rows than the limit of {MAX_TASKS:,}.")
    if "close" not in layout.columns and _end_is_a_time(layout, rows):
        layout.columns["close"] = layout.columns.pop("end")
    # Short rows are padded, because every field but the name may be empty.
    if layout.grid.delimiter != SPACES:
        rows = [Row(n, cells + [""] * (len(layout.headers) - len(cells))) for n, cells in rows]
    others = [grid.sheet for grid in grids if grid.sheet and grid is not layout.grid]
    return CrewTable(layout, rows, [] if is_shared else others, is_shared)


def _open(crew: object) -> tuple[Source, list[Grid]]:
    """Return the source and the grids of a roster that is given as a path or a DataFrame."""
    if hasattr(crew, "columns"):
        label = "the crew's DataFrame"
        return label, [frame_grid(crew, label)]
    if not isinstance(crew, str | os.PathLike):
        raise InputError(f"a crew must be a path or a DataFrame, not {crew!r}.")
    path = expand_home(crew)
    grids, text = open_file(path)
    if text is not None:
        refuse_other_text_formats(text, path)
    return path, grids or text_grids("", path)


def _choose_worksheet(grids: list[Grid], source: Source) -> Grid:
    """Return the worksheet that has the technicians, or raise an error if that is unclear.

    It is the only one with a name such as `crew`, or else the only one that is filled, or else the
    only filled one that does not hold jobs.
    """
    filled = [grid for grid in grids if next(grid.rows(), None)]
    named = [grid for grid in filled if re.search(_NAMED_LIKE_A_CREW, str(grid.sheet))]
    for likely in (named, filled, [grid for grid in filled if not _holds_jobs(grid, source)]):
        if len(likely) == 1:
            return likely[0]
    if not filled:
        raise file_error(source, "the crew is empty. List a technician a row.")
    titles = [grid.sheet for grid in filled]
    raise file_error(source, f"the crew could be on any of the sheets {titles}. Call it 'crew'.")


def _holds_jobs(grid: Grid, source: Source) -> bool:
    """Return whether a worksheet has a header of jobs, with a column of service times."""
    try:
        return "service" in find_layout([grid], source, {}, JOB_FIELDS).columns
    except InputError:
        return False


def _end_is_a_time(layout: Layout, rows: list[Row]) -> bool:
    """Return whether the `end` column mostly holds times, and so is the end of the shift.

    Otherwise that column says where the technician's day ends.
    """
    cells = [layout.cells(row).get("end", "") for row in rows]
    filled = [cell for cell in cells if cell.casefold() not in BLANKS]
    return 2 * sum(fits("close", cell) for cell in filled) > len(filled)
