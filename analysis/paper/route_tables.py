"""Builds the paper's Tables 8 and 9: the routes of the best plan, without and with skills."""

from dataclasses import replace
from typing import Any

import pandas as pd

from analysis.paper.comparable_runs import matches_paper
from analysis.paper.descriptions import RouteTableSpec
from analysis.paper.printed import ALL_SKILL_SALARY, ROUTE_TOTALS, TYPE_NUMBERS, printed
from analysis.paper.summary_tables import errata_notes
from analysis.runs.objective import DECIMALS
from analysis.runs.plans import PLAN_COLUMNS
from analysis.runs.results import Results
from analysis.tables.table import Panel, Section, Table

_HEADINGS = ("Instance", "No.", "Type", "Salary", "Path")


def routes_section(results: Results, table: RouteTableSpec) -> Section | None:
    """Return Table 8 or 9, with the cheapest plan for each instance and number of skills.

    Return None if the sweep has no finished run for this table, as when it was narrowed to the
    other's.
    """
    run_set = results.of_sweep(table.sweep)
    run_set = run_set.where((run_set.conditions["k"] > 0) == table.with_skills)
    runs = run_set.runs_with("instance", "k")
    finished = runs.dropna(subset="cost")
    if finished.empty:
        return None
    costs = finished["cost"].round(DECIMALS)
    by_problem = costs.groupby([finished["instance"], finished["k"]], sort=False)
    cheapest = by_problem.idxmin().tolist()
    best = run_set.conditions.loc[finished["condition"][cheapest]]
    plans = [_routes_frame(run) for run in results.stored.records(cheapest, PLAN_COLUMNS)]
    panel = _routes_panel(plans)
    notes = [_totals_note(plan) for plan in plans]
    if len(finished) < len(runs):
        notes.append(f"{len(runs) - len(finished):,} runs failed.")
    notes.append(
        "A type is a set of skills. Types 1 to 3 have one of the three skills, 4 to 6 have two, "
        "and 7 has all. Each path starts and ends at the depot, 0."
    )
    if not table.with_skills:
        notes.append("It was solved with no skills, and then priced as type 7 at 300 a technician.")

    is_the_papers = best["instance"].eq("C105") & best["k"].isin([0, 3])
    comparable = len(best) == 1 and (is_the_papers & matches_paper(best, results.genuine)).all()
    stand_in = "; made-up stand-in data" if best["instance"].isin(results.stand_ins).any() else ""
    facts = f"{', '.join(best['instance'].unique())}; best of {len(finished)} runs{stand_in}"
    caption = f"Table {table.number}. {table.title} ({facts})"
    tidy = pd.concat(plans, ignore_index=True)
    routes = Table(f"table{table.number}", caption, tidy, [panel], notes=notes)
    if comparable:
        notes = [*notes, _printed_totals_note(table), *errata_notes(table.number)]
        routes = replace(routes, panels=[_above_paper(panel, table.number)], notes=notes)
    answer = [_against_paper(plans[0], table)] if comparable else []
    return Section(routes, mapped_runs=cheapest, answer=answer)


def _against_paper(plan: pd.DataFrame, table: RouteTableSpec) -> str:
    """Say how our best plan for C105 compares with the one that the paper prints."""
    if plan.empty:
        return ""
    distance, _, cost = ROUTE_TOTALS[table.number]
    run, paths = plan.iloc[0], set(printed("routes").query(f"table == {table.number}")["path"])
    if table.with_skills:
        return (
            f"Our cheapest mixed crew for C105 costs {run['total_cost']:.2f}, and the paper's "
            f"{cost}. The two are for different draws of the tasks' skills, so the difference says "
            "nothing about the algorithm."
        )
    if set(plan["path"]) == paths:
        return f"Our shortest plan for C105 is the paper's, route for route, of length {distance}."
    return (
        f"Our shortest plan for C105 has the length {run['total_distance']:.2f}, and the paper's "
        f"{distance}."
    )


def _routes_frame(run: dict[Any, Any]) -> pd.DataFrame:
    """Return a row for each route of a run, with its technician type, salary and path.

    A plan without skills is priced as the paper prices it, with all three skills for everyone.
    """
    skills = [list(names) for names in run["route_skills"]]
    if run["k"] == 0:
        types: list[Any] = [TYPE_NUMBERS["ABC"]] * len(skills)
        salaries = [ALL_SKILL_SALARY] * len(skills)
    else:
        numbers = TYPE_NUMBERS if run["k"] == 3 else {}
        types = [numbers.get("".join(names), "+".join(names)) for names in skills]
        salaries = list(run["route_salaries"])
    return pd.DataFrame(
        {name: run[name] for name in ("instance", "algorithm", "k", "seed")}
        | {
            "route": range(1, len(skills) + 1),
            "type": types,
            "skills": ["+".join(names) for names in skills],
            "salary": salaries,
            "path": ["-".join(map(str, (0, *tasks, 0))) for tasks in run["routes"]],
            "total_distance": run["distance"],
            "total_salary": sum(salaries),
            "total_cost": run["distance"] * run["travel_price"] + sum(salaries),
        }
    )


def _routes_panel(plans: list[pd.DataFrame]) -> Panel:
    """Return a panel that lists the routes of all the plans."""
    rows = [
        [row.instance, row.route, row.type, f"{row.salary:.12g}", row.path]
        for plan in plans
        for row in plan.itertuples()
    ]
    first = 0 if len(plans) > 1 else 1  # A lone plan needs no column for its instance.
    headings = [("", heading) for heading in _HEADINGS[first:]]
    return Panel(headings, [list(map(str, row[first:])) for row in rows], 2 - first)


def _totals_note(plan: pd.DataFrame) -> str:
    """Describe a plan's path length, salary and total cost."""
    if plan.empty:
        return "The plan has no routes."
    run = plan.iloc[0]
    return (
        f"{run['instance']}, k = {run['k']}, seed {run['seed']}: path length "
        f"{run['total_distance']:.2f}, salary {run['total_salary']:.12g}, "
        f"total cost {run['total_cost']:.2f}."
    )


def _printed_totals_note(table: RouteTableSpec) -> str:
    """Describe the path length, salary and total cost that the paper prints for its own plan."""
    distance, salary, cost = ROUTE_TOTALS[table.number]
    draw = " Its skill draw is not ours, and is not published." if table.with_skills else ""
    return f"The paper: path length {distance}, salary {salary}, total cost {cost}.{draw}"


def _above_paper(ours: Panel, number: int) -> Panel:
    """Return a panel with our routes, and under them those of the paper's table `number`."""
    routes = printed("routes").query(f"table == {number}")
    theirs = routes[["route", "type", "salary", "path"]].astype(str).to_numpy().tolist()
    rows = [
        [source if index == 0 else "", *row]
        for source, listed in (("ours", ours.rows), ("paper", theirs))
        for index, row in enumerate(listed)
    ]
    return Panel([("", ""), *ours.headings], rows, 2)
