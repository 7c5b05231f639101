"""The rules of the code's structure: which layer may import which, and who may print or exit."""

import ast
import re
from collections import Counter

import pytest

from tests.support import ROOT

PACKAGES = ("hsats", "solver", "runner", "analysis")


def modules_in(*folders):
    paths = [path for folder in folders for path in sorted((ROOT / folder).rglob("*.py"))]
    assert paths
    return {path.relative_to(ROOT).as_posix(): path.read_text("utf-8") for path in paths}


def imports(source):
    """Yield the full name of all that a module imports, so `from a import b` gives `a.b`."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "a relative import would escape these tests"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def imports_any(source, modules):
    prefixes = tuple(f"{module}." for module in modules)
    return any(f"{name}.".startswith(prefixes) for name in imports(source))


def importers(folder, *modules):
    return {path for path, source in modules_in(folder).items() if imports_any(source, modules)}


@pytest.mark.parametrize(
    ("source", "is_found"),
    [
        ("import solver.hsats", True),
        ("from solver import check, hsats as h", True),
        ("def f():\n    from solver.hsats.tabu import x", True),
        ("from solver import hsats_notes", False),
    ],
)
def test_every_form_of_import_is_seen(source, is_found):
    assert imports_any(source, ["solver.hsats"]) == is_found


def under(package, names):
    return [f"{package}.{name}" for name in names.split()]


ALGORITHMS = under("solver", "hsats lns exact algorithms solve")
FILES = under("solver", "files output read_problem read_plan save_plan")
ABOVE_EXECUTION = under("runner", "problems tuning study_run pipeline console cli from_python")
FORBIDDEN = {
    "solver": ["hsats", "runner", "analysis", "conf", "ray", "hydra", "omegaconf"],
    "solver/common": ["numba", "solver.model", "solver.kernels", *ALGORITHMS, *FILES],
    "solver/model": ["numba", "solver.kernels", *ALGORITHMS, *FILES],
    "solver/kernels": [*ALGORITHMS, *FILES],
    "solver/hsats": ["solver.lns", "solver.exact", *FILES],
    "solver/lns": ["solver.hsats", "solver.exact", *FILES],
    "solver/exact": ["solver.hsats", *FILES],
    "solver/output": ["solver.kernels", "solver.files", *ALGORITHMS],
    "solver/files": ["solver.kernels", "solver.output", *ALGORITHMS],
    "solver/files/tables": under("solver.files", "sheets matrices benchmarks"),
    "solver/files/sheets": under("solver.files", "matrices benchmarks"),
    "solver/files/matrices": under("solver.files", "sheet_problem benchmarks"),
    "analysis": ["hsats", "runner", "ray", "hydra", "numba", "solver.kernels", "solver.algorithms"],
    "runner/config": [*under("runner", "user_code study store execution"), *ABOVE_EXECUTION],
    "runner/user_code": [*under("runner", "study store execution"), *ABOVE_EXECUTION],
    "runner/study": [*under("runner", "store execution"), *ABOVE_EXECUTION],
    "runner/store": ["runner.execution", *ABOVE_EXECUTION],
    "runner/execution": ABOVE_EXECUTION,
}
ANALYSIS_LAYERS = ["runs", "measures", "statistics", "tables", "plots", "report"]
ANALYSIS_LAYERS += ["manuscript", "tuning", "paper"]
FORBIDDEN |= {
    f"analysis/{layer}": [f"analysis.{name}" for name in ANALYSIS_LAYERS[place + 1 :]]
    for place, layer in enumerate(ANALYSIS_LAYERS[:-1])
}


@pytest.mark.parametrize("folder", FORBIDDEN)
def test_imports_go_one_way(folder):
    assert importers(folder, *FORBIDDEN[folder]) == set()


def test_the_analysis_knows_the_algorithms_only_by_their_parameters():
    names = [name for source in modules_in("analysis").values() for name in imports(source)]
    assert all(".parameters." in name for name in names if name.startswith(tuple(ALGORITHMS)))


GENERIC_FOLDERS = [*under("runner", "study execution store tuning"), "analysis.statistics"]
GENERIC_MODULES = [
    *GENERIC_FOLDERS,
    *under(
        "runner", "user_code study_run config.keys config.schema config.tuning config.yaml_text"
    ),
    *under("analysis", "folder runs"),
    *under("solver", "common errors own_function trace_checks"),
    "runner.status.snapshots",
    "hsats.name_clashes",
]
ROUTING_WORDS = (
    r"(?i)(?<![a-z])(rout(e|es|ing)|technicians?|skills?|crews?|depots?|solomon)(?![a-z])"
)


@pytest.mark.parametrize("folder", GENERIC_FOLDERS)
def test_the_generic_folders_know_nothing_about_routing(folder):
    for path, source in modules_in(folder.replace(".", "/")).items():
        ours = [name for name in imports(source) if name.partition(".")[0] in PACKAGES]
        allowed = tuple(f"{module}." for module in GENERIC_MODULES)
        assert [name for name in ours if not name.startswith(allowed)] == [], path
        assert re.findall(ROUTING_WORDS, source) == [], path


def test_no_module_needs_the_bare_name_of_a_package():
    """A user's own solver.py may have that name, as hsats/name_clashes.py explains."""
    for path, source in modules_in(*PACKAGES).items():
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                assert not [a for a in node.names if a.name.partition(".")[0] in PACKAGES], path
            elif isinstance(node, ast.ImportFrom) and not path.startswith("hsats/"):
                assert node.module not in PACKAGES, path


