"""Finds the header row of a sheet, and decides which column holds which field.

A grid is one way to see a file as a table: a worksheet, or the text split at one delimiter. The
header is the row, among the first rows of all grids, that names the most fields. A field is
something that a column can mean, such as `close`. A header's rank says how surely it means a field:
a lower rank is surer, and a rank of `WEAK` or more is only a hint.

Throughout, `chosen` maps fields to the headers that the user named for them.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import islice, takewhile

from solver.errors import InputError, Message, Option, Source, file_error, unknown_name
from solver.files.options import column_option
from solver.files.sheets.fields import (
    CREW_FIELDS,
    WEAK,
    Vocabulary,
    ends_of,
    fits,
    header_key,
    is_window,
)
from solver.files.tables.grid import SPACES, Grid, Row, TooWideError
from solver.files.tables.numbers import BLANKS, FORMULA_ERRORS
from solver.files.tables.text import line_error
from solver.files.tables.times import stated_unit

MAX_TITLE_ROWS = 50
MAX_FILLED_COLUMNS = 1000
ROWS_SAMPLED = 100
_SOLOMON_ORDER = ("id", "x", "y", "demand", "open", "close", "service")
_CHOSEN = -1
"""The rank of a header that the user named, which beats every other."""

Candidates = dict[str, list[tuple[int, int]]]
"""For each field, the rank and the position of each column that could hold it."""


@dataclass(frozen=True)
class Layout:
    """Where a sheet's table lies in a grid, and which column holds which field."""

    grid: Grid
    titles: list[Row]
    """The rows above the first row of data, including the header."""
    headers: list[str]
    columns: dict[str, int]
    """The position of each field's column, for the fields that have one."""
    vocabulary: Vocabulary

    def header(self, name: str) -> str:
        """Return the header of a field's column, or an empty text if the field has no column."""
        return self.headers[self.columns[name]] if name in self.columns else ""

    def unit(self, name: str) -> str | None:
        """Return the unit that a time field's header states, as `service (hours)` does, or None.

        An end of a window that has no column of its own takes the unit of the whole window's
        column.
        """
        windows = (each for each in self.columns if is_window(each) and name in ends_of(each))
        return stated_unit(self.header(name) or self.header(next(windows, "")))

    def rows(self, most: int) -> list[Row]:
        """Return up to `most` rows of data, leaving out comments and repeats of the header."""

        def is_data(row: Row) -> bool:
            is_comment = row.cells[0].startswith("#") and not any(row.cells[1:])
            return not is_comment and row.cells != self.headers

        return list(islice(filter(is_data, islice(self.grid.rows(), len(self.titles), None)), most))

    def cells(self, row: Row) -> dict[str, str]:
        """Return a row's cells by field. Fields beyond the end of a short row are absent."""
        return {name: row.cells[at] for name, at in self.columns.items() if at < len(row.cells)}

    @property
    def unused(self) -> list[int]:
        """The positions of the columns that hold no field."""
        return sorted(set(range(len(self.headers))) - set(self.columns.values()))

    def error(self, *parts: object, field: str | None = None) -> InputError:
        """Return an error about the header row."""
        grid, row = self.grid, self.titles[-1].number if self.titles else 1
        return file_error(grid.source, *parts, row=row, field=field, row_word=grid.row_word)


@dataclass(frozen=True)
class _HeaderRow:
    """A row that might be the header, with the fields that its cells could mean."""

    grid: Grid
    titles: list[Row]
    cells: list[str]
    candidates: Candidates

    @property
    def num_clear(self) -> int:
        """The number of fields that have a header which is more than a hint."""
        return sum(min(found)[0] < WEAK for found in self.candidates.values())

    @property
    def is_convincing(self) -> bool:
        """Whether the row names enough fields that it can hardly be anything but a header."""
        return self.num_clear >= 3

    @property
    def score(self) -> tuple[int, int]:
        """The key by which possible headers are compared. The highest wins."""
        return self.num_clear, len(self.candidates)


