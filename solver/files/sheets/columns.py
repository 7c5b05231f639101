"""Finding a sheet's table, and what each of its columns means."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import islice

from solver.errors import InputError, unknown_name
from solver.files.tables.cells import MINUTES_IN
from solver.files.tables.grid import SPACES, Grid, Row

MAX_TITLE_ROWS = 50

# Headers, in lower case and with only letters and digits. Each field's own name counts too.
SYNONYMS = {
    "id": "jobid taskid jobno jobnumber custno customercustno customerno customerid custid "
    "customernumber orderid orderno ticket stopid nodeid ref reference job task no nr number node "
    "stop customer cust locno name",
    "x": "xcoord xcord xcoordinate coordx xpos posx easting",
    "y": "ycoord ycord ycoordinate coordy ypos posy northing",
    "lat": "latitude",
    "lon": "longitude lng long",
    "open": "opens opening opentime ready readytime earliest earlieststart earliesttime twstart "
    "twopen twearly windowstart windowopen windowopens timewindowstart start starttime from "
    "notbefore",
    "close": "closes closing closetime due duedate duetime latest lateststart latesttime twend "
    "twclose twlate windowend windowclose windowcloses timewindowend end endtime to until "
    "deadline notafter",
    "service": "servicetime serviceduration duration jobduration worktime timeonsite minutes",
    "skill": "skills requiredskill requiredskills skillrequired skillsrequired skillneeded "
    "skillsneeded trade trades qualification qualifications",
    "demand": "",
}
_MEANINGS = {word: name for name, words in SYNONYMS.items() for word in (name, *words.split())}
_SOLOMON_ORDER = ("id", "x", "y", "demand", "open", "close", "service")


@dataclass(frozen=True)
class Layout:
    """Where the table is in a grid, and which column holds which field."""

    grid: Grid
    titles: list[Row]
    """The rows above the table's first row of data, the header among them."""
    headers: list[str]
    candidates: dict[str, list[int]] = field(default_factory=dict)
    """For each field, the columns whose headers fit it best."""

    def column(self, name: str) -> int | None:
        return self.candidates[name][0] if name in self.candidates else None

    def unit(self, name: str) -> float:
        """The minutes in one unit of a time column, from a header such as `service (hours)`."""
        column = self.column(name)
        return 1.0 if column is None else _split_unit(self.headers[column])[1]

    @property
    def unused(self) -> list[int]:
        used = {column for columns in self.candidates.values() for column in columns}
        return [column for column in range(len(self.headers)) if column not in used]


def find_layout(grids: list[Grid], source: str, chosen: Mapping[str, str]) -> Layout:
    """The grid and the row with the most known headers. `chosen` maps fields to headers."""
    for name in chosen:
        if name not in SYNONYMS:
            raise unknown_name("field for --column", name, SYNONYMS)
    layouts = [layout for grid in grids if (layout := _best_header(grid, chosen))]
    sheets = [layout.grid.sheet for layout in layouts if len(layout.candidates) >= 3]
    if len(sheets) > 1 and sheets[0] is not None:
        raise InputError(f"{source}: jobs could be on any of the sheets {sheets}. Pass --sheet.")
    best = max(layouts, key=lambda layout: len(layout.candidates), default=None)
    if best is None or len(best.candidates) < 3:
        best = next((layout for grid in grids if (layout := _headerless(grid))), best)
    if best is None:
        raise InputError(
            f"{source}, line 1: found no header row. Name the columns id, x, y, open, close, "
            "service and skill, or pass --column FIELD=HEADER for each."
        )
    _check_choices(best, source, chosen)
    return best


def _check_choices(layout: Layout, source: str, chosen: Mapping[str, str]) -> None:
    place = f"{source}, {layout.grid.row_word} {layout.titles[-1].number if layout.titles else 1}"
    for name, header in chosen.items():
        if header and name not in layout.candidates:
            raise InputError(f"{place}: {unknown_name('header', header, layout.headers)}")
    for name, columns in layout.candidates.items():
        if len(columns) > 1:
            headers = " and ".join(repr(layout.headers[column]) for column in columns)
            raise InputError(
                f"{place}: {headers} could each be {name!r}. "
                f"Pass --column {name}=HEADER, or rename one."
            )


def _top_rows(grid: Grid) -> list[Row]:
    rows: list[Row] = []
    try:
        for row in islice(grid.rows(), MAX_TITLE_ROWS):
            rows.append(row)
    except InputError:
        if grid.delimiter is None:
            raise
        # This may be the wrong delimiter. If it is the right one, reading the jobs says so.
    return rows


def _best_header(grid: Grid, chosen: Mapping[str, str]) -> Layout | None:
    rows, best, most = _top_rows(grid), None, 1
    for index, row in enumerate(rows):
        headers = _joined_words(row.cells, chosen) if grid.delimiter == SPACES else row.cells
        candidates = _match(headers, chosen)
        if len(candidates) > most:
            best, most = Layout(grid, rows[: index + 1], headers, candidates), len(candidates)
    return best


def _match(headers: list[str], chosen: Mapping[str, str]) -> dict[str, list[int]]:
    ranked: dict[str, list[tuple[int, int]]] = {}
    for column, header in enumerate(headers):
        named = [name for name, text in chosen.items() if text and _key(text) == _key(header)]
        word = _key(header) if _key(header) in _MEANINGS else _key(_split_unit(header)[0])
        if named:
            ranked.setdefault(named[0], []).append((0, column))
        elif (name := _MEANINGS.get(word)) and name not in chosen:
            # Ids are only labels, so there the likelier header wins. Other fields need a clear one.
            rank = 1 + SYNONYMS[name].split().index(word) if name == "id" != word else word != name
            ranked.setdefault(name, []).append((rank, column))
    return {
        name: [column for rank, column in found if rank == min(found)[0]]
        for name, found in ranked.items()
    }


def _key(header: str) -> str:
    return re.sub(r"[\W_]", "", header.casefold()) or header


def _split_unit(header: str) -> tuple[str, float]:
    match = re.fullmatch(r"(.+?)(?:[(\[]([^()\[\]]*)[)\]]|[ _]([a-z]+))", header.lower(), re.DOTALL)
    if match and (match[2] is not None or match[3] in MINUTES_IN):
        return match[1], MINUTES_IN.get((match[2] or match[3] or "").strip(" ."), 1.0)
    return header, 1.0


def _joined_words(words: list[str], chosen: Mapping[str, str]) -> list[str]:
    """Headers from a line split at spaces, in which `READY` `TIME` is one."""
    known = {*_MEANINGS, *map(_key, chosen.values())}
    headers, start = [], 0
    while start < len(words):
        length = next((n for n in (3, 2) if _key("".join(words[start : start + n])) in known), 1)
        headers.append(" ".join(words[start : start + length]))
        start += length
    return headers


def _headerless(grid: Grid) -> Layout | None:
    """Seven bare numbers a row are in Solomon's order, if that makes the first a depot."""
    rows = _top_rows(grid)
    for index, row in enumerate(rows):
        if len(row.cells) < len(_SOLOMON_ORDER):
            continue
        try:
            number, _, _, demand, opens, closes, service = map(float, row.cells)
        except ValueError:
            return None
        if number in (0, 1) and demand == service == 0 and opens < closes:
            candidates = {name: [column] for column, name in enumerate(_SOLOMON_ORDER)}
            return Layout(grid, rows[:index], list(_SOLOMON_ORDER), candidates)
        return None
    return None
