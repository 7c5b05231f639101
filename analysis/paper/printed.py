"""The numbers that the paper printed, mistakes included, and a list of those mistakes."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import pandas as pd

from analysis.paper.descriptions import TableSpec
from analysis.runs.labels import setting_labels

ALGORITHM_NAMES = {"ls": "LS", "ls_sa": "LS-SA", "hsats": "HSATS"}
"""The names of the paper's three algorithms in a sentence."""
ALL_SKILL_SALARY = 300.0
"""The salary of a technician who holds all three skills."""
CHOSEN = {
    "no_impr": 10,
    "rand": 0.1,
    "tabu_length": 20,
    "t0": 10,
    "alpha": 0.999,
    "ph": 0.3,
    "pl": 0.1,
}
"""The values that the paper chooses for HSATS's parameters."""
TYPE_NUMBERS = {"A": 1, "B": 2, "C": 3, "AB": 4, "BC": 5, "AC": 6, "ABC": 7}
"""The number that the paper's Table 1 gives each technician type, by its skills."""
ROUTE_TOTALS = {8: (822.84, 3000, 3822.84), 9: (1241.87, 2300, 3541.87)}
"""The path length, salary and total cost of the plans in Tables 8 and 9."""
MIXED_UP_ROWS = ("R101", "R102", "R103", "RC101", "RC102", "RC103")
"""The instances whose rows in Table 10 are mixed up, and so cannot be compared with ours."""


@cache
def printed(name: str) -> pd.DataFrame:
    """Return one of the CSV files of the paper's numbers. The frame is shared, so do not change it.

    "cells" has the statistics of Tables 3 to 7 and 10 to 12, "baselines" the reference plans of
    Tables 10 and 11, and "routes" the routes of Tables 8 and 9.
    """
    return pd.read_csv(Path(__file__).with_name(f"{name}.csv"))


def printed_table(number: int) -> pd.DataFrame:
    """Return the printed statistics of one table, with a row for each instance and setting."""
    return printed("cells").query(f"table == {number}")


def printed_by_setting(table: TableSpec) -> pd.DataFrame:
    """Return the printed statistics of one table, indexed by labels such as `tabu_length=20`."""
    rows = printed_table(table.number)
    return rows.set_axis(setting_labels(rows[list(table.compared)]))


@dataclass(frozen=True)
class Erratum:
    """A mistake or an omission in one of the paper's tables.

    It concerns the `columns` of those rows that have one of the listed values under each key of
    `rows`. With no `columns`, it is a note on the table as a whole.
    """

    table: int
    text: str
    rows: Mapping[str, Collection[object]] = field(default_factory=dict)
    columns: tuple[str, ...] = ()

    def marks(self, table: int, column: str, row: Mapping[str, object]) -> bool:
        """Return whether this erratum concerns the cell in this table, column and row."""
        in_row = all(row.get(key) in values for key, values in self.rows.items())
        return self.table == table and column in self.columns and in_row


ERRATA = (
    Erratum(
        3,
        "The first C.V. is printed as 0.016; its S.D. and mean give 0.0017.",
        rows={"no_impr": (0,)},
        columns=("cv",),
    ),
    Erratum(6, "The paper's text swaps the two chosen values. T0 = 10 and α = 0.999 are meant."),
    Erratum(7, "The paper's axes have no labels. Its text fits only with Ph across and Pl down."),
    Erratum(8, "Capacity is ignored: one printed route carries 250, against Solomon's 200."),
    Erratum(
        10,
        "The rows R101 to R103 and RC101 to RC103 are mixed up: R101's best, 1215.90, is far below "
        "the shortest known plan, 1642.88. They are no target.",
        rows={"instance": MIXED_UP_ROWS},
        columns=("best", "mean", "cv"),
    ),
    Erratum(
        10,
        "R102's length, 1648.12, is 1486.12 with two digits swapped.",
        rows={"instance": ("R102",)},
        columns=("known_length",),
    ),
    Erratum(
        10,
        "Six p-values below 0.05 do not follow from their t, which gives 0.06 to 0.10 with 58 "
        "degrees of freedom.",
        rows={"instance": ("C101", "R101", "RC102", "R202", "R203", "RC201")},
        columns=("p",),
    ),
    Erratum(
        11,
        "Non multi-skill: R102 carries Table 10's swapped digits. RC202 and RC203 are not Table "
        "10's salary plus length, which gives 2567.09 and 2249.62.",
        rows={"instance": ("R102", "RC202", "RC203")},
        columns=("non_multi_skill",),
    ),
    Erratum(
        11,
        "The same runs differ in Tables 11 and 12: in C103's C.V., in RC202, and in the times.",
        rows={"instance": ("C103", "RC202"), "algorithm": ("hsats",)},
        columns=("cv",),
    ),
    Erratum(
        12,
        "C201 to C203 are printed with one cost for k = 3, 4 and 5, which 100 a skill rules out: "
        "three routes that each need every skill cost 300 more for each further skill. We pay 100 "
        "a skill throughout, so our k = 4 and 5 are dearer.",
        rows={"instance": ("C201", "C202", "C203")},
        columns=("best", "mean"),
    ),
)