def find_layout(
    grids: list[Grid], source: Source, chosen: Mapping[str, str], vocab: Vocabulary
) -> Layout:
    """Find the grid and the row that name the most fields, and assign the columns to the fields.

    Raises an `InputError` if there is no header, or if the worksheet or a column is ambiguous.
    """
    for name in chosen:
        if name not in vocab.fields:
            raise unknown_name(Message("field for ", Option("columns")), name, vocab.fields)
    too_wide: list[InputError] = []
    tops = [(grid, _top_rows(grid, too_wide)) for grid in grids]
    found = [header for grid, rows in tops if (header := _best_header(grid, rows, chosen, vocab))]
    # If the text clearly has a delimiter, splitting it at spaces would only find false headers.
    if any(map(_is_plainly_delimited, found)):
        found = [header for header in found if header.grid.delimiter != SPACES]
    sheets = [header.grid.sheet for header in found if header.is_convincing]
    if len(sheets) > 1 and sheets[0] is not None:
        cause = f"jobs could be on any of the sheets {sheets}."
        raise file_error(source, cause, " Pass ", Option("sheet"), ".")
    best = max(found, key=lambda header: header.score, default=None)
    if best is None or not best.is_convincing:
        if too_wide:
            raise too_wide[0]
        if vocab is not CREW_FIELDS:
            best = next((header for top in tops if (header := _solomon_header(*top))), best)
    if vocab is CREW_FIELDS and (best is None or "id" not in best.candidates):
        cause = "found no header row with a column of names. Call it id."
        raise file_error(source, cause, field="id")
    if best is None:
        cause = "found no header row. Name the columns id, x, y, open, close, service and skill"
        raise line_error(source, 1, cause, ", or pass ", column_option(), " for each.")
    return _assign_columns(best, chosen, vocab)


def _is_plainly_delimited(header: _HeaderRow) -> bool:
    """Return whether a convincing header has a real delimiter and is as wide as the next rows."""
    if header.grid.delimiter in (None, SPACES) or not header.is_convincing:
        return False
    below = islice(header.grid.rows(), len(header.titles), len(header.titles) + 2)
    return all(len(row.cells) == len(header.cells) for row in below)


def _assign_columns(header: _HeaderRow, chosen: Mapping[str, str], vocab: Vocabulary) -> Layout:
    """Give each field its best column, and raise an error if two columns are equally good.

    Separate columns for a window's ends win over one for the whole window, unless the user named
    that.
    """
    layout = Layout(header.grid, header.titles, header.cells, {}, vocab)
    for name, text in chosen.items():
        if text and name not in header.candidates:
            raise layout.error(unknown_name("header", text, header.cells), field=name)
    below = list(islice(header.grid.rows(), len(header.titles), len(header.titles) + ROWS_SAMPLED))
    best = {name: _best_columns(name, each, below) for name, each in header.candidates.items()}
    for window in list(filter(is_window, best)):
        if chosen.get(window):
            best |= {name: [] for name in ends_of(window) if name not in chosen}
        elif any(map(best.get, ends_of(window))):
            best[window] = []
    for name, columns in best.items():
        if len(columns) > 1:
            headers = " and ".join(repr(header.cells[column]) for column in columns)
            choose = Message("Pass ", column_option(name), ", or rename")
            remedy = "Rename" if vocab is CREW_FIELDS else choose
            raise layout.error(f"{headers} could each be {name!r}. ", remedy, " one.", field=name)
    layout.columns.update({name: columns[0] for name, columns in best.items() if columns})
    return layout


def _best_columns(name: str, ranked: list[tuple[int, int]], rows: list[Row]) -> list[int]:
    """Return the columns that tie as the best for a field, from their ranks and positions.

    A column whose cells fit the field wins over one that only has a likelier header.
    """
    fitting = [(rank, at) for rank, at in ranked if rank == _CHOSEN or _column_fits(name, at, rows)]
    remaining = fitting or [(rank, at) for rank, at in ranked if rank < WEAK or is_window(name)]
    return [at for rank, at in remaining if rank == min(remaining)[0]]


