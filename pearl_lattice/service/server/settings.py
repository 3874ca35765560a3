"""What an operator chooses."""

import errno
import ipaddress
import socket
from dataclasses import dataclass, field
from typing import NamedTuple, Self

from pearl_lattice.errors import InputError
from pearl_lattice.limits import DEFAULT_LIMITS, Limits

LOOPBACK = "127.0.0.1"


class Address(NamedTuple):
    host: str
    port: int

    @classmethod
    def parse(cls, text: str) -> Self:
        """HOST:PORT, with an IPv6 host in brackets. A port alone is on loopback."""
        host, _, port = text.rpartition(":")
        if not (port.isdecimal() and int(port) < 2**16):
            raise InputError(f"{text!r} is no address", "Write it as HOST:PORT, such as 127.0.0.1:50051.")
        return cls(host.strip("[]") or LOOPBACK, int(port))

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def is_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host == "localhost"

    def check_free(self) -> None:
        """gRPC gives no cause, and says nothing at all if only one of a name's addresses is taken."""
        try:
            for family, kind, _, _, address in socket.getaddrinfo(*self, type=socket.SOCK_STREAM):
                _try_binding(family, kind, address)
        except OSError as error:
            raise self.unusable(error.strerror) from None

    def unusable(self, reason: str | None) -> InputError:
        return InputError(f"cannot listen on {self}: {reason}", "Choose another address; port 0 takes a free port.")


@dataclass(frozen=True, slots=True, kw_only=True)
class Settings:
    listen: Address
    jobs: int
    health_listen: Address | None = None
    metrics_listen: Address | None = None
    token: str = field(default="", repr=False)
    token_file: str | None = None
    tls_cert: str | None = None
    tls_key: str | None = None
    tls_client_ca: str | None = None
    grace_seconds: float = 30.0
    log_transcripts: bool = False
    limits: Limits = DEFAULT_LIMITS


def _try_binding(family: int, kind: int, address: tuple[object, ...]) -> None:
    try:
        with socket.socket(family, kind) as probe:
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            probe.bind(address)
    except OSError as error:
        # `localhost` lists an IPv6 address even where IPv6 is off.
        if not (family == socket.AF_INET6 and error.errno in (errno.EADDRNOTAVAIL, errno.EAFNOSUPPORT)):
            raise
