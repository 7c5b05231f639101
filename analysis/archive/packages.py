"""Finds the installed versions of the Python packages that hsats and a user's code need.

It follows their requirements, and so never lists the rest of the environment.
"""

import re
import sys
import tomllib
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from typing import NamedTuple

from solver.common.sources import SOLVER_FOLDER

ROOT = SOLVER_FOLDER.parent
"""The folder that holds our packages, which is either a clone or `site-packages`."""
OUR_PACKAGES = ("hsats", "solver", "runner", "analysis", "conf")


class Versions(NamedTuple):
    """The versions of some installed packages, by their names."""

    from_index: dict[str, str]
    local: dict[str, str]
    """Those installed from a folder or an address. An index may have another of the same name."""


class _Package(NamedTuple):
    version: str
    requirements: list[str]
    is_local: bool


def needed_versions(imported: Iterable[str] = ()) -> Versions:
    """Return the packages that hsats needs, and those behind the imported top-level modules."""
    modules = set(imported) - {*sys.stdlib_module_names, *OUR_PACKAGES}
    waiting = [*our_requirements(), *(name for each in modules for name in _providers(each))]
    found: dict[str, _Package] = {}
    while waiting:
        name = _package_name(waiting.pop())
        if name not in found and name != "hsats" and (package := _installed(name)):
            found[name] = package
            waiting += package.requirements
    return Versions(
        {name: each.version for name, each in sorted(found.items()) if not each.is_local},
        {name: each.version for name, each in sorted(found.items()) if each.is_local},
    )


def our_requirements() -> list[str]:
    """Return the requirements of hsats: those of its clone, or else those it was installed with."""
    if (ROOT / "pyproject.toml").is_file():
        project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8")).get("project", {})
        if project.get("name") == "hsats":
            return list(project["dependencies"])
    installed = _installed("hsats")
    return installed.requirements if installed else []


def _package_name(requirement: str) -> str:
    """Return the normalised name at the start of a requirement such as `PyYAML>=6`."""
    return re.sub(r"[-_.]+", "-", re.split(r"[^\w.-]", requirement, maxsplit=1)[0]).lower()


def _providers(module: str) -> list[str]:
    """Return the packages that provide a top-level module. Most have the module's own name."""
    return [module] if _installed(_package_name(module)) else _all_providers().get(module, [])


@cache
def _all_providers() -> dict[str, list[str]]:
    return dict(metadata.packages_distributions())


@cache
def _installed(name: str) -> _Package | None:
    """Return an installed package with its requirements, without those of its extras."""
    try:
        distribution = metadata.distribution(name)
    except metadata.PackageNotFoundError:
        return None
    fields = distribution.metadata
    requirements = [each for each in fields.get_all("Requires-Dist", []) if "extra ==" not in each]
    # Conda builds its packages from folders too, but they are the published releases.
    is_local = bool(distribution.read_text("direct_url.json"))
    is_local &= (distribution.read_text("INSTALLER") or "").strip() != "conda"
    return _Package(fields["Version"], requirements, is_local)
