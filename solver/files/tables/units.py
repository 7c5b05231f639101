"""The unit that a header, or a matrix's corner, states."""

import re
import unicodedata

_SPELLINGS = {
    "milliseconds": "ms msec msecs millis millisecond",
    "seconds": "s sec secs second sek sekunden secondes segundos seconden",
    "minutes": "m min mins minute minuten minutos minuti",
    "hours": "h hr hrs hour std stunden heures horas uur uren",
    "days": "",
    "hhmm": "hmm",
    "mm:ss": "mmss",
}
UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in (unit, *words.split())}
MINUTES_IN = {
    "milliseconds": 1 / 60_000,
    "seconds": 1 / 60,
    "minutes": 1.0,
    "hours": 60.0,
    "days": 1440.0,
}
LENGTH_UNITS = {"km", "kilometres", "kilometers", "metres", "meters", "miles", "feet"}
_FILLERS = {"in", "of", "decimal", "unit", "since", "from", "after", "midnight"}
_BRACKETS = r"[(\[{]([^()\[\]{}]*)[)\]}]"


def words_of(text: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", text))
    spaced = re.sub(r"(?i)\bh+:mm(:ss)?\b", " ", spaced)
    return re.findall(r"[^\W_]+", re.sub(r"(?i)\bm+:ss\b", "mmss", spaced).casefold())


def stated_unit(text: str) -> str | None:
    """Wherever it stands. One in brackets outranks the rest, as in `Minutes (in seconds)`."""
    if len(text) > 200:
        return None
    inside = " ".join(re.findall(_BRACKETS, text))
    for words in (words_of(inside), words_of(re.sub(_BRACKETS, " ", text))):
        if units := [UNITS[word] for word in words if word in UNITS]:
            return units[-1]
    return None


def without_unit(header: str) -> str:
    """`Duration (in hours)`, `durationHours` and `hours of duration` are all `duration`."""
    words = words_of(re.sub(_BRACKETS, " ", header))
    if UNITS.keys().isdisjoint(words):
        return "".join(words)
    return "".join(word for word in words if word not in UNITS and word not in _FILLERS)
