"""The names by which Ray's nodes know each other."""

import contextlib
import socket
from collections import defaultdict
from pathlib import Path

import psutil

from solver.errors import InputError

_NODE_FLAG, _HEAD_FLAG = "--node_ip_address", "--gcs-address"  # of a raylet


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
    spellings = _node_spellings(head)
    if facing in spellings:
        return facing
    ours = {each.address for addresses in psutil.net_if_addrs().values() for each in addresses}
    resolved = {spelling: _resolved(spelling) for spelling in sorted(spellings)}
    fitting = (name for known in ({facing}, ours) for name in resolved if resolved[name] & known)
    return next(fitting, facing)


def _node_spellings(head: str) -> set[str]:
    """Those of the nodes here that most likely have this head. Other clusters may run here too."""
    by_likeness: defaultdict[tuple[bool, bool], set[str]] = defaultdict(set)
    for process in psutil.process_iter(["cmdline"]):
        flags = dict(word.split("=", 1) for word in process.info["cmdline"] or [] if "=" in word)
        if _NODE_FLAG in flags and _HEAD_FLAG in flags and _shares_our_network(process.pid):
            by_likeness[_likeness(flags[_HEAD_FLAG], head)].add(flags[_NODE_FLAG])
    return by_likeness[max(by_likeness)] if by_likeness else set()


def _likeness(one: str, other: str) -> tuple[bool, bool]:
    """Whether the ports agree, and the hosts. One head may have several addresses."""
    host, _, port = one.rpartition(":")
    other_host, _, other_port = other.rpartition(":")
    return port == other_port, bool(_resolved(host) & _resolved(other_host))


def _shares_our_network(pid: int) -> bool:
    """A container's addresses are its own. Where the system does not tell, it may be ours."""
    with contextlib.suppress(OSError):
        return Path(f"/proc/{pid}/ns/net").samefile("/proc/self/ns/net")
    return True


def _resolved(host: str) -> set[str]:
    with contextlib.suppress(OSError, UnicodeError):
        return {str(found[4][0]) for found in socket.getaddrinfo(host, None)}
    return set()
