"""The names by which Ray's nodes know each other."""

import contextlib
import socket

import psutil

from solver.errors import InputError

_RAYLET_FLAG = "--node_ip_address="


def split_address(address: str, key: str = "cluster.address") -> tuple[str, int]:
    host, _, port = address.rpartition(":")
    if not host or "/" in host or not port.isdecimal() or int(port) > 65535:
        raise InputError(f"{key} must be HOST:PORT, not {address!r}.")
    return host.strip("[]"), int(port)


def address_facing(host: str) -> str:
    """This machine's address, as that host would see it. Nothing is sent."""
    family, kind, _, _, target = socket.getaddrinfo(host, 9, type=socket.SOCK_DGRAM)[0]
    with socket.socket(family, kind) as probe:
        probe.connect(target)
        return str(probe.getsockname()[0])


def refuses(address: str) -> bool:
    """Whether that machine answers that nothing listens there."""
    try:
        socket.create_connection(split_address(address), timeout=1).close()
    except OSError as error:
        return isinstance(error, ConnectionRefusedError)
    return False


def own_node(head: str) -> str:
    """This machine as its Ray node spells it, which may be a name: Ray compares the texts."""
    try:
        with socket.create_connection(split_address(head), timeout=5) as connection:
            facing = str(connection.getsockname()[0])
    except (OSError, UnicodeError) as error:
        raise InputError(f"no Ray head at {head} ({error}). Check cluster.address.") from None
    spellings = _raylet_addresses()
    if facing in spellings:
        return facing
    ours = {each.address for addresses in psutil.net_if_addrs().values() for each in addresses}
    resolved = {spelling: _resolved(spelling) for spelling in sorted(spellings)}
    fitting = (name for known in ({facing}, ours) for name in resolved if resolved[name] & known)
    return next(fitting, facing)


def _raylet_addresses() -> set[str]:
    commands = (process.info["cmdline"] or [] for process in psutil.process_iter(["cmdline"]))
    return {
        argument.removeprefix(_RAYLET_FLAG)
        for command in commands
        for argument in command
        if argument.startswith(_RAYLET_FLAG)
    }


def _resolved(host: str) -> set[str]:
    with contextlib.suppress(OSError, UnicodeError):
        return {str(found[4][0]) for found in socket.getaddrinfo(host, None)}
    return set()
