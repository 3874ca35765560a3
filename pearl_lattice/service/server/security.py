"""Who may call: bearer tokens, TLS and client certificates, all of which a reload reads again."""

import hmac
import logging
import ssl
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Any, Self

import grpc

from pearl_lattice.errors import InputError
from pearl_lattice.service.secrets import read_pem, read_tokens
from pearl_lattice.service.server.logs import log_event
from pearl_lattice.service.server.settings import Settings

_HEALTH = "/grpc.health.v1.Health/"


@dataclass(frozen=True, slots=True, repr=False)
class Secrets:
    tokens: tuple[bytes, ...]
    certificates: grpc.ServerCertificateConfiguration | None

    @classmethod
    def read(cls, settings: Settings) -> Self:
        tokens = read_tokens(settings.token_file) if settings.token_file else []
        return cls(tuple(token.encode() for token in (*tokens, settings.token) if token), _certificates(settings))

    def admits(self, metadata: Any) -> bool:
        if not self.tokens:
            return True
        header = next((value for key, value in metadata or () if key == "authorization"), "")
        scheme, _, given = header.partition(" ")
        matches = [hmac.compare_digest(given.strip().encode(errors="replace"), token) for token in self.tokens]
        return scheme.lower() == "bearer" and any(matches)


class Gate(grpc.aio.ServerInterceptor):
    """Turns a call without a token away before any of its messages is read. Only health is open to all."""

    def __init__(self, secrets: Secrets, refuse: "grpc.RpcMethodHandler[Any, Any]") -> None:
        self.secrets, self._refuse = secrets, refuse

    async def intercept_service(
        self, continuation: Callable[[grpc.HandlerCallDetails], Awaitable[Any]], handler_call_details: Any
    ) -> Any:
        details = handler_call_details
        if details.method.startswith(_HEALTH) or self.secrets.admits(details.invocation_metadata):
            return await continuation(details)
        return self._refuse

    def credentials(self, settings: Settings) -> grpc.ServerCredentials | None:
        in_use = self.secrets.certificates
        if in_use is None:
            return None

        def renewed() -> grpc.ServerCertificateConfiguration | None:
            nonlocal in_use
            before, in_use = in_use, self.secrets.certificates
            return None if in_use is before else in_use

        fetch: Any = renewed
        return grpc.dynamic_ssl_server_credentials(in_use, fetch, bool(settings.tls_client_ca))


def warn_if_open(settings: Settings) -> None:
    if settings.listen.is_loopback:
        return
    if not settings.tls_cert:
        log_event(f"{settings.listen} is open to other machines without TLS: give --tls-cert", logging.WARNING)
    if not (settings.token or settings.token_file or settings.tls_client_ca):
        log_event(
            f"anyone who reaches {settings.listen} may call: give --token-file or --tls-client-ca", logging.WARNING
        )


def _certificates(settings: Settings) -> grpc.ServerCertificateConfiguration | None:
    if not (settings.tls_cert and settings.tls_key):
        return None
    pair = read_pem(settings.tls_key), read_pem(settings.tls_cert)
    authorities = read_pem(settings.tls_client_ca) if settings.tls_client_ca else None
    try:
        # gRPC would find these faults only at a handshake, and name no file.
        trial = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        trial.load_cert_chain(settings.tls_cert, settings.tls_key)
        if authorities:
            trial.load_verify_locations(cadata=authorities.decode("ascii", "ignore"))
    except ssl.SSLError as error:
        cause = f"the TLS files cannot be used together: {error.reason or 'damaged PEM'}"
        raise InputError(cause, "Give a PEM certificate and its own key.", settings.tls_cert) from None
    return grpc.ssl_server_certificate_configuration([pair], authorities)
