"""Fixtures for the runner's tests."""

import shutil
from pathlib import Path

import pytest


@pytest.fixture
def folder(tmp_path):
    """Return a user's working folder, which holds the algorithm in own.py."""
    shutil.copy(Path(__file__).with_name("own.py"), tmp_path)
    return tmp_path
