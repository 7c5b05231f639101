"""The fields of a job, the headers that mean each, and the cells that fit it."""

import re
from collections.abc import Callable
from functools import lru_cache

from solver.files.sheets.lists import split_window
from solver.files.tables.numbers import parse_number
from solver.files.tables.times import is_time
from solver.files.tables.units import MINUTES_IN, stated_unit, without_unit

# Headers, in lower case and with only letters and digits. Each field's own name counts too.
_SYNONYMS = {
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
# These give way to any of the above, and count only if their cells fit.
_WEAKER_SYNONYMS = {
    "service": "estimatedduration estduration visitduration taskduration onsite",
    "window": "window timewindow timewindows tw slot timeslot arrivalwindow appointmentwindow "
    "deliverywindow servicewindow",
    "date": "date day weekday jobdate servicedate visitdate appointmentdate scheduleddate "
    "planneddate deliverydate workdate startdate datum fecha",
}
ONLY_BY_CHOICE = ("finish_by", "place")
FIELDS = (*_SYNONYMS, "window", "date", *ONLY_BY_CHOICE)
TIME_FIELDS = ("open", "close", "finish_by", "service", "window")
WEAK = 100
"""The rank of a header that is only a hint."""

_MEANINGS = {word: name for name, words in _SYNONYMS.items() for word in (name, *words.split())}
_WEAKER = {word: name for name, words in _WEAKER_SYNONYMS.items() for word in words.split()}
KNOWN_HEADERS = frozenset(_MEANINGS)


def header_key(header: str) -> str:
    return re.sub(r"[\W_]", "", header.casefold()) or header


@lru_cache(maxsize=4096)
def meaning_of(header: str) -> tuple[str, int] | None:
    """Its field, and its rank among the headers for that field: the lowest wins."""
    if not header or len(header) > 100:
        return None
    plain = re.sub(
        r"[(\[][^()\[\]]*[)\]]$|[ _](s|secs?|m|mins?|h|hrs?|(second|minute|hour)s?)$",
        "",
        header.lower(),
    )
    for word in (header_key(header), header_key(plain)):
        if name := _MEANINGS.get(word):
            # Ids are only labels, so there the likelier header wins. Other fields need a clear one.
            is_listed_id = name == "id" != word
            return name, 1 + _SYNONYMS[name].split().index(word) if is_listed_id else word != name
    word = without_unit(header)
    if _MEANINGS.get(word) in TIME_FIELDS:
        return _MEANINGS[word], WEAK
    if not word and len(header) > 2 and stated_unit(header) in MINUTES_IN.keys() - {"days"}:
        return "service", WEAK + 1
    return (_WEAKER[word], WEAK + (word != _WEAKER[word])) if word in _WEAKER else None


def fits(name: str, cell: str) -> bool:
    checks: dict[str, Callable[[str], object]] = {"window": split_window}
    checks |= dict.fromkeys(
        ("x", "y", "lat", "lon", "demand"), lambda c: parse_number(c, ".", True)
    )
    try:
        checks.get(name, str)(cell)
    except ValueError:
        return False
    return name not in ("open", "close", "service") or is_time(cell)
