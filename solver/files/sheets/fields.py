"""The fields of jobs and technicians, the headers that mean each field, and the cells that fit it.

A field is something that a column can mean, such as `close`. A window field, such as `window` or
`break_window`, holds both ends of a time window in one cell. A header's rank says how surely it
means a field, and a lower rank is surer.
"""

import re
from dataclasses import dataclass
from functools import cached_property

from solver.files.tables.lists import split_window
from solver.files.tables.numbers import parse_number
from solver.files.tables.times import MINUTES_IN, is_time, stated_unit, without_unit

# The headers that mean each field of a job, as `header_key` gives them. So does the field's name.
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
# These headers give way to any of the above, and count only if their cells fit the field.
_WEAKER_SYNONYMS = {
    "service": "estimatedduration estduration visitduration taskduration onsite",
    "window": "window timewindow timewindows tw slot timeslot arrivalwindow appointmentwindow "
    "deliverywindow servicewindow",
    "date": "date day weekday jobdate servicedate visitdate appointmentdate scheduleddate "
    "planneddate deliverydate workdate startdate datum fecha",
}
EXTRA_WINDOW_SUFFIXES = [str(number) for number in range(2, 10)]
"""The endings of the fields of a job's further windows, from `open2` to `close9`."""
_SYNONYMS_WITH_CREW = {
    "penalty": "prize droppenalty skippenalty unservedpenalty outsourcingcost",
    "technician": "technicians tech assignedto assignedtechnician allowedtechnicians "
    "requiredtechnician technicianid engineer",
}
_CREW_SYNONYMS = {
    "id": "technicianid techid employeeid staffid workerid resourceid vehicleid technician tech "
    "technicianname employee engineer worker driver resource vehicle name fullname no nr number",
    "x": f"{_SYNONYMS['x']} startx homex",
    "y": f"{_SYNONYMS['y']} starty homey",
    "lat": "latitude startlat homelat startlatitude homelatitude",
    "lon": "longitude lng long startlon homelon startlng homelng startlongitude homelongitude",
    "place": "placeid locationid startplace startlocation startlocationid homeid",
    "end": "endplace endlocation endsat returnsto",
    "open": f"{_SYNONYMS['open']} shiftstart shiftopen shiftfrom workstart availablefrom",
    "close": "closes closing closetime latest twend windowend endtime to until finish shiftend "
    "shiftclose shiftto workend availableto availableuntil",
    "longest": "longestday maxday maxdaylength maxduration maxshift maxtime maxworktime maxhours "
    "maxworkinghours maxminutes",
    "break": "breakduration breaklength lunch lunchbreak lunchduration",
    "break_open": "breakstart breakfrom breakearliest lunchstart lunchfrom",
    "break_close": "breaklatest breakto breakuntil breakend lunchto lunchend",
    "skill": f"{_SYNONYMS['skill']} skillset certifications",
    "pay": "cost fixedcost daycost dailycost dayrate dailyrate daypay dailypay wage salary",
    "capacity": "maxload",
}
_WEAKER_CREW_SYNONYMS = {
    "window": "shift window timewindow availability workinghours working",
    "break_window": "breakwindow lunchwindow",
    "date": _WEAKER_SYNONYMS["date"],
}
DURATIONS = ("service", "longest", "break")
NUMBERS = ("x", "y", "lat", "lon", "demand", "penalty", "pay", "capacity")
WEAK = 100
"""The rank from which a header is only a hint, which counts if the column's cells fit the field."""
_UNIT_AT_THE_END = r"[(\[][^()\[\]]*[)\]]$|[ _](s|secs?|m|mins?|h|hrs?|(second|minute|hour)s?)$"


def header_key(header: str) -> str:
    """Return a header as it is compared: case-folded, and with only its letters and digits."""
    return re.sub(r"[\W_]", "", header.casefold()) or header


def is_window_end(name: str) -> bool:
    """Return whether a field is one end of a window, such as `open`, `close2` or `finish_by`."""
    return "open" in name or "close" in name or name == "finish_by"


def is_window(name: str) -> bool:
    """Return whether a field holds both ends of a time window in one cell."""
    return "window" in name


