"""A user's own problem as the driver sees it: its two functions, and its instances' files."""

import hashlib
import json
import math
import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow as pa

from runner.config.schema import CaseConfig, Objective, ProblemConfig
from runner.problems.best_known import NotUsableError, best_known_costs
from runner.problems.names import InstanceNames
from runner.problems.own.evaluator import (
    CHECK_ARGUMENTS,
    READ_ARGUMENTS,
    InstanceFiles,
    OwnEvaluator,
)
from runner.study.kind import Columns, ProblemKind
from runner.study.rows import Rows
from runner.study.runs import Case, Method
from runner.user_code.algorithms import refused_if_it_fails
from runner.user_code.bundle import Bundle, short_hash
from runner.user_code.files import MAX_DEPENDS_MB, File, dependencies
from runner.user_code.functions import Function, function_named
from runner.user_code.inputs import Inputs
from runner.user_code.opened import files_opened
from solver.common.paths import expand_home, is_file
from solver.errors import InputError
from solver.programs.command import check_placeholders

_BY_DIRECTION = [
    ("bound", pa.float64()),
    ("warning", pa.string()),
    ("trace_iterations", pa.list_(pa.int64())),
    ("trace_costs", pa.list_(pa.float64())),
    ("trace_seconds", pa.list_(pa.float64())),
]
"""The store has these twice. Those that start with `rising_` hold if the cost is maximised."""


class OwnProblem(ProblemKind):
    """The `ProblemKind` of the keys `problem.read` and `problem.check`, which describes it."""

    name = "own"

    def __init__(self, config: ProblemConfig, objective: Objective) -> None:
        """Collect the two functions, so that a broken one is refused at once."""
        self._read, read_bundle = _collect("problem.read", config.read, READ_ARGUMENTS)
        check, check_bundle = _collect("problem.check", config.check, CHECK_ARGUMENTS)
        self._check = check
        self._bundle = read_bundle.joined(check_bundle)
        self._code_digest = self._read.identity, check.identity, self._bundle.file_digests
        self.new_evaluator = partial(OwnEvaluator, self._read, check, self._bundle)
        self.sources, self._names = [], InstanceNames()
        self._cases: dict[str, Case] = {}
        is_rising = objective == Objective("cost", maximise=True)
        self.columns = Columns(
            results=[("solution", pa.string())],
            stored_only=[(f"rising_{name}", kind) for name, kind in _BY_DIRECTION],
            exported_from={name: f"rising_{name}" for name, _ in _BY_DIRECTION if is_rising},
        )

    def add_case(self, config: CaseConfig) -> Case:
        if config.instance not in self._cases:
            source = self._read_instance(config.instance)
            file = source.folder / source.main
            name = self._names.reserve(file.stem, config.instance, file)
            # A reader may go by a file's name, so that counts too, though its folder does not.
            contents = [
                (Path(path).name, hashlib.sha256(each.content).hexdigest())
                for path, each in source.files.items()
            ]
            digest = short_hash((self._code_digest, contents))
            self._cases[config.instance] = Case(len(self.sources), digest, {"instance": name}, name)
            self.sources.append(source)
        return self._cases[config.instance]

    def check_method(self, method: Method, command: Sequence[str], case: Case) -> None:
        if command:
            key, given = f"algorithms.{method.algorithm}._command_", json.loads(method.parameters)
            check_placeholders(key, command, ["instance"], given, method.time_limit)

    def references(self, rows: Rows, best_known: str | None) -> dict[str, Any]:
        none: dict[str, Any] = {"kind": "study", "costs": [], "remarks": []}
        if best_known is None:
            return none
        cases = list(dict.fromkeys(rows.array["case"]))
        files = {case: Path(self.instance_of(case)).name for case in cases}
        try:
            costs = best_known_costs(best_known, [(c, None) for c in cases], files, -math.inf)
        except NotUsableError as reason:
            return none | {"remarks": [str(reason)]}
        listed = [{"instance": c.name, "cost": cost} for c, cost in zip(cases, costs, strict=True)]
        return none | {"kind": "best_known", "costs": listed}

    def instance_of(self, case: Case) -> str:
        return list(self._cases)[case.source]

    def add_inputs(self, inputs: Inputs) -> None:
        inputs.add_bundle(self._bundle)
        inputs.add_function("problem.read", self._read)
        inputs.add_function("problem.check", self._check)
        for source in self.sources:
            inputs.folders.add(source.folder)
            for name, file in source.files.items():
                inputs.add(source.folder / name, file.content, is_data=True)

    def notes(self) -> dict[str, Any]:
        versions = {case.name: case.digest for case in self._cases.values()}
        return {"origins": self._names.origins(), "instance_versions": versions}

    def _read_instance(self, instance: str) -> InstanceFiles:
        """Have `problem.read` read an instance, and return all the files that it needed."""
        path = Path(os.path.normpath(expand_home(instance).absolute()))
        if not is_file(path):
            raise InputError(f"instances: there is no file {instance}.", file=path)
        _check_size(instance, [path])
        content = path.read_bytes()
        # The code is loaded afresh, or a cache in it would hide a file from all but one instance.
        with (
            refused_if_it_fails(f"problem.read cannot read {instance}", path),
            self._bundle.importable(self._bundle.files_folder(), {}),
        ):
            read = self._read.load(READ_ARGUMENTS, {})
            with files_opened(path.parent) as opened:
                if read(path) is None:
                    raise TypeError("it returned None instead of the instance")
        others = sorted({each for each in opened.inputs if each.suffix != ".py"} - {path})
        _check_size(instance, [path, *others])
        folder = Path(os.path.commonpath([each.parent for each in (path, *others)]))
        contents = {path: content} | {other: other.read_bytes() for other in others}
        files = {str(p.relative_to(folder)): File(text, False) for p, text in contents.items()}
        return InstanceFiles(folder, str(path.relative_to(folder)), files)


def _collect(key: str, target: str, arguments: Sequence[str]) -> tuple[Function, Bundle]:
    """Return one of the problem's functions, with its modules and the data that they import."""
    with refused_if_it_fails(f"{key}: cannot load {target}"):
        function = function_named(target)
        bundle = Bundle.of(function, is_new_style=True)
        with bundle.importable(bundle.files_folder(), {}), files_opened() as opened:
            function.load(arguments, {})
    data = [str(path) for path in opened.inputs if path.suffix != ".py"]
    return function, replace(bundle, depends=dependencies(key, data, bundle.folder))


def _check_size(instance: str, paths: list[Path]) -> None:
    if sum(path.stat().st_size for path in paths) > MAX_DEPENDS_MB * 2**20:
        raise InputError(
            f"{instance}: an instance's files are sent to every worker, and these are above the "
            f"limit of {MAX_DEPENDS_MB} MB.",
            file=paths[0],
        )