def test_one_module_imports_ray():
    assert importers("runner", "ray") == {"runner/execution/ray_cluster/client.py"}


def test_one_module_joins_the_paper_to_the_rest_of_the_analysis():
    outside = {path for path in importers("analysis", "analysis.paper") if "/paper/" not in path}
    assert outside == {"analysis/publishing.py"}


COMMAND_LINES = {
    *(f"{package}/{name}.py" for package in PACKAGES for name in ("cli", "__main__")),
    "solver/common/commands.py",
    "runner/console.py",
    "runner/from_python.py",  # It shows progress if its caller has not set up logging.
    "runner/status_cli.py",
    "runner/store_cli.py",
    # These are the main programs of the processes that the runner starts.
    "runner/slurm_job.py",
    "runner/execution/run_server.py",
    "runner/execution/ray_cluster/client.py",
    "runner/execution/ray_cluster/node.py",
}
TERMINAL_NAMES = {"print", "exit", "quit", "SystemExit", "sys.exit", "os._exit", "os.abort"}
TERMINAL_NAMES |= {"sys.stdout.write", "sys.stderr.write", "sys.stdout.buffer", "sys.stderr.buffer"}
TERMINAL_NAMES |= {"signal.signal", "faulthandler.register", "logging.basicConfig"}
TERMINAL_MODULES = [
    *(path.removesuffix(".py").replace("/", ".") for path in COMMAND_LINES),
    *("rich.console", "rich.progress", "rich.print", "pprint", *TERMINAL_NAMES),
]


def uses_the_terminal(source):
    """Return whether a module prints, exits or sets a signal handler, or imports one that does."""
    for node in ast.walk(ast.parse(source)):
        used = node.func if isinstance(node, ast.Call) else getattr(node, "exc", None)
        if used and any(f"{ast.unparse(used)}.".startswith(f"{n}.") for n in TERMINAL_NAMES):
            return True
    return imports_any(source, TERMINAL_MODULES)


@pytest.mark.parametrize(
    "source",
    [
        "print(1)",
        "raise SystemExit",
        "sys.stderr.buffer.write(b'')",
        "from signal import signal",
        "from solver.common.commands import say",
    ],
)
def test_every_use_of_the_terminal_is_seen(source):
    assert uses_the_terminal(source)


def test_only_the_command_lines_print_exit_or_set_signal_handlers():
    users = {path for path, source in modules_in(*PACKAGES).items() if uses_the_terminal(source)}
    # `analysis.analyse` is the command as a function, so it prints what the command prints.
    # `import hsats` offers it and `run_study`.
    assert users - COMMAND_LINES == {"analysis/printing.py", "hsats/__init__.py"}


def test_a_folder_holds_about_a_dozen_modules_at_most():
    counts = Counter(path.rpartition("/")[0] for path in modules_in(*PACKAGES))
    assert {folder: count for folder, count in counts.items() if count > 14} == {}
