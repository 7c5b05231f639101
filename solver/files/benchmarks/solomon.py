"""Finds Solomon's 56 instances by name, and makes stand-ins for machines that cannot get them.

An instance is looked for in the user's folders, then in the cache, and is then downloaded. A
stand-in is a made-up instance of the same class, and has a name such as `C104-like`.
"""

import csv
import hashlib
import logging
import math
import os
from concurrent.futures import Future
from functools import cache
from pathlib import Path
from random import Random
from threading import Thread

from solver.common.cache import cache_folder
from solver.common.paths import expand_home
from solver.errors import InputError, file_error
from solver.model.problem import Problem, Site

log = logging.getLogger(__name__)

MIRROR = (
    "https://raw.githubusercontent.com/PyVRP/VRPLIB/6d3c0a2f86de8478196e8758490fc3551ad81417"
    "/tests/data/cvrplib/Vrp-Set-Solomon"
)
DOWNLOAD_SECONDS = 5

_failed_mirrors: set[str] = set()
"""The mirrors that have failed, which this process does not ask again."""


NUM_TASKS = 100
CLUSTER_SIZE = 10
DEPOT = (50, 50)

CLASSES = {
    "C1": (100, 1236, 90, 200),
    "C2": (100, 3390, 90, 700),
    "R1": (0, 230, 10, 200),
    "R2": (0, 1000, 10, 1000),
    "RC1": (50, 240, 10, 200),
    "RC2": (50, 960, 10, 1000),
}
"""For each of Solomon's classes: the tasks in clusters, horizon, service time and capacity."""


@cache
def catalogue() -> dict[str, dict[str, str]]:
    """Return the row of `solomon.csv` for each instance, by its name.

    A row has the checksums of the instance's file and of its numbers, and the number and the mean
    width of its tight windows.
    """
    with Path(__file__).with_name("solomon.csv").open() as file:
        return {row["name"]: row for row in csv.DictReader(file)}


def numbers_checksum(problem: Problem) -> str:
    """Return a hash of the sites' positions, windows and service times."""
    numbers = [[float(n) for n in (s.x, s.y, s.open, s.close, s.service)] for s in problem.sites]
    return hashlib.sha256(repr(numbers).encode()).hexdigest()[:16]


def is_solomon_original(problem: Problem) -> bool:
    """Return whether a problem is the Solomon instance of its name, however that was saved."""
    entry = catalogue().get(problem.name)
    return entry is not None and entry["numbers"] == numbers_checksum(problem)


def is_stand_in(problem: Problem) -> bool:
    """Return whether a problem is a made-up stand-in for one of Solomon's instances."""
    return problem.name.endswith("-like") and problem.name.removesuffix("-like") in catalogue()


def stand_in_notice(names: list[str]) -> str:
    """Return the notice that tells a user which stand-ins are in use, and how to avoid them."""
    return (
        f"Using made-up stand-ins, not Solomon's instances: {', '.join(names)}. For the real ones, "
        "go online without HSATS_OFFLINE, or put the files in data/solomon or in HSATS_DATA."
    )


def locate(name: str, may_download: bool = True) -> Path | None:
    """Return the path of an instance's file, or None if it can be neither found nor downloaded."""
    own_folder = os.environ.get("HSATS_DATA")
    for folder in (*filter(None, [own_folder]), "data/solomon", "../shared/solomon"):
        for path in sorted(expand_home(folder).glob("*")):
            if path.name.upper() == f"{name}.TXT":
                return path
    path = cache_folder() / "solomon" / f"{name}.txt"
    if path.exists():
        if hashlib.sha256(path.read_bytes()).hexdigest() != catalogue()[name]["sha256"]:
            raise file_error(path, "the cached file is damaged. Delete it and run again.")
        return path
    offline = os.environ.get("HSATS_OFFLINE", "0").lower() not in ("", "0", "false")
    return path if may_download and not offline and _download(name, path) else None


def _download(name: str, path: Path) -> bool:
    """Download an instance to `path`, and return whether that succeeded.

    A mirror that does not deliver gives a warning and False. A damaged download is an error.
    """
    mirror = (os.environ.get("HSATS_MIRROR") or MIRROR).rstrip("/")
    if mirror in _failed_mirrors:
        return False
    import requests

    url, outcome = f"{mirror}/{name}.txt", Future[None]()
    # This needs a thread, because no socket time-out covers a name look-up or a very slow answer.
    Thread(target=_fetch, args=(url, name, path, outcome), daemon=True).start()
    try:
        outcome.result(timeout=DOWNLOAD_SECONDS)
    except (requests.ConnectionError, requests.Timeout, requests.HTTPError, TimeoutError) as error:
        response = getattr(error, "response", None)
        reason = "no answer" if response is None else f"HTTP {response.status_code}"
        log.warning("Could not download %s: %s.", url, reason)
        _failed_mirrors.add(mirror)
        return False
    except (ValueError, OSError) as error:
        raise InputError(
            f"{url}: the download is damaged or is the wrong file, and was not kept. Try again, "
            f"check HSATS_MIRROR, or put {name}.txt in data/solomon.\n({error})"
        ) from None
    return True


def _fetch(url: str, name: str, path: Path, outcome: Future[None]) -> None:
    """Download a file and verify its checksum, in a thread that reports through `outcome`."""
    import pooch

    pooch.get_logger().setLevel(logging.ERROR)
    try:
        downloader = pooch.HTTPDownloader(timeout=DOWNLOAD_SECONDS)
        checksum = f"sha256:{catalogue()[name]['sha256']}"
        pooch.retrieve(url, checksum, fname=path.name, path=path.parent, downloader=downloader)
        outcome.set_result(None)
    except Exception as error:
        outcome.set_exception(error)


def stand_in(name: str) -> Problem:
    """Return the made-up instance for a name, such as `C104-like` for C104.

    It has the original's class, and the same number and mean width of tight windows. A name always
    gives the same instance.
    """
    clustered, horizon, service, capacity = CLASSES[name[:-2]]
    tight, width = int(catalogue()[name]["tight_windows"]), int(catalogue()[name]["window_width"])
    # `random` is the one method whose sequence Python keeps the same between versions.
    random = Random(name).random

    def between(low: float, high: float) -> int:
        return round(low + (high - low) * random())

    tight_tasks = sorted(range(1, NUM_TASKS + 1), key=lambda _: random())[:tight]
    points = []
    for _ in range(clustered // CLUSTER_SIZE):
        x, y = between(10, 90), between(10, 90)
        points += [(x + between(-5, 5), y + between(-5, 5)) for _ in range(CLUSTER_SIZE)]
    points += [(between(15, 85), between(15, 85)) for _ in range(NUM_TASKS - clustered)]
    sites = [Site("0", *DEPOT, 0, horizon)]
    for task, point in enumerate(points, start=1):
        earliest = math.ceil(math.dist(DEPOT, point))
        opens, closes = 0, horizon - service - earliest
        if task in tight_tasks:
            middle = between(earliest, closes)
            opens, closes = max(0, middle - width // 2), min(closes, middle + width // 2)
        sites.append(Site(str(task), *point, opens, closes, service, demand=between(1, 35)))
    return Problem(f"{name}-like", tuple(sites), capacity=capacity)
