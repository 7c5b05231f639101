"""Describes the layout of each of the paper's tables. To add a table, add it to `TABLE_SPECS`.

A factor is something that the table's sweep varies, such as a parameter or the instance.
"""

from dataclasses import dataclass
from typing import Any

from analysis.tables.table import BEST, CV, MEAN, SECONDS, TECHNICIANS, Column


@dataclass(frozen=True)
class TableSpec:
    """The layout of one of the paper's tables of costs, and the sweep whose runs fill it."""

    number: int
    sweep: str
    title: str
    rows: tuple[str, ...]
    """The factors that go down the side."""
    favoured: dict[str, Any]
    """The setting that the paper favours, as its value of each factor that is compared."""
    columns: tuple[Column, ...] = (BEST, MEAN, CV)
    """The statistics that are shown for each setting."""
    across: str | None = None
    """The factor that gets a group of `columns` for each of its values."""
    leading: tuple[Column, ...] = ()
    """Columns before those groups, with one figure for each row."""
    trailing: tuple[Column, ...] = ()
    """Columns after those groups, with figures of the favoured setting."""
    notes: tuple[str, ...] = ()
    claim: str = ""
    """The start of the text of the table's main claim."""
    has_budget: bool = False
    """Whether it shows the runs' costs at the paper's iteration budget, where that applies."""

    @property
    def compared(self) -> tuple[str, ...]:
        """The factors whose settings are tested against each other."""
        return tuple(self.favoured)


@dataclass(frozen=True)
class RouteTableSpec:
    """One of the paper's two tables that list the routes of a single plan."""

    number: int
    sweep: str
    title: str
    with_skills: bool
    claim: str = ""
    """The start of the text of the table's main claim, if it has one."""


PRECISE_COLUMNS = (
    Column("best", "Best", ".4f"),
    Column("mean", "Mean", ".4f"),
    Column("sd", "S.D.", ".6f"),
    Column("cv", "C.V.", ".6f"),
)
ALGORITHMS_NOTE = (
    "LS is local search, LS-SA adds simulated annealing, and HSATS, the paper's algorithm, adds "
    "tabu search to that."
)
DRAWS_NOTE = (
    "Each run draws the tasks' skills at random, and the paper's draws are not published. So "
    "compare the means: a best is only the luckiest draw."
)


def _one_parameter(number: int, name: str, title: str, chosen: float, claim: str) -> TableSpec:
    """Describe a table with a row for each value of the parameter, and sweep, called `name`."""
    return TableSpec(
        number, name, title, (name,), {name: chosen}, PRECISE_COLUMNS, claim=claim, has_budget=True
    )


TABLE_SPECS: tuple[TableSpec | RouteTableSpec, ...] = (
    _one_parameter(3, "no_impr", "Path length by no_impr", 10, "no_impr = 10 is best"),
    _one_parameter(4, "rand", "Path length by removal probability", 0.1, "rand = 0.1 is best"),
    _one_parameter(
        5, "tabu_length", "Path length by tabu length", 20, "A tabu length of 20 is best"
    ),
    TableSpec(
        6,
        "t0_alpha",
        "Path length by starting temperature and cooling",
        rows=("alpha",),
        across="t0",
        favoured={"t0": 10, "alpha": 0.999},
        claim="T0 = 10 with α = 0.999 is best",
        has_budget=True,
    ),
    TableSpec(
        7,
        "ph_pl",
        "Total cost by the two thresholds of 2RE",
        rows=("pl",),
        across="ph",
        favoured={"ph": 0.3, "pl": 0.1},
        claim="Cost rises with Pl",
        notes=(DRAWS_NOTE,),
    ),
    RouteTableSpec(8, "example", "The shortest plan, with all-skill technicians", False),
    RouteTableSpec(
        9,
        "example",
        "The cheapest plan with a mixed crew",
        True,
        "Mixed crews cost less than all-skill ones",
    ),
    TableSpec(
        10,
        "path_length",
        "Path length by algorithm",
        rows=("instance",),
        across="algorithm",
        favoured={"algorithm": "hsats"},
        claim="HSATS finds shorter plans than LS-SA",
        leading=(
            Column("known_salary", "Salary", ".0f"),
            Column("known_length", "Length", ".2f"),
        ),
        trailing=(Column("t", "t", ".3f"), Column("p", "p", ".3f")),
        notes=(
            "Salary and Length are the paper's reference plans, which respect capacity and use "
            "the fewest vehicles; ours need do neither.",
            "t and p: Student's two-tailed test of hsats against ls_sa. Where every run has one "
            "cost, t is 0 and p is 1.",
        ),
    ),
    TableSpec(
        11,
        "total_cost",
        "Total cost by algorithm",
        rows=("instance",),
        across="algorithm",
        favoured={"algorithm": "hsats"},
        claim="HSATS finds cheaper plans than LS-SA",
        leading=(
            Column("non_multi_skill", "Non multi-skill", ".2f"),
            Column("like_for_like", "Like for like", ".2f"),
        ),
        trailing=(TECHNICIANS, SECONDS),
        notes=(
            "Non multi-skill is Table 10's published length plus 300 a technician. Like for like "
            "is the mean of our own hsats plans of Table 10 at 300 a technician, if sweep="
            "path_length is in the store. Neither baseline was optimised for salary, so both "
            "overstate the saving. sweep=crews measures it fairly.",
            "Here ls and ls_sa lack HSATS's rule that holds a route's new technician type for some "
            "rounds. sweep=ablation runs them with it too.",
            "Technicians and time are the means of hsats.",
            DRAWS_NOTE,
        ),
    ),
    TableSpec(
        12,
        "skill_count",
        "Total cost by number of skills",
        rows=("instance",),
        across="k",
        columns=(BEST, MEAN, CV, SECONDS),
        favoured={"k": 3},
        claim="More skills add little time",
        notes=(DRAWS_NOTE,),
    ),
)

PARAMETER_MEANINGS = {
    "no_impr": "the number of iterations with no gain after which the search returns to its best",
    "rand": "the probability that a task is removed and inserted anew in an iteration",
    "tabu_length": "the number of iterations for which a move may not be undone",
    "t0": "the starting temperature of the annealing",
    "alpha": "the factor by which the temperature falls",
    "ph": "the threshold for giving a route more skills, where higher means less often",
    "pl": "the threshold for giving a route fewer skills, where higher means less often",
    "k": "the number of skills",
}
"""What each factor of the tables is, as the end of a sentence that begins with its name."""

PARAMETER_TABLES = {t.sweep: t for t in TABLE_SPECS if isinstance(t, TableSpec) and t.has_budget}
"""Tables 3 to 6, by the names of their sweeps."""
