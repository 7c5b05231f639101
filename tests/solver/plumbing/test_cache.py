from solver.plumbing.cache import cache_folder
from solver.plumbing.sources import code_digest


def test_only_code_changes_a_digest():
    digest = code_digest("def f(x):\n    return x + 1\n")
    assert code_digest('"""Doc."""\ndef f( x ):\n  "Doc."\n  return (x+1)  # why\n') == digest
    assert code_digest("def f(x):\n    return x + 2\n") != digest
    assert code_digest("def f(x):\n    return x + 1.0\n") != digest


def test_a_cache_that_cannot_be_made_falls_back(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("HSATS_CACHE", str(tmp_path / "file" / "cache"))
    assert cache_folder().is_dir()
