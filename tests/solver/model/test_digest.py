"""Tests that no existing problem's digest changes, and that no field can be left out of it."""

import math
from collections import namedtuple
from dataclasses import field, fields, make_dataclass, replace
from pathlib import Path

import numpy as np
import pytest

from solver import Problem, Site, Technician
from solver.model.digest import NO_EFFECT
from solver.model.technicians import Break
from tests.solver.pinned_plans import PROBLEMS

RELEASED_DIGESTS = {
    "no skills": "89108d167948006a",
    "three skills": "67e718208cdbcf39",
    "long routes": "3a35f1d4e4522bee",
    "capacity": "248140ce452b381b",
    "asymmetric matrix": "26a8015c03c33d62",
    "sheet": "e04d3c4475d25160",
    "max_skills": "1d752c9f8b5d4124",
    "crew": "e9db336882c88a6f",
    "crew and hiring": "65331184f65d0a8d",
    "crew with every rule": "3f9749318eb256f0",
    "crew with no hiring": "62a0b4def3a3619c",
    "small, no skills": "b44c6b40225d74ba",
    "small, three skills": "f6f8dc5ea2e75f9f",
    "small, asymmetric": "7e1cd06a1771c327",
}

BASE = Problem(
    "base",
    (Site("depot", 0, 0), Site("job", 3, 4, skills=1)),
    ("gas", "oil"),
    (100.0, 50.0),
    crew=(Technician("Ann", {"gas": 1}, rest=Break(30, 700, 800)),),
    homes=(Site("home", 1, 1),),
)
OTHER_VALUES = {
    Problem: {
        "name": "other",
        "sites": BASE.sites[::-1],
        "skill_names": ("gas", "coal"),
        "skill_pay": (100.0, 51.0),
        "base_pay": 1.0,
        "travel_price": 2.0,
        "capacity": 9.0,
        "rounding": "trunc1",
        "speed": 30.0,
        "matrix": np.ones((3, 3)),
        "clock_times": True,
        "on_globe": True,
        "files": (Path("jobs.csv"),),
        "max_skills": 1,
        "understood": ("a line",),
        "warnings": ("a line",),
        "crew": None,
        "homes": (Site("home", 2, 1),),
        "hire": True,
        "first_node": 2,
    },
    Site: {
        **dict.fromkeys(("x", "y", "open", "close", "service", "skills", "demand", "penalty"), 2),
        "id": "other",
        "levels": (2,),
        "technicians": ("Ann",),
        "more_windows": ((900, 960),),
    },
    Technician: {
        **dict.fromkeys(("start", "end", "open", "close", "longest", "pay", "capacity"), 2),
        "id": "Bo",
        "skills": {"gas": 2},
        "rest": None,
    },
    Break: {"length": 31, "open": 701, "close": 801},
}
"""For each field of each class, a value that differs from the one in `BASE`."""


def field_names(cls):
    return cls._fields if cls is Break else [spec.name for spec in fields(cls)]


def changed(cls, name, value):
    """Return `BASE` with one field changed, in the problem, its job, its technician or a break."""
    (depot, job), (member,) = BASE.sites, BASE.crew
    if cls is Problem:
        return replace(BASE, **{name: value})
    if cls is Site:
        return replace(BASE, sites=(depot, replace(job, **{name: value})))
    if cls is Technician:
        return replace(BASE, crew=(replace(member, **{name: value}),))
    return changed(Technician, "rest", member.rest._replace(**{name: value}))


def with_added_field(record, **value):
    """Return a copy of a record whose class has one more field, `added`, which defaults to {}."""
    added = [("added", object, field(default_factory=dict))]
    cls = make_dataclass("Extended", added, bases=(type(record),), frozen=True)
    return cls(**{spec.name: getattr(record, spec.name) for spec in fields(record)}, **value)


@pytest.mark.parametrize("name", PROBLEMS)
def test_released_digests_stay(name):
    assert PROBLEMS[name]().digest[:16] == RELEASED_DIGESTS[name]


@pytest.mark.parametrize(
    ("cls", "name"), [(cls, name) for cls in OTHER_VALUES for name in field_names(cls)]
)
def test_each_field_changes_the_digest_or_is_declared_not_to(cls, name):
    is_declared = name in NO_EFFECT.get(cls.__name__, "").split()
    assert (changed(cls, name, OTHER_VALUES[cls][name]).digest == BASE.digest) == is_declared


@pytest.mark.parametrize("where", ["problem", "sites", "homes", "crew"])
def test_an_added_field_counts_unless_it_has_its_default(where):
    def digest(**value):
        if where == "problem":
            return with_added_field(BASE, **value).digest
        *others, last = getattr(BASE, where)
        return replace(BASE, **{where: (*others, with_added_field(last, **value))}).digest

    assert digest() == digest(added={}) == BASE.digest
    assert len({BASE.digest, digest(added=1), digest(added=2)}) == 3


def test_a_field_added_to_a_break_counts_unless_it_has_its_default(monkeypatch):
    extended = namedtuple("Break", [*Break._fields, "is_paid"], defaults=[False])
    monkeypatch.setattr("solver.model.technicians.Break", extended)
    assert changed(Technician, "rest", (30, 700, 800)).digest == BASE.digest
    assert changed(Technician, "rest", (30, 700, 800, True)).digest != BASE.digest


def test_it_matters_which_site_has_the_added_value():
    depot, job = BASE.sites
    at_depot = replace(BASE, sites=(with_added_field(depot, added=1), job))
    at_job = replace(BASE, sites=(depot, with_added_field(job, added=1)))
    assert at_depot.digest != at_job.digest


def test_an_added_field_can_be_declared_to_have_no_effect(monkeypatch):
    monkeypatch.setitem(NO_EFFECT, "Problem", f"{NO_EFFECT['Problem']} added")
    assert with_added_field(BASE, added=1).digest == BASE.digest


@pytest.mark.parametrize(
    ("one", "other", "is_same"),
    [
        (10, 10.0, True),
        (np.float64(math.inf), math.inf, True),
        ({"a": 1, "b": 2}, {"b": 2, "a": 1}, True),
        ({0, 8}, {8, 0}, True),
        (Site("a", 1, 2), Site("a", 1.0, 2.0), True),
        (2**60, 2**60 + 1, False),
        ((1, 2), (2, 1), False),
        (np.eye(1, 5000, 2000), np.eye(1, 5000, 2001), False),
    ],
)
def test_added_values_are_hashed_by_their_content(one, other, is_same):
    first, second = (with_added_field(BASE, added=value).digest for value in (one, other))
    assert (first == second) == is_same
