"""Rebuilds a stored run's problem and plan, so that it can be drawn.

The instances come from the study's instances.parquet, which has one row for each site: the depot,
each task, and each technician's home if a crew is given.

A `run` is one row of runs.parquet. Its `k` is the number of skills. An instance with no skills of
its own may have one of `k` skills drawn for each task, and `draw` is the number that fixes that
random choice. It is None if no skills were drawn.
"""

import json
import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from analysis.folder import INSTANCES_FILE
from analysis.runs.routing import ROUTING
from analysis.runs.stored import StoredRuns
from solver.errors import InputError
from solver.files.benchmarks.solomon import is_solomon_original, locate
from solver.files.reading import read_problem
from solver.model.checker import check
from solver.model.crew_json import technician_from_json, with_job_terms_from_json
from solver.model.plan import Plan
from solver.model.problem import PAY_PER_SKILL, Problem, Site
from solver.model.technicians import skill_numbers

PLAN_COLUMNS = (
    *("run_id", "instance", "algorithm", "seed", "draw", *ROUTING.rules),
    *("cost", "distance", "routes", "route_skills", "route_salaries", "route_technicians"),
)
"""The columns of runs.parquet that are needed to rebuild and describe a plan."""
_SITE_COLUMNS = ["id", "x", "y", "open", "close", "service", "skills", "demand"]


def find_run(stored: StoredRuns, prefix: str) -> dict[str, Any]:
    """Return the `PLAN_COLUMNS` of the run whose id starts with `prefix`. There must be one."""
    if stored.kind is not ROUTING:
        raise InputError(
            f"{stored.folder} is a study of {stored.kind.description}, whose solutions cannot be "
            f"drawn. Each run's is in the column solution of {stored.path}, as JSON."
        )
    with stored.translating_errors():
        ids = stored.column("run_id")
    matching = pc.starts_with(ids, prefix.lower())
    distinct = ids.filter(matching).unique().to_pylist()
    if not distinct:
        raise InputError(f"no run_id in {stored.path} starts with {prefix!r}.")
    if len(distinct) > 1:
        raise InputError(
            f"{len(distinct):,} run ids start with {prefix!r}, such as {distinct[0]} and "
            f"{distinct[1]}. Give more of the id."
        )
    return stored.records([pc.index(matching, True).as_py()], PLAN_COLUMNS)[0]


def read_instances(folder: Path) -> pa.Table | None:
    """Return a study's instances.parquet, or None if the folder has none."""
    path = folder / INSTANCES_FILE
    try:
        return pq.ParquetFile(path).read() if path.is_file() else None
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path} is damaged ({error}). Delete it, or write it anew.") from None


def instance_facts(instances: pa.Table) -> dict[str, Any]:
    """Return what the file's metadata says about each instance, such as its skills' names."""
    return dict(json.loads((instances.schema.metadata or {}).get(b"instances", "{}")))


def sites_of(instances: pa.Table | None, name: str, homes: bool = False) -> list[Site]:
    """Return an instance's depot and tasks or, with `homes`, its technicians' homes.

    The list is empty if the study's folder does not hold the instance.
    """
    if instances is None:
        return []
    rows = instances.filter((pc.field("instance") == name) & (pc.field("task").is_null() == homes))
    return [Site(**row) for row in rows.select(_SITE_COLUMNS).to_pylist()]


def solomon_sites(name: str) -> list[Site]:
    """Return the sites of one of Solomon's instances, or none if this machine lacks its file."""
    try:
        problem = read_problem(name) if locate(name, may_download=False) else None
    except InputError:
        return []
    return list(problem.sites) if problem and is_solomon_original(problem) else []


def problem_and_plan(stored: StoredRuns, run: dict[str, Any]) -> tuple[Problem, Plan]:
    """Return the problem that a stored run solved, and its plan as the checker prices it.

    Raise `InputError` if the plan is infeasible for the instance at hand, or has another cost.
    """
    problem = replace(_stored_problem(stored, run), rounding=run["rounding"], speed=run["speed"])
    if run["draw"] is not None:
        problem = problem.with_drawn_skills(run["k"], run["draw"])
    problem = problem.with_costs(run["base_pay"], json.loads(run["skill_pay"]), run["travel_price"])
    names = run.get("route_technicians")
    plan = check(problem, dict(zip(names, run["routes"], strict=True)) if names else run["routes"])
    if plan.faults or not math.isclose(plan.cost, run["cost"], rel_tol=1e-9):
        raise InputError(
            f"this plan does not fit {run['instance']} as {stored.folder} has it. Run the "
            "study's command with run=false, which writes the instances anew."
        )
    return problem, plan


def _stored_problem(stored: StoredRuns, run: dict[str, Any]) -> Problem:
    """Return a run's instance, before the run's own skill draw and prices are applied.

    If the folder does not hold it, only Solomon's instances and their stand-ins can be read anew.
    """
    name, instances = run["instance"], read_instances(stored.folder)
    sites = sites_of(instances, name)
    if instances is None or not sites:
        if name not in stored.notes["genuine"] + stored.notes["stand_ins"]:
            raise InputError(
                f"{stored.folder} does not hold {name}. Run the study's command without share=true."
            )
        return read_problem(name)
    facts = instance_facts(instances).get(name)
    facts = facts or {"skill_names": _skill_names(sites, run), "on_globe": bool(run["speed"])}
    skills = tuple(facts.pop("skill_names"))
    travel = instances.filter(pc.field("instance") == name).to_pydict().get("travel", [None])
    matrix = None if travel[0] is None else np.array(travel)
    if matrix is None and any(math.isnan(site.x) for site in sites):
        raise InputError(
            f"{stored.folder} does not hold the travel times of {name}. Run the study's command "
            "with run=false old_code=keep, which writes them."
        )
    if "crew" in facts:
        sites = list(map(with_job_terms_from_json, sites, facts.pop("job_terms")))
        facts["crew"] = tuple(map(technician_from_json, facts["crew"]))
        facts |= {"homes": tuple(sites_of(instances, name, homes=True)), "hire": run["hire"]}
    pay = (PAY_PER_SKILL,) * len(skills)
    return Problem(name, tuple(sites), skills, pay, matrix=matrix, **facts)


def _skill_names(sites: list[Site], run: dict[str, Any]) -> list[str]:
    """Recover the skills' names from a run's routes, for format 1, which does not list them.

    Each route names the skills of its tasks, in the order of their numbers.
    """
    names: dict[int, str] = {}
    for tasks, skills in zip(run["routes"], run["route_skills"], strict=True):
        held = sorted({skill for task in tasks for skill in skill_numbers(sites[task].skills)})
        names |= dict(zip(held, skills, strict=False))
    return [names.get(skill, f"skill {skill}") for skill in range(max(names, default=-1) + 1)]
