"""The routing problem: a depot, tasks with time windows and skills, and the costs of a plan.

In the paper's problem (section 2.1), any number of technicians can be *hired*, each with the skills
that their route needs. A problem may instead have a *given crew*, which is a fixed roster. A *site*
is the depot or a task, and a *place* is a site or a technician's home.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from solver.errors import InputError, Message, Option, unknown_name
from solver.model.digest import problem_digest
from solver.model.parameters import Keyword, Range
from solver.model.technicians import (
    DRAW,
    MAX_CREW,
    MAX_SKILLS,
    SKILL_COUNT,
    Technician,
    drawn_skill,
    lettered_names,
    skill_numbers,
)

if TYPE_CHECKING:
    import numpy as np

MAX_TASKS = 5000
PAY_PER_SKILL = 100.0
"""What a skill adds to a salary, unless the user says otherwise."""
LATE_TOLERANCE = 1e-6
"""How far a time or a load may pass its limit, to allow for rounding errors."""
EARTH_RADIUS_KM = 6371.0088
ROUNDINGS = ("none", "trunc1")
MONEY = Range(0, 10**12)
SKILLS_HELD = Range(1, MAX_SKILLS, whole=True)
SPEED = Range(0.001, 10**6)


@dataclass(frozen=True)
class Site:
    """The depot, a task or a technician's home. The last four attributes need a given crew.

    Attributes:
        id: The name that the user knows it by.
        x: The x coordinate, or the longitude.
        y: The y coordinate, or the latitude.
        open: The earliest start of the work. For the depot, the earliest departure.
        close: The latest start of the work. For the depot, the latest return.
        service: How long the work takes.
        skills: The skills that it needs, as a bit mask over the problem's `skill_names`.
        demand: How much of a technician's capacity it takes.
        levels: The level that it needs of each of its skills, in their order. If empty, all are 1.
        penalty: The cost of leaving it out. If infinite, it must be done.
        technicians: The ids of the only technicians who may do it, or None if anyone may.
        more_windows: Further (open, close) windows in which the work may start.
    """

    id: str
    x: float
    y: float
    open: float = 0.0
    close: float = math.inf
    service: float = 0.0
    skills: int = 0
    demand: float = 0.0
    levels: tuple[int, ...] = ()
    penalty: float = math.inf
    technicians: tuple[str, ...] | None = None
    more_windows: tuple[tuple[float, float], ...] = ()

    @property
    def windows(self) -> list[tuple[float, float]]:
        """All the (open, close) windows, in order of time."""
        return sorted([(self.open, self.close), *self.more_windows])

    @property
    def last_close(self) -> float:
        """The latest start in any of the windows."""
        return max(close for _, close in self.windows) if self.more_windows else self.close

    def earliest_start(self, arrival: float) -> float:
        """Return when work can start, or the arrival itself if every window has closed by then."""
        if not self.more_windows:
            return max(arrival, self.open)
        openings = (opens for opens, closes in self.windows if arrival <= closes + LATE_TOLERANCE)
        return max(arrival, next(openings, arrival))

    def admits(self, technician: Technician) -> bool:
        """Return whether the task's list of `technicians`, if it has one, includes this one."""
        return self.technicians is None or technician.id in self.technicians


