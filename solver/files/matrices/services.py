"""Reads travel times from the JSON of OSRM, openrouteservice, Valhalla, Google or VROOM.

All of these count in seconds, and none has ids in its matrix. A leg is the trip from one place to
another. A helper raises a `ValueError` whose text completes "expected ..., but".
"""

import json
from collections.abc import Iterable
from itertools import chain
from typing import Any

import numpy as np

from solver.errors import InputError, Source, file_error
from solver.files.matrices.reader import NO_ROAD, RawMatrix
from solver.files.tables.numbers import LARGEST
from solver.model.problem import MAX_TASKS

_EXPECTED = "a list of rows, or the answer of OSRM, openrouteservice, Valhalla, Google or VROOM"


def parse_json(text: str, source: Source) -> Any:
    """Parse a text as JSON, or raise an `InputError` that names the file."""
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        unreadable = file_error(source, f"not JSON that can be read ({error}).")
        raise InputError(unreadable, row=getattr(error, "lineno", None)) from None


def read_service(content: Any, source: Source) -> RawMatrix:
    """Return the travel times in a routing service's parsed JSON, in the service's own order."""
    try:
        if message := _service_error(content):
            raise file_error(source, f"the service sent an error, not times: {message[:300]}")
        kind, rows = _service_and_rows(content)
        seconds = _as_square_array(rows)
        positions = _vroom_positions(content) if kind == "VROOM" else {}
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, IndexError, AttributeError, OverflowError) as error:
        reason = f"it has no {error}" if isinstance(error, KeyError) else str(error)[:200]
        raise file_error(source, f"expected {_EXPECTED}, but {reason}.") from None
    return RawMatrix(seconds / 60, kind, "seconds", positions=positions)


def _service_error(content: Any) -> str:
    """Return the error that a service sent instead of travel times, or an empty text."""
    first = content[0] if isinstance(content, list) and content else content
    if "error" in first:
        return json.dumps(first["error"], ensure_ascii=False)
    status = content.get("code", content.get("status", "ok")) if isinstance(content, dict) else "ok"
    if isinstance(status, str) and status.casefold() != "ok":
        return f"{status} {content.get('message') or content.get('error_message') or ''}"
    return ""


def _service_and_rows(content: Any) -> tuple[str, Any]:
    """Recognise the service by its keys, and return its name and its rows of seconds."""
    if isinstance(content, list):
        return "Google's Routes", _legs_as_rows(map(_routes_element, content))
    if "sources_to_targets" in content:
        return "Valhalla", _valhalla_rows(content["sources_to_targets"])
    if "rows" in content:
        return "Google", [list(map(_google_element, row["elements"])) for row in content["rows"]]
    if "matrices" in content:
        if len(profiles := content["matrices"]) != 1:
            raise ValueError(f"it has the profiles {', '.join(profiles)}: keep one")
        return "VROOM", next(iter(profiles.values()))["durations"]
    if "matrix" in content and content.keys() & {"vehicles", "jobs"}:
        return "VROOM", content["matrix"]
    if "durations" not in content and "distances" in content:
        raise ValueError("it has only distances: ask the service for durations")
    _check_same_places(content.get("sources"), content.get("destinations"))
    return "OSRM or openrouteservice", content["durations"]


def _check_same_places(sources: Any, destinations: Any) -> None:
    """Refuse an OSRM table whose rows and columns are not the same places in the same order."""
    if sources and destinations:
        first, second = (
            [each and each.get("location") for each in side] for side in (sources, destinations)
        )
        if first != second:
            raise ValueError("its sources are not its destinations, in the same order")


def _valhalla_rows(answer: Any) -> Any:
    """Return the rows of seconds in Valhalla's answer, in its concise or its verbose form."""
    # A request with verbose=false is answered by an object.
    if isinstance(answer, dict):
        return answer["durations"]
    legs = chain.from_iterable(row if isinstance(row, list) else [row] for row in answer)
    return _legs_as_rows((leg["from_index"], leg["to_index"], leg["time"]) for leg in legs)


def _google_element(element: Any) -> Any:
    """Return the seconds of a leg from Google's Distance Matrix API, or None if it has no route."""
    if element.get("status", "OK") != "OK":
        return None
    return (element.get("duration_in_traffic") or element["duration"])["value"]


def _routes_element(element: Any) -> tuple[int, int, float | None]:
    """Return the origin, destination and seconds of a leg from Google's Routes API.

    An index of 0 may be missing, because Protocol Buffers leave out every default value.
    """
    origin, destination = element.get("originIndex", 0), element.get("destinationIndex", 0)
    if (element.get("status") or {}).get("code"):
        raise ValueError(f"the leg from {origin} to {destination} failed: {element['status']}")
    if element.get("condition") == "ROUTE_NOT_FOUND" or origin == destination:
        return origin, destination, None
    return origin, destination, float(element["duration"].removesuffix("s"))


def _legs_as_rows(legs: Iterable[tuple[int, int, Any]]) -> list[list[Any]]:
    """Arrange legs, which may come in any order, as rows. Every pair of places must have one."""
    found = {(origin, destination): seconds for origin, destination, seconds in legs}
    size = 1 + max(map(max, found))
    if len(found) != size * size or min(map(min, found)) < 0:
        raise ValueError(f"it has {len(found):,} legs, and {size:,} places need one for each pair")
    return [[found[origin, destination] for destination in range(size)] for origin in range(size)]


def _as_square_array(rows: Any) -> np.ndarray:
    """Check rows of seconds, and return them as an array. A null or huge time means no road."""
    if len(rows) > MAX_TASKS + 1:
        raise ValueError(f"it is above the limit of {MAX_TASKS:,} jobs and a depot")
    if not rows or any(not isinstance(row, list) or len(row) != len(rows) for row in rows):
        raise ValueError("it is not square: ask for every place as a source and as a destination")
    seconds = np.array(rows, dtype=float).reshape(len(rows), len(rows))
    np.fill_diagonal(seconds, 0)
    if (seconds < 0).any():
        raise ValueError("a time is negative")
    return np.where(np.isnan(seconds) | (seconds > LARGEST), NO_ROAD, seconds)


def _vroom_positions(content: Any) -> dict[str, int]:
    """Return the matrix row of each job, and of the depot, as a whole VROOM request states them."""
    jobs = [job for job in content.get("jobs", []) if "location_index" in job]
    starts = {each["start_index"] for each in content.get("vehicles", []) if "start_index" in each}
    positions = {str(job["id"]): int(job["location_index"]) for job in jobs}
    return positions | ({"depot": int(min(starts))} if len(starts) == 1 else {})
