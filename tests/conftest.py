"""Settings for all tests: no network, seeded property tests, and Solomon's files."""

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


@pytest.fixture
def solomon(monkeypatch):
    """Return the folder of Solomon's real files, and make their names resolve to it."""
    folders = [os.environ.get("HSATS_DATA"), "data/solomon", "../shared/solomon"]
    found = [ROOT / f for f in folders if f and (ROOT / f / "C104.txt").exists()]
    require("solomon", found, "Solomon's files are not in HSATS_DATA or data/solomon")
    monkeypatch.setenv("HSATS_DATA", str(found[0]))
    return found[0]
