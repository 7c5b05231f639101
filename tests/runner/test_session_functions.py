"""The hash of a function from a notebook or a script: what changes it, and what must not."""

import pickle
import subprocess
import sys
from types import ModuleType

import pytest

from runner.user_code.functions import pack
from tests.support import ROOT

SESSION = '''
import dataclasses, enum, functools, re
import numpy as np

LIMIT, TABLE, NAMES, PATTERN = 10, np.arange(3), {"a", "b", "c"}, re.compile("a+")
runs = unused = 1

class Mode(enum.Enum):
    FAST = 1

@dataclasses.dataclass
class State:
    size: int = 2

    @property
    def double(self):
        return helper(2) * self.size

def helper(x, offset=1):
    """Add the offset."""
    return x + offset  # A comment.

@functools.cache
def fibonacci(n):
    return n if n < 2 else fibonacci(n - 1) + fibonacci(n - 2)

def scaled(factor):
    return lambda x: factor * x

triple = scaled(3)

def plan(problem, parameters, seed, stop):
    sizes = [len(name) + LIMIT for name in NAMES if PATTERN.match(name)]
    hasattr(problem, "runs") and problem.runs
    return sizes, State().double, fibonacci(10), triple(2), int(TABLE.sum()), Mode.FAST.value
'''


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
print(pickle.loads(sys.stdin.buffer.read())(0, 0, 0, 0))
exec({SESSION!r})
print(pack(plan).digest)
"""
    command, options = [sys.executable, "-c", script], {"cwd": ROOT, "input": packed.pickled}
    lines = subprocess.check_output(command, **options).decode().splitlines()
    assert lines == ["([11], 6, 55, 6, 3, 1)", packed.digest]


def test_unpickling_here_leaves_the_sessions_classes_alone(session):
    assert pickle.loads(session(SESSION).pickled)(0, 0, 0, 0)[1] == 6
    edited = session("def helper(x): return 50")
    assert session.names["State"]().double == 100
    assert pickle.loads(edited.pickled)(0, 0, 0, 0)[1] == 100
