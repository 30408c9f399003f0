"""Where the brokers are, and how to talk to them."""

import re
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, TypeAlias, get_args

from offerstream.events import InputError

Mechanism: TypeAlias = Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"]

_ADDRESS = re.compile(r"(?:[\w.-]+|\[[0-9A-Fa-f:]+\]):(\d{1,5})", re.ASCII)
_PREFIX = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,199}")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """A Kafka cluster, and one market's topics on it. Raises `InputError` if it is unusable.

    `broker` is `HOST:PORT`, or several with commas. `replication` applies to topics that are
    created; by default it is the cluster's. Any of the TLS files turns `tls` on.
    """

    broker: str = "127.0.0.1:9092"
    prefix: str = "offerstream"
    replication: int | None = None
    tls: bool = False
    tls_ca: Path | None = None
    tls_cert: Path | None = None
    tls_key: Path | None = None
    sasl_mechanism: Mechanism | None = None
    sasl_username: str | None = None
    sasl_password: str | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        for address in self.broker.split(","):
            match = _ADDRESS.fullmatch(address.strip())
            if not match or not 0 < int(match[1]) < 2**16:
                # Not quoted: it may be a URL with a password in it.
                raise InputError("the broker must be HOST:PORT, or several with commas between")
        if not _PREFIX.fullmatch(self.prefix):
            raise InputError("the prefix must be 1 to 200 letters, digits, `.`, `_` and `-`")
        if self.replication is not None and not 0 < self.replication < 2**15:
            raise InputError("replication must be a number of brokers, at least 1")
        if self.tls_key and not self.tls_cert:
            raise InputError("a TLS key needs its certificate")
        sasl = (self.sasl_mechanism, self.sasl_username, self.sasl_password)
        if any(sasl) and not all(sasl):
            raise InputError("SASL needs all three of a mechanism, a username and a password")
        if self.sasl_mechanism not in (None, *get_args(Mechanism)):
            raise InputError(f"the SASL mechanism must be one of {', '.join(get_args(Mechanism))}")


def addresses(settings: Settings) -> list[str]:
    return [each.strip() for each in settings.broker.split(",")]


def security_options(settings: Settings) -> dict[str, Any]:
    """The arguments that every aiokafka client and connection takes."""
    tls = bool(settings.tls or settings.tls_ca or settings.tls_cert)
    protocol = "SSL" if tls else "PLAINTEXT"
    return {
        "security_protocol": f"SASL_{protocol}" if settings.sasl_mechanism else protocol,
        "ssl_context": _tls_context(settings) if tls else None,
        "sasl_mechanism": settings.sasl_mechanism or "PLAIN",
        "sasl_plain_username": settings.sasl_username,
        "sasl_plain_password": settings.sasl_password,
    }


def client_options(settings: Settings) -> dict[str, Any]:
    return {
        "bootstrap_servers": addresses(settings),
        "client_id": "offerstream",
        **security_options(settings),
    }


def _tls_context(settings: Settings) -> ssl.SSLContext:
    def encrypted() -> str:
        raise InputError(f"the TLS key for {settings.tls_cert} is encrypted; give a plain one")

    try:
        context = ssl.create_default_context(cafile=settings.tls_ca)
    except OSError as error:
        raise InputError(f"the TLS authority {settings.tls_ca}: {error.strerror}") from None
    try:
        if settings.tls_cert:
            context.load_cert_chain(settings.tls_cert, settings.tls_key, password=encrypted)
    except OSError as error:
        cause = f"the TLS certificate {settings.tls_cert} or its key: {error.strerror}"
        raise InputError(cause) from None
    return context
