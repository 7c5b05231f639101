"""The digest of a problem: a hash of everything in it that can decide a result.

The ids of stored runs and the table of proved optima rest on digests, so the digest of an existing
problem must never change. It therefore has two parts:

- The *original fields* are hashed as a fixed text, which must stay exactly as it is.
- Any field that is added to `Problem`, `Site`, `Technician` or `Break` is hashed wherever it
  differs from its default. This needs no change here, unless the field belongs in `NO_EFFECT`.
"""

import hashlib
from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import MISSING, fields, is_dataclass
from functools import cache
from typing import TYPE_CHECKING, Any

from solver.model.technicians import Technician

if TYPE_CHECKING:
    from solver.model.problem import Problem

NO_EFFECT = {
    "Problem": "name clock_times on_globe files understood warnings first_node",
    "Site": "id",
}
"""For each class, the fields that cannot change a result, and so are left out of the digest."""

_ORIGINAL_FIELDS = {
    "Problem": "sites skill_names skill_pay base_pay travel_price capacity rounding speed matrix "
    "max_skills crew homes hire",
    "Site": "x y open close service skills demand levels penalty technicians more_windows",
    "Technician": "id skills start end open close longest rest pay capacity",
    "Break": "length open close",
}
"""For each class, the fields that `_original_text` covers. Never add to these."""


def problem_digest(problem: "Problem") -> str:
    """Return the problem's digest, as 64 hexadecimal digits."""
    digest = hashlib.sha256()
    for part in _original_text(problem):
        digest.update(part)
    crew = problem.crew or ()
    records: dict[str, Sequence[Any]] = {
        "Problem": [problem],
        "Site": problem.places,
        "Technician": crew,
        "Break": [member.rest for member in crew],
    }
    for class_name, instances in records.items():
        if added := sorted(_added_values(class_name, instances)):
            digest.update(f"{class_name}{added}".encode())
    return digest.hexdigest()


def _original_text(problem: "Problem") -> Iterator[bytes]:
    """Yield the text for the original fields. Of a home, only the position has any effect."""
    sites = problem.sites
    numbers = []
    for s in sites:
        place_and_window = float(s.x), float(s.y), float(s.open), float(s.close)
        numbers.append([*place_and_window, float(s.service), float(s.skills), float(s.demand)])
    terms = (problem.base_pay, problem.travel_price, problem.capacity, problem.speed or 0)
    numbers.append([float(term) for term in (*terms, *problem.skill_pay)])
    yield f"{numbers}{problem.rounding}{problem.skill_names}".encode()
    if problem.matrix is not None:
        yield problem.matrix.astype("<f8", copy=False).tobytes()
    if problem.most_skills < len(problem.skill_names):
        yield f"at most {problem.most_skills} skills".encode()
    if problem.crew is not None:
        crew = ", ".join(map(_technician_text, problem.crew))
        homes = [(home.x, home.y) for home in problem.homes]
        job_terms = [(s.levels, s.penalty, s.technicians, s.windows) for s in sites]
        yield f"[{crew}]{homes}{job_terms}{problem.hire}".encode()


def _technician_text(member: Technician) -> str:
    """Return a technician's original fields, as Python prints a tuple of them."""
    texts = {name: repr(getattr(member, name)) for name in _ORIGINAL_FIELDS["Technician"].split()}
    if rest := member.rest:
        texts["rest"] = f"Break(length={rest.length!r}, open={rest.open!r}, close={rest.close!r})"
    return f"({', '.join(texts.values())})"


def _added_values(class_name: str, instances: Sequence[Any]) -> Iterator[tuple[int, str, Any]]:
    """Yield (index of the instance, field, value) for each added field not at its default."""
    for cls in set(map(type, filter(None, instances))):
        for name, default in _added_fields(class_name, cls).items():
            for index, instance in enumerate(instances):
                value = getattr(instance, name, default)
                if value is not default and _canonical(value) != _canonical(default):
                    yield index, name, _canonical(value)


@cache
def _added_fields(class_name: str, cls: Any) -> dict[str, Any]:
    """Return the default (or `MISSING`) of each field that neither table above lists."""
    if is_dataclass(cls):
        defaults = {
            spec.name: spec.default if spec.default_factory is MISSING else spec.default_factory()
            for spec in fields(cls)
        }
    else:  # It is a named tuple.
        defaults = {name: cls._field_defaults.get(name, MISSING) for name in cls._fields}
    listed = f"{_ORIGINAL_FIELDS[class_name]} {NO_EFFECT.get(class_name, '')}".split()
    return {name: default for name, default in defaults.items() if name not in listed}


def _canonical(value: Any) -> Any:
    """Return a form of the value whose `repr` is complete, and is the same for equal values.

    A plain `repr` would shorten an array, print a set in any order, and tell 10 from 10.0.
    """
    if hasattr(value, "tolist"):  # This is a NumPy array or number.
        value = value.tolist()
    if isinstance(value, float) and value.is_integer():
        return int(value)
    if is_dataclass(value):
        value = {spec.name: getattr(value, spec.name) for spec in fields(value)}
    if isinstance(value, Mapping | Set):
        items = value.items() if isinstance(value, Mapping) else value
        return sorted(map(_canonical, items), key=repr)
    return list(map(_canonical, value)) if isinstance(value, list | tuple) else value