def _column_fits(name: str, column: int, rows: list[Row]) -> bool:
    """Return whether at least half of a column's filled cells are valid for a field."""
    cells = [cell for row in rows for cell in row.cells[column : column + 1]]
    filled = [cell for cell in cells if cell.casefold() not in BLANKS]
    return 2 * sum(cell in FORMULA_ERRORS or fits(name, cell) for cell in filled) >= len(filled)


def _top_rows(grid: Grid, too_wide: list[InputError]) -> list[Row]:
    """Return the first rows of a grid, among which the header must be.

    A row with too many columns ends the list, and adds an error to `too_wide`. The caller raises it
    only if no grid has a convincing header.
    """
    rows: list[Row] = []
    try:
        for row in islice(grid.rows(), MAX_TITLE_ROWS):
            if sum(map(bool, row.cells)) > MAX_FILLED_COLUMNS:
                raise TooWideError
            rows.append(row)
    except TooWideError:
        cause = f"a row is above the limit of {MAX_FILLED_COLUMNS:,} columns."
        too_wide.append(file_error(grid.source, cause, " Delete those not needed."))
    except InputError:
        if grid.delimiter is None:
            raise
        # This may be the wrong delimiter. If it is the right one, reading the jobs says so.
    return rows


def _best_header(
    grid: Grid, rows: list[Row], chosen: Mapping[str, str], vocab: Vocabulary
) -> _HeaderRow | None:
    """Return the row that names the most fields, or None if no row names enough."""
    found = []
    for index, row in enumerate(rows):
        cells = _joined_words(row.cells, chosen, vocab) if grid.delimiter == SPACES else row.cells
        candidates = _match_headers(cells, chosen, vocab)
        found.append(_HeaderRow(grid, rows[: index + 1], cells, candidates))
    likely = (h for h in found if h.num_clear and len(h.candidates) >= vocab.min_fields)
    return max(likely, key=lambda header: header.score, default=None)


def _match_headers(headers: list[str], chosen: Mapping[str, str], vocab: Vocabulary) -> Candidates:
    """Return the columns that could hold each field, judged by their headers alone."""
    wanted = {name: header_key(text) for name, text in chosen.items() if text}
    candidates: Candidates = {}
    for column, header in enumerate(headers):
        named = [name for name, key in wanted.items() if key == header_key(header)]
        meanings = [(name, _CHOSEN) for name in named]
        if usual := vocab.meaning_of(header):
            field, rank = usual
            is_id_and_place = field == "id" and named == ["place"]
            if field not in chosen and (not named or is_id_and_place):
                meanings.append((field, rank + WEAK if named else rank))
        for name, rank in meanings:
            candidates.setdefault(name, []).append((rank, column))
    return candidates


def _joined_words(tokens: list[str], chosen: Mapping[str, str], vocab: Vocabulary) -> list[str]:
    """Rebuild the headers of a line that was split at spaces, so that `READY TIME` is one header.

    A unit in brackets is joined to the header before it.
    """
    known = {*vocab.meanings, *map(header_key, chosen.values())}
    headers: list[str] = []
    start = 0
    while start < len(tokens):
        lengths = (n for n in (3, 2) if header_key("".join(tokens[start : start + n])) in known)
        header = " ".join(tokens[start : start + next(lengths, 1)])
        start += header.count(" ") + 1
        if headers and header[0] in "([" and stated_unit(header):
            header = f"{headers.pop()} {header}"
        headers.append(header)
    return headers


def _solomon_header(grid: Grid, rows: list[Row]) -> _HeaderRow | None:
    """Return Solomon's columns as the header of a table of bare numbers, or None.

    The first row that is wide enough must have exactly seven numbers, and look like a depot in that
    order.
    """
    titles = list(takewhile(lambda row: len(row.cells) < len(_SOLOMON_ORDER), rows))
    try:
        number, _, _, demand, opens, closes, service = map(float, rows[len(titles)].cells)
    except (IndexError, ValueError):
        return None
    if number in (0, 1) and demand == service == 0 and opens < closes:
        candidates = {name: [(0, column)] for column, name in enumerate(_SOLOMON_ORDER)}
        return _HeaderRow(grid, titles, list(_SOLOMON_ORDER), candidates)
    return None
