"""Has Hydra read the YAML files: ours in conf/, and the user's own.

A group is a folder of alternative files, of which a config chooses one. There are two: `sweep` and
`cluster`.
"""

import contextlib
import copy
import re
from collections.abc import Iterator
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import yaml
from hydra import compose, initialize_config_dir
from hydra.core.global_hydra import GlobalHydra
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from runner.config.keys import Keys, flatten
from solver.common.paths import expand_home
from solver.errors import InputError, unknown_name

CONF_FOLDER = Path(__file__).resolve().parents[2] / "conf"


@cache
def default_keys() -> Keys:
    """Return the keys of conf/config.yaml."""
    return flatten(yaml.safe_load((CONF_FOLDER / "config.yaml").read_text(encoding="utf-8")))


@cache
def cluster_defaults(mode: str) -> Keys:
    """Return the keys of our own file for one mode of cluster."""
    return flatten({"cluster": yaml.safe_load((CONF_FOLDER / f"cluster/{mode}.yaml").read_bytes())})


def list_sweeps(own_folder: Path | None) -> dict[str, str]:
    """Return each sweep's description by its name, with those of the paper's tables first."""

    def about(name: str) -> str:
        try:
            return str(compose_groups({"sweep": name}, own_folder)["about"])
        except InputError as error:
            return f"({error})"

    def table_number(name: str) -> int:
        number = re.match(r"Tables? (\d+)(?! to)\b", abouts[name])
        return int(number[1]) if number else 99

    abouts = {name: about(name) for name in group_options("sweep", own_folder)}
    return {name: abouts[name] for name in sorted(abouts, key=table_number)}


def group_options(group: str, own_folder: Path | None) -> list[str]:
    """Return the names of a group's files: ours, and then those in the user's folder."""
    if own_folder is not None and not own_folder.is_dir():
        raise InputError(f"--config-dir {own_folder}: no such folder.")
    ours = sorted(path.stem for path in CONF_FOLDER.glob(f"{group}/*.yaml"))
    if own_folder is None or own_folder.resolve() == CONF_FOLDER:
        return ours
    return ours + sorted(path.stem for path in own_folder.glob(f"{group}/*.yaml"))


def compose_groups(groups: dict[str, Any], own_folder: Path | None) -> Keys:
    """Return the defaults merged with the chosen file of each group, with `${…}` unresolved."""
    for group, option in groups.items():
        options = group_options(group, own_folder)
        if not isinstance(option, str):
            raise InputError(f"{group} takes one name, not {option!r}.")
        if options.count(option) > 1:
            raise InputError(f"{own_folder}/{group}/{option}.yaml has a built-in name. Rename it.")
        if option not in options:
            where = f" Your own go in {own_folder}/{group}/NAME.yaml." if own_folder else ""
            raise InputError(f"{unknown_name(group, option, options)}{where}")
    choices = tuple(f"{group}={_quoted(option)}" for group, option in groups.items())
    what = f"the sweep {groups['sweep']!r}"
    if own_folder is not None:  # A user's file may build on any other, so nothing is remembered.
        return _compose(CONF_FOLDER, "config", choices, own_folder, what)
    files = frozenset((path, path.read_bytes()) for path in CONF_FOLDER.rglob("*.yaml"))
    return copy.deepcopy(_compose_ours(choices, what, files))


@lru_cache(maxsize=64)
def _compose_ours(
    choices: tuple[str, ...], what: str, files: frozenset[tuple[Path, bytes]]
) -> Keys:
    """Compose our own files once for each choice. `files` is given so that an edit is noticed."""
    return _compose(CONF_FOLDER, "config", choices, None, what)


def find_config_file(name: str, own_folder: Path | None) -> Path:
    """Return the file that `--config-name` means. It may omit `.yaml`, or name a study's folder."""
    path = (own_folder or Path()) / expand_home(name)
    for candidate in (path, path.with_name(f"{path.name}.yaml"), path / "config.yaml"):
        if candidate.is_file() and candidate.suffix == ".yaml":
            return candidate
    raise InputError(f"--config-name {name}: {path} is no file that ends in .yaml.")


def compose_file(path: Path) -> Keys:
    """Return the keys of one whole config file."""
    return _compose(path.resolve().parent, path.name, (), CONF_FOLDER, str(path))


def _compose(
    folder: Path, name: str, choices: tuple[str, ...], search_also: Path | None, what: str
) -> Keys:
    """Call Hydra's `compose`, and return dotted keys. `what` names the file in an error."""
    if search_also is not None:
        choices = (*choices, f"hydra.searchpath=[{_quoted(f'file://{search_also.resolve()}')}]")
    try:
        with _callers_hydra_set_aside(), initialize_config_dir(str(folder), version_base="1.3"):
            tree: Any = OmegaConf.to_container(compose(name, list(choices)))
    except (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError, OSError) as error:
        reason = " ".join(str(error.__cause__ or error).split())
        raise InputError(f"cannot read {what}: {reason}") from None
    # A sweep file without `# @package _global_` lands under the key `sweep`.
    unpackaged = tree.pop("sweep") if isinstance(tree.get("sweep"), dict) else {}
    return flatten(tree) | flatten(unpackaged)


@contextlib.contextmanager
def _callers_hydra_set_aside() -> Iterator[None]:
    """Let the block initialise Hydra, even if the caller is itself a Hydra application."""
    callers = GlobalHydra.instance().hydra
    GlobalHydra.instance().clear()
    try:
        yield
    finally:
        GlobalHydra.instance().hydra = callers


def _quoted(text: str) -> str:
    """Quote a text for Hydra's override grammar."""
    return "'" + text.replace("'", "\\'") + "'"
