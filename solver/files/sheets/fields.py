"""The fields of a job or a technician, the headers that mean each, and the cells that fit it."""

import re
from dataclasses import dataclass
from functools import cached_property

from solver.files.tables.lists import split_window
from solver.files.tables.numbers import parse_number
from solver.files.tables.times import MINUTES_IN, is_time, stated_unit, without_unit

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
EXTRA_WINDOW_SUFFIXES = [str(number) for number in range(2, 10)]
"""What their fields' names end in."""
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
"""The rank of a header that is only a hint."""
_UNIT_AT_THE_END = r"[(\[][^()\[\]]*[)\]]$|[ _](s|secs?|m|mins?|h|hrs?|(second|minute|hour)s?)$"


def header_key(header: str) -> str:
    return re.sub(r"[\W_]", "", header.casefold()) or header


def is_window_end(name: str) -> bool:
    return "open" in name or "close" in name or name == "finish_by"


def is_window(name: str) -> bool:
    return "window" in name


def is_time_field(name: str) -> bool:
    return name in DURATIONS or is_window_end(name) or is_window(name)


def ends_of(window: str) -> tuple[str, str]:
    """The two fields that a window in one cell stands for."""
    return window.replace("window", "open"), window.replace("window", "close")


@dataclass(frozen=True)
class Vocabulary:
    """The fields of one kind of sheet."""

    synonyms: dict[str, str]
    weaker_synonyms: dict[str, str]
    explicit_only: tuple[str, ...] = ()
    is_for_a_crew: bool = False
    min_fields: int = 2

    @property
    def fields(self) -> list[str]:
        return list(dict.fromkeys((*self.synonyms, *self.weaker_synonyms, *self.explicit_only)))

    @cached_property
    def meanings(self) -> dict[str, str]:
        items = self.synonyms.items()
        return {word: name for name, words in items for word in (header_key(name), *words.split())}

    @cached_property
    def _weaker_meanings(self) -> dict[str, str]:
        return {w: name for name, words in self.weaker_synonyms.items() for w in words.split()}

    def meaning_of(self, header: str) -> tuple[str, int] | None:
        """Its field, and its rank among the headers for that field: the lowest wins."""
        if not header or len(header) > 100:
            return None
        for word in (header_key(header), header_key(re.sub(_UNIT_AT_THE_END, "", header.lower()))):
            if name := self.meanings.get(word):
                # Ids are only labels, so there the likelier header wins. Others need a clear one.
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
    """`open2` and so on. `open1` is `open`."""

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
    try:
        if name in NUMBERS:
            parse_number(cell, ".", stated=True)
        elif is_window(name):
            split_window(cell)
    except ValueError:
        return False
    return not (is_window_end(name) or name in DURATIONS) or is_time(cell)
