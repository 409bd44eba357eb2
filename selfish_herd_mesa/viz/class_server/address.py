"""Selection of the server's address from the local interfaces. No other host is contacted."""

import errno
import ipaddress
import re
import socket

import psutil

from ...parameters import ParameterError

_VIRTUAL_ADAPTER_PATTERN = re.compile(  # containers, virtual machines and tunnels
    r"^(docker|br-|bridge|[vf]eth|virbr|vmnet|vnic|vbox|u?tun|tap|wg|zt|ppp|ipsec)"
    r"|vpn|virtual|vmware|wintun|wireguard|tailscale|zerotier|bluetooth",
    re.IGNORECASE,
)
_WIRELESS_ADAPTER_PATTERN = re.compile(r"^wl|wi-?fi|wireless", re.IGNORECASE)


def find_adapters() -> dict[str, str]:
    """Map each local IPv4 address to its adapter's name, the most likely to be reachable first.

    Windows may name a VPN's or a virtual machine's adapter just "Ethernet 2". Wi-Fi therefore
    ranks first, and an address ending in .1 ranks low, because it is typically the host's side of
    a virtual machine's network.
    """
    active_adapters = {name for name, stats in psutil.net_if_stats().items() if stats.isup}
    candidates = []
    for name, entries in psutil.net_if_addrs().items():
        for entry in entries:
            if name in active_adapters and entry.family == socket.AF_INET:
                address = ipaddress.ip_address(entry.address)
                if not (address.is_loopback or address.is_link_local):
                    penalties = (
                        bool(_VIRTUAL_ADAPTER_PATTERN.search(name)),
                        not _WIRELESS_ADAPTER_PATTERN.search(name),
                        entry.address.endswith(".1"),
                        not address.is_private,
                    )
                    candidates.append((penalties, name, entry.address))
    return {address: name for _, name, address in sorted(candidates)}


def list_local_addresses() -> list[str]:
    """Return the addresses of :func:`find_adapters`, in the same order."""
    return list(find_adapters())


def select_addresses(host: str | None) -> tuple[str, str]:
    """Return the address to bind and the host for the students' URL, given ``--host``."""
    if host is not None:
        try:
            requested = ipaddress.ip_address("127.0.0.1" if host == "localhost" else host)
        except ValueError:
            raise ParameterError(
                f"--host must be an address such as 192.168.1.20; got {host!r:.80}"
            ) from None
        if not requested.is_unspecified:
            return str(requested), str(requested) if requested.version == 4 else f"[{requested}]"
    if not (local_addresses := list_local_addresses()):
        raise ParameterError(
            "this machine is on no network, so no other device could reach it. Join one or start "
            "a hotspot, or rehearse alone with --host 127.0.0.1"
        )
    best_address = local_addresses[0]
    return best_address if host is None else "0.0.0.0", best_address


def create_listening_socket(host: str, port: int) -> socket.socket:
    """Return a listening socket, or raise a ParameterError that names the flag to change."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise ParameterError(f"port {port} is in use; choose another with --port") from None
        if isinstance(error, PermissionError):  # Windows reserves ranges of ports
            raise ParameterError(f"port {port} is reserved; choose another with --port") from None
        if error.errno == errno.EADDRNOTAVAIL:
            available = ", ".join([*list_local_addresses(), "127.0.0.1"])
            raise ParameterError(
                f"--host {host} is not this machine, which has {available}"
            ) from None
        raise
