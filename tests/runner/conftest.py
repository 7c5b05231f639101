import shutil
import sys
from pathlib import Path

import pytest


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A user's working folder, with algorithms of their own."""
    shutil.copy(Path(__file__).with_name("own.py"), tmp_path)
    # A study that is built in this process imports them, which no later test may see.
    monkeypatch.setattr(sys, "path", sys.path.copy())
    yield tmp_path
    sys.modules.pop("own", None)