def is_time_field(name: str) -> bool:
    """Return whether a field holds a duration, a window or one end of a window."""
    return name in DURATIONS or is_window_end(name) or is_window(name)


def ends_of(window: str) -> tuple[str, str]:
    """Return the two fields that a window field stands for: `open2` and `close2` for `window2`."""
    return window.replace("window", "open"), window.replace("window", "close")


@dataclass(frozen=True)
class Vocabulary:
    """The fields of one kind of sheet, and the headers by which each is recognised."""

    synonyms: dict[str, str]
    """For each field, the keys of the headers that clearly mean it, separated by spaces."""
    weaker_synonyms: dict[str, str]
    """For each field, the keys of the headers that only hint at it."""
    explicit_only: tuple[str, ...] = ()
    """The fields that have a column only if the user names one."""
    is_for_a_crew: bool = False
    """Whether to read what only a given crew uses: levels, penalties and further windows."""
    min_fields: int = 2
    """How many fields a row must name to be taken for the header."""

    @property
    def fields(self) -> list[str]:
        """The names of all the fields."""
        return list(dict.fromkeys((*self.synonyms, *self.weaker_synonyms, *self.explicit_only)))

    @cached_property
    def meanings(self) -> dict[str, str]:
        """The field that each header's key clearly means."""
        items = self.synonyms.items()
        return {word: name for name, words in items for word in (header_key(name), *words.split())}

    @cached_property
    def _weaker_meanings(self) -> dict[str, str]:
        return {w: name for name, words in self.weaker_synonyms.items() for w in words.split()}

    def meaning_of(self, header: str) -> tuple[str, int] | None:
        """Return the field that a header means and the header's rank, or None if it is unknown."""
        if not header or len(header) > 100:
            return None
        for word in (header_key(header), header_key(re.sub(_UNIT_AT_THE_END, "", header.lower()))):
            if name := self.meanings.get(word):
                # An id is only a label, so the earlier synonym wins. For other fields, two synonyms
                # tie, and the user is asked to choose.
                if name == "id" and word != "id":
                    return name, 1 + self.synonyms[name].split().index(word)
                return name, 0 if word == header_key(name) else 1
        word = without_unit(header)
        if is_time_field(self.meanings.get(word, "")):
            return self.meanings[word], WEAK
        is_a_unit = len(header) > 2 and stated_unit(header) in MINUTES_IN.keys() - {"days"}
        if not word and is_a_unit and "service" in self.synonyms:
            return "service", WEAK + 1
        name = self._weaker_meanings.get(word)
        if name is None:
            return None
        return name, WEAK if word == name else WEAK + 1


def _numbered_synonyms(synonyms: dict[str, str], *names: str) -> dict[str, str]:
    """Return the synonyms of the further windows' fields, such as `readytime2` for `open2`.

    A header that ends in 1, such as `open1`, means the plain field.
    """

    def ending_in(number: str, name: str) -> str:
        return " ".join(word + number for word in (name, *synonyms[name].split()))

    firsts = {name: f"{synonyms[name]} {ending_in('1', name)}" for name in names}
    return firsts | {name + n: ending_in(n, name) for n in EXTRA_WINDOW_SUFFIXES for name in names}


JOB_FIELDS = Vocabulary(_SYNONYMS, _WEAKER_SYNONYMS, ("finish_by", "place"))
JOB_FIELDS_WITH_CREW = Vocabulary(
    _SYNONYMS | _SYNONYMS_WITH_CREW | _numbered_synonyms(_SYNONYMS, "open", "close"),
    _WEAKER_SYNONYMS | _numbered_synonyms(_WEAKER_SYNONYMS, "window"),
    JOB_FIELDS.explicit_only,
    is_for_a_crew=True,
)
CREW_FIELDS = Vocabulary(_CREW_SYNONYMS, _WEAKER_CREW_SYNONYMS, is_for_a_crew=True, min_fields=1)


def fits(name: str, cell: str) -> bool:
    """Return whether a cell can be parsed as a value of a field. Any cell fits a field of text."""
    try:
        if name in NUMBERS:
            parse_number(cell, ".", stated=True)
        elif is_window(name):
            split_window(cell)
    except ValueError:
        return False
    return not (is_window_end(name) or name in DURATIONS) or is_time(cell)
