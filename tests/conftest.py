"""Settings for all tests: their order, no network, seeded property tests, and Solomon's files."""

import gc
import os

import pytest
from hypothesis import HealthCheck, settings

from tests.support import ROOT, require

os.environ["HSATS_OFFLINE"] = "1"
os.environ.pop("HSATS_MIRROR", None)
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")
gc.set_threshold(50_000)  # With so many objects in one process, frequent collections are costly.

FIRST = ("tests/solver/hsats/", "tests/solver/", "tests/test_manual.py")
"""These tests start first, in this order, since they compile kernels or take longest.

Those of HSATS's parts reuse its kernels, but only in the process that has compiled them.
"""


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: [not item.nodeid.startswith(prefix) for prefix in FIRST])


@pytest.fixture
def solomon(monkeypatch):
    """Return the folder of Solomon's real files, and make their names resolve to it."""
    folders = [os.environ.get("HSATS_DATA"), "data/solomon", "../shared/solomon"]
    found = [ROOT / f for f in folders if f and (ROOT / f / "C104.txt").exists()]
    require("solomon", found, "Solomon's files are not in HSATS_DATA or data/solomon")
    monkeypatch.setenv("HSATS_DATA", str(found[0]))
    return found[0]
