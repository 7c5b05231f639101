"""The private folder and environment variables with which Ray is always started.

A plain start asks cloud metadata addresses where it runs, even with usage statistics off. It does
not if HOME holds `ray_bootstrap_config.yaml`. So Ray gets a temporary HOME with that file.
"""

import contextlib
import os
import secrets
import shutil
import site
import tempfile
from pathlib import Path

import psutil

REAL_HOME = "HSATS_REAL_HOME"
OBJECT_STORE_BYTES = 100 * 2**20


def new_private_folder() -> Path:
    """Make the folder that serves as Ray's HOME. Only its owner can read it."""
    # Ray's socket paths must fit in about 100 characters.
    short = tempfile.gettempdir() if len(tempfile.gettempdir()) < 16 else "/tmp"
    folder = Path(tempfile.mkdtemp(prefix="hsats-", dir=short))
    (folder / "ray_bootstrap_config.yaml").write_text("{}")
    return folder


def ray_temp_dir(folder: Path) -> Path:
    """Return the folder for Ray's files. Ray opens it to everyone, so it is in the private one."""
    return folder / "ray"


def new_token() -> dict[str, str]:
    """Return the variables that make Ray demand a new random token from whoever connects."""
    return {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": secrets.token_hex(32)}


def ray_environment(folder: Path) -> dict[str, str]:
    """Return the environment for a process that starts or joins Ray, with `folder` as its HOME."""
    variables = os.environ | {
        "HOME": str(folder),
        REAL_HOME: str(Path.home()),
        "PYTHONUSERBASE": site.getuserbase(),  # `pip install --user` puts packages there.
        "RAY_USAGE_STATS_ENABLED": "0",
        # By default a worker is handed back twice a second, and idles until it is leased anew.
        "RAY_worker_lease_timeout_milliseconds": "10000",
        "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    }
    variables.pop("RAY_ADDRESS", None)  # We always give Ray its address explicitly.
    token = Path.home() / ".ray" / "auth_token"
    if not {"RAY_AUTH_TOKEN", "RAY_AUTH_TOKEN_PATH"} & variables.keys() and token.exists():
        variables["RAY_AUTH_TOKEN_PATH"] = str(token)
    return variables


def user_environment(variables: dict[str, str]) -> dict[str, str]:
    """Return a worker's environment as a run should see it: with the real HOME, and no token.

    A run could otherwise print the token to its log.
    """
    kept = {key: value for key, value in variables.items() if key != "RAY_AUTH_TOKEN"}
    return kept | ({"HOME": kept.pop(REAL_HOME)} if REAL_HOME in kept else {})


def clean_up(folder: Path) -> None:
    """Kill all descendants of this process, and delete the private folder.

    Left alone, Ray's agents would linger for a minute.
    """
    while running := list(filter(_is_running, psutil.Process().children(recursive=True))):
        for process in running:
            with contextlib.suppress(psutil.Error):
                process.kill()
    with contextlib.suppress(ChildProcessError):
        while True:
            os.wait()
    shutil.rmtree(folder, ignore_errors=True)


def _is_running(process: psutil.Process) -> bool:
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False
