"""Tests that a kernel is never served stale machine code, and is cached wherever that is safe."""

import importlib
import subprocess
import sys
from typing import NamedTuple

import pytest
from numba import typeof
from numba.core.serialize import dumps
from numba.core.typing.templates import builtin_registry

from solver.common.cache import kernel_folder
from solver.kernels import caching, rng
from solver.kernels.fingerprint import Fingerprint
from solver.kernels.jit import entry_point, for_a_crew, replaceable
from tests.support import ROOT

IMPORTS = """
from typing import NamedTuple
import numba, numpy as np
from solver.kernels.jit import entry_point, inline, inline_early, kernel
"""
HELPER = "@kernel\ndef helper(x):\n    return x + {}\n"
MAIN = "@entry_point\ndef main(x):\n    return helper(x)\n"


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("HSATS_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache" / "kernels"


def notebook(*cells):
    """Run cells that have no file in a namespace of their own, and return that namespace."""
    namespace = {"__name__": "__main__"}
    for cell in (IMPORTS, *cells):
        exec(cell, namespace)
    return namespace


def outcome(kernel, *arguments):
    """Return a kernel's result, and whether its machine code came from the cache."""
    return kernel(*arguments), not kernel.stats.cache_misses


def import_afresh(folder, files):
    """Write modules, and import the last as a new process would. Leave none of them imported."""
    for name, source in files.items():
        path = folder / f"{name.replace('.', '/')}.py"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(IMPORTS + source)
    tops = {name.partition(".")[0] for name in files}
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        patch.setattr(sys, "dont_write_bytecode", True)
        for hidden in [each for each in sys.modules if each.partition(".")[0] in tops]:
            patch.delitem(sys.modules, hidden)
        for package in tops - files.keys():  # It hides any installed package of that name.
            (folder / package / "__init__.py").touch()
        module = importlib.import_module(name)
        for imported in [each for each in sys.modules if each.partition(".")[0] in tops]:
            del sys.modules[imported]
    return module


@pytest.mark.parametrize("package", ["", "hsats.", "mine.hsats.", "mine.lns."])
def test_an_edit_to_a_callee_in_another_file_takes_effect(package, tmp_path, cache):
    def run(added, folder):
        caller = f"from {package}callee import helper\n{MAIN}"
        files = {f"{package}callee": HELPER.format(added), f"{package}caller": caller}
        return outcome(import_afresh(tmp_path / folder, files).main, 0)

    assert run(1, "project") == (1, False)
    assert run(2, "project") == (2, False)
    assert run(1, "project") == (1, True)
    assert run(2, "the runner's copy") == (2, True)
    assert [folder.name.partition("-")[0] for folder in cache.iterdir()] == ["own"]


def test_an_edit_after_the_import_does_not_mislabel_the_old_code(tmp_path):
    old = import_afresh(tmp_path, {"single": HELPER.format(1) + MAIN})
    new = import_afresh(tmp_path, {"single": HELPER.format(2) + MAIN})
    assert (old.main(0), new.main(0)) == (1, 2)


CELLS = {
    "constant": "K = {}\n@kernel\ndef helper(x): return K",
    "array": "K = np.full(2000, 0); K[1000] = {}\n@kernel\ndef helper(x): return K[1000]",
    "tuple": "K = (0, {})\n@inline\ndef helper(x): return K[1]",
    "default": "@inline_early\ndef helper(x, k={}): return k",
    "closure": "helper = (lambda k: kernel(lambda x: k))({})",
    "nested function": "K = {}\n@kernel\ndef helper(x): return (lambda: K)()",
    "module": "m = type(np)('m'); m.m = m; m.K = {}\n@kernel\ndef helper(x): return m.K",
    "library function": "f = [np.floor, np.ceil][{} - 1]\n@kernel\ndef helper(x): return f(1.5)",
    "options": "helper = numba.njit(fastmath={} == 1)(lambda x: 1)",
    "many globals": "K = {}\n@kernel\ndef helper(x): return "
    + "".join(f"x.field{number}, " for number in range(300))
    + "K",
    "recursion": "@kernel\ndef helper(x): return helper(x - 1) if x else {}",
    "named tuple": "P = NamedTuple('P', [(n, int) for n in ['ab', 'ba'][{} - 1]])\n"
    "@kernel\ndef helper(x): return P(1, 2).a",
}


@pytest.mark.parametrize("cell", CELLS.values(), ids=CELLS)
def test_the_fingerprint_follows_all_that_is_compiled_in(cell):
    kernels = [notebook(cell.format(value), MAIN)["main"] for value in (1, 1, 2)]
    first, same, other = (Fingerprint(kernel, [typeof(0)]) for kernel in kernels)
    assert first.digest == same.digest != other.digest
    assert first.opaque == []


def test_running_a_cell_again_takes_effect_at_once_and_in_the_cache():
    cells = "@numba.njit\ndef inner(): return K", "@kernel\ndef helper(x): return inner()", MAIN
    session = notebook("K = 1", *cells)
    assert session["inner"]() == 1
    exec("K = 2", session)
    assert session["main"](0) == 2
    exec("K = 3", session)
    assert session["main"](0) == 3
    for value in (2, 3):
        assert outcome(notebook(f"K = {value}", *cells)["main"], 0) == (value, True)


def test_a_callee_that_numba_caches_itself_is_not_stale(tmp_path):
    caller = "from constants import K\n@numba.njit(cache=True)\ndef helper(x): return K\n" + MAIN
    for value in (1, 2):
        assert import_afresh(tmp_path, {"constants": f"K = {value}", "a": caller}).main(0) == value


def test_a_class_from_a_notebook_is_told_apart_by_its_fields():
    def run(fields):
        cell = f"P = NamedTuple('P', [(n, int) for n in {fields!r}])"
        session = notebook(cell, "@entry_point\ndef main(p): return p.a")
        session["main"](session["P"](1, 2))
        return outcome(session["main"], session["P"](1, 2))

    assert [run("ab"), run("ba"), run("ab")] == [(1, False), (2, False), (1, True)]


def test_code_that_cannot_be_followed_is_not_cached(cache, caplog):
    cell = "def helper(x): pass\nnumba.extending.overload(helper)(lambda x: lambda x: {})"
    assert [notebook(cell.format(value), MAIN)["main"](0) for value in (1, 2)] == [1, 2]
    assert (
        "compiles the kernel main anew, because the cache could not tell if helper" in caplog.text
    )
    assert not cache.exists()


def test_an_overload_of_a_library_function_turns_caching_off(cache, monkeypatch):
    for kind in ("functions", "globals"):
        monkeypatch.setattr(builtin_registry, kind, [*getattr(builtin_registry, kind)])
    cell = "@numba.extending.overload(np.einsum)\ndef einsum(x): return lambda x: x"
    assert notebook(cell, HELPER.format(1), MAIN)["main"](0) == 1
    assert not cache.exists()


def test_a_damaged_file_is_replaced(cache):
    assert outcome(notebook(HELPER.format(1), MAIN)["main"], 0) == (1, False)
    (path,) = cache.glob("*/*.kernel")
    path.write_bytes(path.read_bytes()[:100])
    assert outcome(notebook(HELPER.format(1), MAIN)["main"], 0) == (1, False)
    assert outcome(notebook(HELPER.format(1), MAIN)["main"], 0) == (1, True)


def test_a_patch_to_our_own_code_takes_effect_and_does_not_outlive_itself(monkeypatch):
    def draw():
        return outcome(entry_point(rng.random_below.py_func), rng.new_rng(0), 1000)

    usual, _ = draw()
    with monkeypatch.context() as patch:
        patch.setattr(rng, "uniform", notebook("half = inline(lambda rng: 0.5)")["half"])
        assert draw() == (500, False)
    assert draw() == (usual, True)
    assert len(list(kernel_folder("kernels").glob("*.kernel"))) == 2


def test_each_package_has_its_own_version_for_a_crew(monkeypatch):
    class Instance(NamedTuple):
        crew: object

    pay = replaceable(lambda instance: 0)

    def run(package, amount):
        def version(instance):
            return amount

        crew = NamedTuple("Crew", [("size", int)])  # noqa: UP014
        version.__module__ = crew.__module__ = f"{package}.crew"
        for_a_crew(pay)(version)
        return Instance(crew(1))

    main = entry_point(lambda instance: pay(instance))
    ours, theirs = run("ours", 1), run("theirs", 2)
    before = [Fingerprint(main, [typeof(each)]).digest for each in (Instance(None), ours, theirs)]
    assert [entry_point(main.py_func)(each) for each in (ours, theirs)] == [1, 2]
    run("theirs", 3)
    after = [Fingerprint(main, [typeof(each)]).digest for each in (Instance(None), ours, theirs)]
    assert [old == new for old, new in zip(before, after, strict=True)] == [True, True, False]


@pytest.mark.parametrize("module", ["hsats.rounds", "lns.ruin_recreate.annealing", "exact.cuts"])
def test_our_own_kernels_can_be_cached(module):
    members = vars(importlib.import_module(f"solver.{module}")).values()
    kernels = [each for each in members if isinstance(each, caching.CachedKernel)]
    assert {tuple(Fingerprint(kernel, []).opaque) for kernel in kernels} == {()}


def test_processes_share_the_compiling_of_a_kernel_that_is_sent_to_them():
    """Both compile a kernel of one name first, which the linker must not confuse later."""
    session = notebook(
        "def adding(k): return entry_point(lambda x: x + k)",
        "shared, one, two = adding(0), adding(1), adding(2)",
        "@entry_point\ndef both(x): return 10 * one(x) + two(x)",
    )
    code = (
        "import pickle, sys; own, shared = pickle.load(sys.stdin.buffer); own(0), shared(0); "
        "print(len(shared.stats.cache_misses))"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    workers = [subprocess.Popen([sys.executable, "-c", code], cwd=ROOT, **pipes) for _ in range(2)]
    for worker, name in zip(workers, ("one", "two"), strict=True):
        worker.stdin.write(dumps((session[name], session["shared"])))
        worker.stdin.flush()
    assert sorted(int(worker.communicate(timeout=300)[0]) for worker in workers) == [0, 1]
    assert session["both"](0) == 12
    assert outcome(session["one"], 0) == (1, True)