@dataclass(frozen=True, eq=False)
class Problem:
    """A routing problem, usually made by `read_problem`.

    A plan costs its technicians' pay, plus `travel_price` times its travel, plus the penalties of
    any jobs that it leaves out.

    Attributes:
        name: The name to show in messages and outputs.
        sites: The depot and then the tasks, so that `sites[i]` is task number i.
        skill_names: The names of the skills. Skill n is bit n of a mask.
        skill_pay: What each skill adds to a hired technician's salary.
        base_pay: A hired technician's salary before any skill.
        travel_price: The cost of one unit of travel time.
        capacity: The most demand that a hired technician can carry.
        rounding: `none`, or `trunc1` to truncate each travel time to one decimal.
        speed: The speed in km/h. If set, x is a longitude, y a latitude, and travel is in minutes.
        matrix: Travel times between `places`, from row to column, and infinite where there is no
            road. If set, the coordinates are only drawn, and may be NaN.
        clock_times: Whether times are shown as clock times rather than as numbers.
        on_globe: Whether x and y are drawn as longitude and latitude.
        files: The files that it was read from, which no output may overwrite.
        max_skills: The most skills that a hired technician may hold, or None for no limit.
        understood: Lines of text that say how its file was read, and what of it was not used.
        warnings: Lines of text that say what is implausible in its file.
        crew: The given technicians, or None if all technicians are hired.
        homes: The places other than the depot where the crew's days start or end.
        hire: Whether technicians may be hired beside the given crew.
        first_node: The number of task 1 in a .sol file, which counts a VRPLIB file's depots too.

    Raises:
        InputError: If a value is out of range, or the values do not fit together.
    """

    name: str
    sites: tuple[Site, ...] = field(repr=False)
    skill_names: tuple[str, ...] = ()
    skill_pay: tuple[float, ...] = ()
    base_pay: float = 0.0
    travel_price: float = 1.0
    capacity: float = math.inf
    rounding: str = "none"
    speed: float | None = None
    matrix: "np.ndarray | None" = field(default=None, repr=False)
    clock_times: bool = False
    on_globe: bool = False
    files: tuple[Path, ...] = ()
    max_skills: int | None = None
    understood: tuple[str, ...] = field(default=(), repr=False)
    warnings: tuple[str, ...] = field(default=(), repr=False)
    crew: tuple[Technician, ...] | None = field(default=None, repr=False)
    homes: tuple[Site, ...] = field(default=(), repr=False)
    hire: bool = False
    first_node: int = 1

    @property
    def num_tasks(self) -> int:
        """The number of tasks, which excludes the depot."""
        return len(self.sites) - 1

    @property
    def most_skills(self) -> int:
        """How many skills a hired technician can hold: `max_skills`, or all that there are."""
        return min(int(self.max_skills or MAX_SKILLS), len(self.skill_names))

    @cached_property
    def places(self) -> tuple[Site, ...]:
        """The sites and then the homes, as `travel` and the matrix number them."""
        return self.sites + self.homes if self.homes else self.sites

    @cached_property
    def newcomer(self) -> Technician:
        """The stand-in for every hired technician, whose skills and pay follow from the route."""
        depot = self.sites[0]
        return Technician("", open=depot.open, close=depot.close, capacity=self.capacity)

    @cached_property
    def _crew_by_name(self) -> dict[str | None, Technician]:
        return {member.id: member for member in self.crew or ()}

    def technician_named(self, name: str | None) -> Technician:
        """Return the crew's member of this name, or `newcomer` if the crew has no such member."""
        return self._crew_by_name.get(name) or self.newcomer

    driver = technician_named  # This name is public too, so it must keep working.

    def skills_for(self, tasks: Iterable[int]) -> int:
        """Return the bit mask of all the skills that these tasks need."""
        needed = 0
        for task in tasks:
            needed |= self.sites[task].skills
        return needed

    def needs(self, tasks: Sequence[int]) -> dict[str, int]:
        """Return the level of each skill, by name, that it takes to do all these tasks."""
        levels = dict.fromkeys(skill_numbers(self.skills_for(tasks)), 1)
        for site in (self.sites[task] for task in tasks if self.crew):
            for skill, level in zip(skill_numbers(site.skills), site.levels, strict=False):
                levels[skill] = max(levels[skill], level)
        return {self.skill_names[skill]: level for skill, level in levels.items()}

    def travel(self, origin: int, destination: int) -> float:
        """Return the travel time, which is also the distance, between two numbers of `places`."""
        a, b = self.places[origin], self.places[destination]
        if self.matrix is not None:
            time = float(self.matrix[origin, destination])
        elif self.speed is not None:
            time = _great_circle_km(a, b) * 60 / self.speed
        else:
            time = math.sqrt((a.x - b.x) * (a.x - b.x) + (a.y - b.y) * (a.y - b.y))
        is_truncated = self.rounding == "trunc1" and time < math.inf
        return math.floor(time * 10 + 1e-9) / 10 if is_truncated else time

    def salary(self, skills: int) -> float:
        """Return the pay of a hired technician who holds the skills of a bit mask."""
        return self.base_pay + sum(self.skill_pay[skill] for skill in skill_numbers(skills))

    def first_tasks(self, count: int) -> "Problem":
        """Return the same problem with only its first `count` tasks."""
        Range(0, self.num_tasks, whole=True).check(Keyword("tasks"), count)
        size = int(count) + 1
        kept = [*range(size), *range(len(self.sites), len(self.places))]
        matrix = None if self.matrix is None else self.matrix[kept][:, kept]
        # The homes follow the sites, so their numbers change.
        new_numbers: dict[int | None, int] = {old: new for new, old in enumerate(kept)}
        crew = self.crew and tuple(
            replace(each, start=new_numbers[each.start], end=new_numbers.get(each.end))
            for each in self.crew
        )
        return replace(self, sites=self.sites[:size], matrix=matrix, crew=crew)

    def with_drawn_skills(self, k: int, draw: int = 0) -> "Problem":
        """Return the problem with each task needing one of `k` skills, chosen at random.

        The number `draw` fixes the choice. A problem that has skills already is returned as it is.
        """
        k = int(SKILL_COUNT.check(Keyword("skills"), k))
        draw = int(DRAW.check(Keyword("draw"), draw))
        if k == 0 or self.skill_names:
            return self
        tasks = [
            replace(site, skills=1 << drawn_skill(task, k, draw))
            for task, site in enumerate(self.sites[1:], start=1)
        ]
        return replace(
            self,
            sites=(self.sites[0], *tasks),
            skill_names=lettered_names(k),
            skill_pay=(PAY_PER_SKILL,) * k,
        )

    def with_costs(
        self,
        base_pay: float = 0.0,
        skill_pay: Mapping[str, float] | None = None,
        travel_price: float = 1.0,
    ) -> "Problem":
        """Return the problem at other prices. A skill that `skill_pay` omits keeps its pay."""
        amounts = dict(zip(map(str.casefold, self.skill_names), self.skill_pay, strict=True))
        option = Keyword("skill_pay")
        for name, amount in (skill_pay or {}).items():
            key = " ".join(str(name).casefold().split())
            if not amounts:
                raise InputError(option, f" names {name!r}, but {self.name} has no skills.")
            if key not in amounts:
                raise InputError(option, ": ", unknown_name("skill", str(name), self.skill_names))
            amounts[key] = MONEY.check(Message(option, f" for {name!r}"), amount)
        return replace(
            self,
            base_pay=MONEY.check(Keyword("base_pay"), base_pay),
            skill_pay=tuple(amounts.values()),
            travel_price=MONEY.check(Keyword("travel_price"), travel_price),
        )

    @cached_property
    def digest(self) -> str:
        """A hash of everything that can decide a result, so not of its name or the sites' ids."""
        return problem_digest(self)

    def __post_init__(self) -> None:
        if not self.sites:
            raise InputError(f"{self.name}: a problem needs a depot.")
        if self.num_tasks > MAX_TASKS:
            raise InputError(f"{self.name}: {self.num_tasks:,} tasks; the limit is {MAX_TASKS:,}.")
        if len(self.skill_pay) != len(self.skill_names) or len(self.skill_names) > MAX_SKILLS:
            raise InputError(f"{self.name}: name up to {MAX_SKILLS} skills, with a pay for each.")
        if self.rounding not in ROUNDINGS:
            raise unknown_name("rounding", str(self.rounding), ROUNDINGS)
        if self.matrix is not None and self.matrix.shape != (len(self.places),) * 2:
            raise InputError(f"{self.name}: the matrix needs a row and a column for each site.")
        if self.matrix is not None and not self.matrix.min() >= 0:
            raise InputError(f"{self.name}: the matrix has a time that is negative or NaN.")
        if self.max_skills is not None:
            SKILLS_HELD.check(Keyword("max_skills"), self.max_skills)
        if self.speed is not None:
            SPEED.check(Keyword("speed"), self.speed)
        MONEY.check(Keyword("travel_price"), self.travel_price)
        for amount in (self.base_pay, *self.skill_pay):
            MONEY.check("an amount of pay", amount)
        for site in self.places:
            self._check_site(site)
        if self.crew is not None:
            self._check_crew(self.crew)
        elif self.hire:
            hire, crew = Option("hire"), Option("crew")
            raise InputError(hire, " adds to a given crew. Pass ", crew, " too, or leave it out.")

    def _check_crew(self, crew: tuple[Technician, ...]) -> None:
        """Refuse a crew of the wrong size, or with a bad name, pay, start or end."""
        if not 0 < len(crew) <= MAX_CREW:
            raise InputError(f"{self.name}: a crew has 1 to {MAX_CREW} members, not {len(crew):,}.")
        if len(self._crew_by_name.keys() - {""}) < len(crew):
            raise InputError(f"{self.name}: each technician needs a name of their own.")
        bases = {0, *range(len(self.sites), len(self.places))}
        for member in crew:
            MONEY.check(f"the pay of {member.id!r}", member.pay)
            if member.start not in bases or member.end not in {None, *bases}:
                raise InputError(f"{self.name}: {member.id} must start and end at 0, or a home.")

    def _check_site(self, site: Site) -> None:
        """Refuse a site with a bad number, an unknown skill, or a field that needs a crew."""
        numbers = [site.open, site.service, site.demand]
        if self.matrix is None:
            numbers += [site.x, site.y]
        if not all(map(math.isfinite, numbers)) or math.isnan(site.close) or site.service < 0:
            raise InputError(f"{self.name}: a number is missing or out of range in {site}.")
        has_crew_fields = site.levels or site.more_windows or site.technicians is not None
        if self.crew is None and (has_crew_fields or site.penalty < math.inf):
            raise InputError(f"{self.name}: {site.id} has terms that need a given crew.")
        if site.skills >> len(self.skill_names):
            raise InputError(f"{self.name}: {site.id} needs a skill that is not in skill_names.")


def _great_circle_km(a: Site, b: Site) -> float:
    """Return the distance between two places on the globe, by the haversine formula."""
    north, east = math.radians(b.y - a.y), math.radians(b.x - a.x)
    cosines = math.cos(math.radians(a.y)) * math.cos(math.radians(b.y))
    haversine = math.sin(north / 2) ** 2 + cosines * math.sin(east / 2) ** 2
    return 2 * EARTH_RADIUS_KM * math.asin(math.sqrt(min(1.0, haversine)))
