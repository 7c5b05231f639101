"""Tests of the cache of compiled kernels, and of the hash of source code."""

import errno
import os
import subprocess
import sys

from solver.common.cache import cache_folder, compile_once, is_compiled
from solver.common.sources import code_digest
from tests.support import ROOT


def test_only_code_changes_a_digest():
    digest = code_digest("def f(x):\n    return x + 1\n")
    assert code_digest('"""Doc."""\ndef f( x ):\n  "Doc."\n  return (x+1)  # why\n') == digest
    assert code_digest("def f(x):\n    return x + 2\n") != digest
    assert code_digest("def f(x):\n    return x + 1.0\n") != digest


def test_a_cache_that_cannot_be_made_falls_back(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("HSATS_CACHE", str(tmp_path / "file" / "cache"))
    assert cache_folder().is_dir()


def test_compiling_needs_no_locks(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setenv("HSATS_CACHE", str(tmp_path))
    monkeypatch.setattr("fcntl.flock", refuse)
    with compile_once("lns"):
        assert not is_compiled("lns")
    assert is_compiled("lns")


def test_each_type_of_processor_has_its_own_kernels():
    code = "from solver.common.cache import kernel_folder; print(kernel_folder('lns'))"
    folders = [
        subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, env=os.environ | cpu)
        for cpu in ({}, {}, {"NUMBA_CPU_NAME": "generic"}, {"NUMBA_CPU_FEATURES": "-avx2"})
    ]
    assert folders[0] == folders[1]
    assert len(set(folders)) == 3
