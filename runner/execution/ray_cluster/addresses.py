"""Works out the addresses by which Ray's nodes know each other."""

import contextlib
import socket
from collections import defaultdict
from pathlib import Path

import psutil

from solver.errors import InputError

_NODE_FLAG, _HEAD_FLAG = "--node_ip_address", "--gcs-address"
"""These flags of a running Ray node (a raylet) give its own name and its head's address."""


def split_address(address: str, key: str = "cluster.address") -> tuple[str, int]:
    """Return the host and the port of HOST:PORT. `key` names the setting in an error."""
    host, _, port = address.rpartition(":")
    if not host or "/" in host or not port.isdecimal() or int(port) > 65535:
        raise InputError(f"{key} must be HOST:PORT, not {address!r}.")
    return host.strip("[]"), int(port)


def address_facing(host: str) -> str:
    """Return this machine's address as another host would see it. No packet is sent."""
    family, kind, _, _, target = socket.getaddrinfo(host, 9, type=socket.SOCK_DGRAM)[0]
    with socket.socket(family, kind) as probe:
        probe.connect(target)
        return str(probe.getsockname()[0])


def refuses_connection(address: str) -> bool:
    """Return whether the machine at an address answers that nothing listens on the port."""
    try:
        socket.create_connection(split_address(address), timeout=1).close()
    except OSError as error:
        return isinstance(error, ConnectionRefusedError)
    return False


def own_node_name(head: str) -> str:
    """Return this machine's address as its Ray node in that cluster spells it.

    Ray compares addresses as text, so a driver that gives a number where the node was started with
    a host name is not accepted.
    """
    try:
        with socket.create_connection(split_address(head), timeout=5) as connection:
            facing = str(connection.getsockname()[0])
    except (OSError, UnicodeError) as error:
        raise InputError(f"no Ray head at {head} ({error}). Check cluster.address.") from None
    spellings = _node_spellings(head)
    if facing in spellings:
        return facing
    ours = {each.address for addresses in psutil.net_if_addrs().values() for each in addresses}
    resolved = {spelling: _ip_addresses(spelling) for spelling in sorted(spellings)}
    fitting = (name for known in ({facing}, ours) for name in resolved if resolved[name] & known)
    return next(fitting, facing)


def _node_spellings(head: str) -> set[str]:
    """Return the names of the Ray nodes on this machine that most likely belong to this head.

    Nodes of other clusters may run here too.
    """
    by_similarity: defaultdict[tuple[bool, bool], set[str]] = defaultdict(set)
    for process in psutil.process_iter(["cmdline"]):
        flags = dict(word.split("=", 1) for word in process.info["cmdline"] or [] if "=" in word)
        if _NODE_FLAG in flags and _HEAD_FLAG in flags and _shares_our_network(process.pid):
            by_similarity[_similarity(flags[_HEAD_FLAG], head)].add(flags[_NODE_FLAG])
    return by_similarity[max(by_similarity)] if by_similarity else set()


def _similarity(one: str, other: str) -> tuple[bool, bool]:
    """Return whether two addresses have the same port, and whether they have the same host."""
    host, _, port = one.rpartition(":")
    other_host, _, other_port = other.rpartition(":")
    return port == other_port, bool(_ip_addresses(host) & _ip_addresses(other_host))


def _shares_our_network(pid: int) -> bool:
    """Return whether a process is in our network namespace. If that is unknown, assume so."""
    with contextlib.suppress(OSError):
        return Path(f"/proc/{pid}/ns/net").samefile("/proc/self/ns/net")
    return True


def _ip_addresses(host: str) -> set[str]:
    """Return the IP addresses of a host, or none if its name does not resolve."""
    with contextlib.suppress(OSError, UnicodeError):
        return {str(found[4][0]) for found in socket.getaddrinfo(host, None)}
    return set()
