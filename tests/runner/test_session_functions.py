"""The hash of a function from a notebook or a script: what changes it, and what must not."""

import importlib
import pickle
import subprocess
import sys
from types import ModuleType

import pytest

from runner.user_code.functions import pack
from solver.own_function import ALGORITHM_ARGUMENTS, seed_globals
from tests.support import ROOT

SESSION = '''
import dataclasses, enum, functools, re, typing
from os import environ
from random import choice, random
import numpy as np
from numpy.random import shuffle

T = typing.TypeVar("T")

LIMIT, TABLE, NAMES, PATTERN = 10, np.arange(3), {"a", "b", "c"}, re.compile("a+")
runs = unused = 1

class Mode(enum.Enum):
    FAST = 1

@dataclasses.dataclass
class State(typing.Generic[T]):
    size: int = 2

    @functools.cached_property
    def double(self):
        return helper(x=2) * self.size

def helper(x, offset=1):
    """Add the offset."""
    return x + offset  # A comment.

@functools.cache
def fibonacci(n):
    return n if n < 2 else fibonacci(n - 1) + fibonacci(n - 2)

def scaled(factor):
    return lambda x: factor * x

triple = scaled(3)
plus = functools.update_wrapper(functools.partial(helper, offset=5), helper, assigned=())

def draw(problem, parameters, seed, stop):
    shuffle(order := list(range(9)))
    return choice(range(99)), random(), order, environ.get("SESSION")

def plan(problem, parameters, seed, stop):
    sizes = [len(name) + LIMIT for name in NAMES if PATTERN.match(name)]
    draw(0, 0, 0, 0), plus(1)
    hasattr(problem, "runs") and problem.runs
    return sizes, State().double, fibonacci(10), triple(2), int(TABLE.sum()), Mode.FAST.value
'''


def call(packed):
    return packed.load(ALGORITHM_ARGUMENTS, {})(0, 0, 0, 0)


@pytest.fixture
def session(monkeypatch):
    """Return a function that executes a cell in a stand-in for a notebook, and packs `plan`."""
    main = ModuleType("__main__")
    monkeypatch.setitem(sys.modules, "__main__", main)

    def execute(cell):
        exec(cell, vars(main))
        return pack(main.plan)

    execute.names = vars(main)
    return execute


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("x + offset", "x - offset"),
        ("offset=1", "offset=2"),
        ("= 10,", "= 10.0,"),
        ("arange(3)", "arange(4)"),
        ('"c"}', '"d"}'),
        ('"a+"', '"b+"'),
        ("FAST = 1", "FAST = 2"),
        ("int = 2", "int = 3"),
        ("* self.size", "+ self.size"),
        ("n < 2", "n < 3"),
        ("scaled(3)", "scaled(4)"),
        ("helper(x=2)", "helper(offset=2)"),
        ("offset=5", "offset=6"),
    ],
)
def test_an_edit_to_anything_that_it_uses_changes_the_hash(session, old, new):
    assert session(SESSION).digest != session(SESSION.replace(old, new)).digest


def test_comments_layout_and_other_variables_do_not(session):
    before = session(SESSION)
    assert session.names["plan"](0, 0, 0, 0)  # Running it fills the cache of `fibonacci`.
    assert session("").digest == before.digest
    edited = SESSION.replace("A comment", "Another").replace("Add the", "Add an")
    assert session("\n\n" + edited.replace("unused = 1", "unused = 2")).digest == before.digest


def test_another_session_has_the_same_hash_and_can_run_the_pickle(session):
    packed = session(SESSION)
    script = f"""
import pickle, sys
from runner.user_code.functions import pack
print(pickle.loads(sys.stdin.buffer.read()).load("abcd", {{}})(0, 0, 0, 0))
exec({SESSION!r})
print(pack(plan).digest)
"""
    command, options = [sys.executable, "-c", script], {"cwd": ROOT, "input": pickle.dumps(packed)}
    lines = subprocess.check_output(command, **options).decode().splitlines()
    assert lines == ["([11], 6, 55, 6, 3, 1)", packed.digest]


def test_unpickling_here_leaves_the_sessions_classes_alone(session):
    assert call(session(SESSION))[1] == 6
    edited = session("def helper(x, offset=0): return 50")
    assert session.names["State"]().double == 100
    assert call(edited)[1] == 100
    session("State.extra = 1; plan = lambda *_: State")
    kept = call(session(""))
    assert kept.extra == 1
    assert not hasattr(call(session("del State.extra")), "extra")


def test_the_global_generators_and_the_environment_are_the_workers_own(
    session, monkeypatch, caplog
):
    packed = session(SESSION + "plan = draw")
    monkeypatch.setenv("SESSION", "later")
    for seed in (1, 2):
        seed_globals(seed)
        expected = session.names["draw"](0, 0, 0, 0)
        seed_globals(seed)
        assert call(packed) == expected
    assert caplog.text == ""
    session("rng = np.random.default_rng(0); plan = lambda *_: rng.random()")
    assert "a random generator that was made outside it" in caplog.text


def test_functions_that_are_loaded_together_share_their_variables(session):
    setter = session("SIZES = []; LAST = 0\ndef plan(*_):\n global LAST; LAST = 7; SIZES.append(8)")
    getter, variables = session("plan = lambda *_: (LAST, SIZES)"), {}
    first, second = (each.load(ALGORITHM_ARGUMENTS, variables) for each in (setter, getter))
    first(0, 0, 0, 0)
    assert second() == (7, [8])
    assert session.names["LAST"] == 0


def test_what_a_factory_made_in_a_file_goes_by_its_name_there(tmp_path, monkeypatch):
    (tmp_path / "made.py").write_text("def make(k): return lambda *_: k\nplan = make(1)")
    monkeypatch.syspath_prepend(tmp_path)
    try:
        packed = pack(importlib.import_module("made").plan)
    finally:
        del sys.modules["made"]
    assert (packed.target, packed.pickled) == ("made.plan", b"")
