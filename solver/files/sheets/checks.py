"""What a table of jobs must have as a whole: rows, positions, ids, and clear columns."""

import re

from solver.errors import InputError
from solver.files.options import FileOptions
from solver.files.read_report import Account, quoted
from solver.files.sheets.columns import Layout
from solver.files.sheets.doubts import holds_times, unused_rules
from solver.files.sheets.fields import JOBS, JOBS_FOR_A_CREW
from solver.files.sheets.jobs import Job
from solver.files.tables.grid import Row
from solver.model.problem import MAX_TASKS
from solver.model.skills import MAX_SKILLS


def data_rows(layout: Layout, source: str) -> list[Row]:
    rows = layout.rows(MAX_TASKS + 2)
    if len(rows) > MAX_TASKS + 1:
        raise InputError(f"{source}: more jobs than the limit of {MAX_TASKS:,}. Split the file.")
    if len(rows) > 1 and re.fullmatch(r"999( 0(\.0*)?){6}", " ".join(rows[-1].cells)):
        rows.pop()  # the end mark of Solomon's own files
    if not rows:
        raise InputError(
            f"{layout.place(source)}: no rows follow the header. Add at least a depot."
        )
    return rows


def axes_of(layout: Layout, source: str, options: FileOptions) -> tuple[str, str]:
    flat, on_globe = ({*axes} <= layout.columns.keys() for axes in ("xy", ("lon", "lat")))
    if "place" in layout.columns and options.matrix is None:
        raise InputError(f"{source}: place is a job's id in a matrix. Pass --matrix too.")
    if options.speed is not None and not on_globe:
        remedy = " If x and y are degrees, pass --column lon=x --column lat=y." if flat else ""
        raise InputError(f"{source}: --speed needs the columns lat and lon.{remedy}")
    if on_globe and (options.speed is not None or not flat):
        if options.speed is None and options.matrix is None:
            raise InputError(f"{source}: with lat and lon, pass --speed (km/h) or --matrix.")
        return "lon", "lat"
    if not flat and options.matrix is None:
        raise InputError(
            f"{layout.place(source)}: no x and y, or lat and lon, among the headers "
            f"{quoted(layout.headers[:40])}. Pass --column x=HEADER --column y=HEADER, or --matrix."
        )
    return "x", "y"


def check_unused(layout: Layout, rows: list[Row], options: FileOptions, account: Account) -> None:
    """A missing field is no fault, unless a column that we do not know could be it."""
    known = layout.columns.keys() | options.columns.keys()
    known |= {"open", "close"} if "window" in layout.columns else set()
    known |= {"close"} if "finish_by" in layout.columns else set()
    missing = [name for name in ("open", "close", "service", "skill") if name not in known]
    unknown = [column for column in layout.unused if layout.headers[column]]
    timelike = [layout.headers[at] for at in unknown if holds_times(rows, at)]
    if timelike and missing and missing[0] != "skill":
        raise InputError(
            f"{layout.place(account.source)}: no column is known as {missing[0]!r}, but it "
            f"could be one of {quoted(timelike[:40])}. Pass --column {missing[0]}=HEADER, or "
            f"--column {missing[0]}= if there is none."
        )
    headers = [layout.headers[column] for column in unknown]
    rules = unused_rules(headers)
    has_strangers = any(layout.vocabulary.meaning_of(header) is None for header in headers)
    if missing and (rules or (has_strangers and "demand" not in known)):
        account.doubt(
            f"no column for {', '.join(missing)}, and {quoted(headers)} ignored. If that is wrong, "
            f"pass --column {missing[0]}=HEADER."
        )
    elif rules:
        or_crew = " or --crew" if _needs_a_crew(rules, layout) else ""
        account.doubt(
            f"the plan takes no heed of {quoted(rules)}. If one is a field, pass --column "
            f"FIELD=HEADER{or_crew}; if it is another rule, "
            "check the plan against it."
        )


def _needs_a_crew(headers: list[str], layout: Layout) -> bool:
    return layout.vocabulary is JOBS and any(map(JOBS_FOR_A_CREW.meaning_of, headers))


def check_ids(jobs: list[Job]) -> None:
    first_rows: dict[str, int] = {}
    for job in sorted(jobs, key=lambda job: job.row):
        first = first_rows.setdefault("depot" if job.named_depot else job.id, job.row)
        if job.id and first != job.row:
            job.faults.append(f"its id is repeated: row {first} has it too")


def skill_names_of(jobs: list[Job], source: str) -> tuple[str, ...]:
    spellings: dict[str, str] = {}
    for job in jobs:
        for skill in job.skills:
            spellings.setdefault(skill.casefold(), skill)
    if len(spellings) > MAX_SKILLS:
        raise InputError(f"{source}: {len(spellings)} skills, above the limit of {MAX_SKILLS}.")
    for job in jobs:
        for skill in job.skills:
            parts = re.split(r" ?[/&] ?| and | or ", skill.casefold())
            if len(parts) > 1 and any(part in spellings for part in parts):
                job.faults.append(f"skill {skill!r} could be one or several: separate them by ';'")
    return tuple(spellings[key] for key in sorted(spellings))
