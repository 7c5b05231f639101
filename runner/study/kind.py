"""What the runner needs to know about a kind of problem. `runner/problems/` has the two kinds.

The driver talks to a `ProblemKind`, which reads the instances and names the columns. Each process
that makes runs gets an `Evaluator`, which calls an algorithm, and checks and prices its solution.
A *source* is an instance as the driver has read it. It is sent to each worker only once.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from runner.config.schema import CaseConfig
from runner.study.runs import Case, Method, Run

if TYPE_CHECKING:  # A run process imports this module, and should start quickly.
    import pyarrow as pa

    from runner.study.building import Study
    from runner.study.rows import Rows
    from runner.user_code.bundle import Bundle
    from runner.user_code.inputs import Inputs

MEASURE_PREFIX = "measure."
WARM_UP_SECONDS = 0.1

Column = tuple[str, "pa.DataType"]
Values = dict[str, Any]
"""It holds the values of some columns of one run, by their names."""


class InfeasibleSolutionError(Exception):
    """The checker of a user's own problem has refused a solution, with this message."""


class Columns(NamedTuple):
    """The columns that a kind of problem adds to those that every run has."""

    settings: Sequence[Column] = ()
    """Those that are known before the run is made."""
    results: Sequence[Column] = ()
    stored_only: Sequence[Column] = ()
    """Further results, which the store keeps and runs.parquet leaves out."""
    exported_from: Mapping[str, str] = {}
    """For a column of runs.parquet, the stored column that fills it, if that is another."""
    optional: Collection[str] = ()
    """The names of those that an earlier format of the store lacks."""
    comparable: Sequence[str] = ()
    """The names of those that `compare` may choose."""
    of_baseline: Sequence[str] = ()
    """The names of those that the analysis is told for each of a study's baseline runs."""


class Evaluator(ABC):
    """Makes runs of one kind of problem in this process, and returns their result columns.

    A solution that breaks a rule raises an exception, which fails its run.
    """

    bundle: "Bundle | None" = None
    """The user's code that the kind itself needs. It is importable whenever a method is called."""

    def load_own_code(self, variables: Values) -> None:  # noqa: B027, as it is optional
        """Import the functions in `bundle`. `Function.load` explains `variables`."""

    def take_new_files(self) -> list[Path]:
        """Return the further files of the user's that it has read since the last call."""
        return []

    @abstractmethod
    def run_function(
        self, function: Callable[..., Any], parameters: Values, run: Run, source: Any
    ) -> Values:
        """Make a run with a user's function."""

    @abstractmethod
    def warm_up(
        self, function: Callable[..., Any], parameters: Values, run: Run, source: Any
    ) -> None:
        """Call a user's function briefly, so that it compiles whatever it needs."""

    @abstractmethod
    def run_program(self, command: Sequence[str], folder: Path, run: Run, source: Any) -> Values:
        """Make a run with a user's program, whose files are in `folder`."""

    # Only a kind that has built-in algorithms needs the rest.

    def is_loaded(self, algorithm: str, source: Any) -> bool:
        """Return whether a built-in algorithm is ready for runs on this source."""
        raise NotImplementedError

    def compile_notice(self, algorithm: str, source: Any) -> str:
        """Return what to tell the user if `load` will take long, and otherwise nothing."""
        raise NotImplementedError

    def load(self, algorithm: str, source: Any) -> None:
        """Get a built-in algorithm ready for runs on this source."""
        raise NotImplementedError

    def run_built_in(self, run: Run, source: Any) -> Values:
        """Make a run with a built-in algorithm that is loaded."""
        raise NotImplementedError


class ProblemKind(ABC):
    """A kind of problem, with the instances that one study has read. It can be pickled."""

    name: str
    """It is saved with the results, and tells the analysis how to speak of them."""
    columns: Columns
    sources: list[Any]
    new_evaluator: Callable[[], Evaluator]
    """It is pickled, and called in each process that makes runs."""
    num_groups = 1
    """The number of groups of cases. A built-in algorithm's defaults may differ between them."""

    @abstractmethod
    def add_case(self, config: CaseConfig) -> Case:
        """Return the case that a config describes, and read its instance if that is new."""

    @abstractmethod
    def check_method(self, method: Method, command: Sequence[str], case: Case) -> None:
        """Refuse a method that cannot take a case. `command` is empty unless it is a program."""

    @abstractmethod
    def references(self, rows: "Rows", best_known: str | None) -> dict[str, Any]:
        """Return the `kind` of reference for gaps, its `costs`, and `remarks` for the user."""

    @abstractmethod
    def instance_of(self, case: Case) -> str:
        """Return a case's instance as the key `instances` would name it."""

    @abstractmethod
    def add_inputs(self, inputs: "Inputs") -> None:
        """Add the files of the instances, and of any code of the user's that reads them."""

    def replay_command(self, study: "Study", run: Run) -> str | None:
        """Return a command of the kind's own that makes one run again, if it has one."""
        return None

    def notices(self) -> list[str]:
        """Return what the user should be told about the instances before the runs."""
        return []

    def closing_notices(self) -> list[str]:
        """Return what the user should be told about the instances after the tables."""
        return []

    def notes(self) -> dict[str, Any]:
        """Return what the analysis is told about the instances."""
        return {}

    def instances_table(self) -> "pa.Table | None":
        """Return the data with which the analysis draws solutions, if it can draw any."""
        return None

    # Only a kind that has built-in algorithms needs the rest.

    def built_in_code(self, algorithm: str, is_timed: bool) -> str:
        """Return the version of a built-in algorithm's code."""
        raise NotImplementedError

    def built_in_parameters(self, algorithm: str, given: Values, group: int) -> Values:
        """Check a built-in algorithm's parameters, and fill in its defaults for a group."""
        raise NotImplementedError

    def built_in_columns(self, method: Method) -> Values:
        """Return the parameters of a built-in algorithm as columns of runs.parquet."""
        raise NotImplementedError
