"""UDP addresses as people type them."""

import ipaddress
import re
import unicodedata
from typing import NamedTuple

from hw.errors import InputError
from hw.support.text import quote

LOOPBACK = "127.0.0.1"

_FORM = re.compile(
    r"(?:udp://@?)?(?:(?:\[(?P<six>[^\]]+)\]|(?P<host>[\w.-]*)):)?(?P<port>[0-9]{1,5})/?", re.I
)


class Endpoint(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def parse_endpoint(text: str | int | Endpoint) -> Endpoint:
    """`PORT`, `:PORT`, `HOST:PORT` or `[IPv6]:PORT`, with or without `udp://`. It looks up no name.

    The host is 127.0.0.1 unless it is given.
    """
    if isinstance(text, Endpoint):
        return text
    match = _FORM.fullmatch(unicodedata.normalize("NFKC", str(text)).strip())
    if not match or not _is_host(match["six"], match["host"]):
        raise InputError(f"{quote(text)} is not a UDP address; write it as 5000, HOST:5000 or [::1]:5000")
    if not 0 < int(match["port"]) < 1 << 16:
        raise InputError(f"there is no UDP port {match['port']}; choose one from 1 to 65535")
    return Endpoint(match["six"] or match["host"] or LOOPBACK, int(match["port"]))


def _is_host(six: str | None, host: str | None) -> bool:
    try:
        if six:
            ipaddress.IPv6Address(six)
        elif host and re.fullmatch(r"[0-9.]+", host):
            ipaddress.IPv4Address(host)  # The system would read 192.168.1 as 192.168.0.1.
        elif host:
            host.encode("idna")
    except ValueError:
        return False
    return True
