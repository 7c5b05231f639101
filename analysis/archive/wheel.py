"""Packs the hsats that is running into a wheel, since no package index has it.

The wheel is made from the packages' own files, so it needs no build tool, and it makes no
difference whether they lie in a clone or were installed.
"""

import base64
import hashlib
import re
from pathlib import Path

from analysis.archive.packages import OUR_PACKAGES, ROOT

_ENDINGS = (".py", ".yaml", ".csv", ".json", ".jinja", ".css", ".typed")
"""These are the modules, and the `package-data` of pyproject.toml."""
_WHEEL = "Wheel-Version: 1.0\nGenerator: hsats\nRoot-Is-Purelib: true\nTag: py3-none-any\n"


def our_version() -> str:
    """Return the version of this hsats, which the metadata of a clone's install may lag behind."""
    found = re.search(r'(?m)^__version__ = "(.+)"', (ROOT / "hsats/__init__.py").read_text("utf-8"))
    assert found is not None
    return found[1]


def wheel_name() -> str:
    return f"hsats-{our_version()}-py3-none-any.whl"


def our_files() -> dict[str, bytes]:
    """Return the content of each file of our packages, by its path in a wheel."""
    paths = (path for package in OUR_PACKAGES for path in sorted((ROOT / package).rglob("[!.]*")))
    return {p.relative_to(ROOT).as_posix(): p.read_bytes() for p in paths if p.suffix in _ENDINGS}


def wheel_members(files: dict[str, bytes], requirements: list[str]) -> dict[str, bytes]:
    """Return the members of a wheel with these files, which requires the named packages."""
    version = our_version()
    info = f"hsats-{version}.dist-info"
    fields = ["Metadata-Version: 2.1", "Name: hsats", f"Version: {version}", "License: MIT"]
    fields += [f"Requires-Dist: {name}" for name in requirements]
    members = files | {
        f"{info}/METADATA": "\n".join([*fields, ""]).encode(),
        f"{info}/WHEEL": _WHEEL.encode(),
        f"{info}/entry_points.txt": b"[console_scripts]\nhsats = hsats.cli:main\n",
    }
    if licence := _licence(info):
        members[f"{info}/licenses/LICENSE"] = licence.read_bytes()
    rows = [f'"{name}",sha256={_digest(text)},{len(text)}' for name, text in members.items()]
    return members | {f"{info}/RECORD": "\n".join([*rows, f"{info}/RECORD,,", ""]).encode()}


def _licence(info: str) -> Path | None:
    """Return our licence's file, as it lies in an installed hsats or in a clone."""
    paths = (ROOT / info / "licenses/LICENSE", ROOT / "LICENSE")
    return next((path for path in paths if path.is_file()), None)


def _digest(content: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(content).digest()).decode().rstrip("=")
