"""Where the brokers are, and how to log in to them."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, TypeAlias, get_args
from urllib.parse import urlsplit

from offerstream.events import InputError

Mechanism: TypeAlias = Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER"]

_ADDRESS = re.compile(r"(?:[\w.-]+|\[[0-9A-Fa-f:]+\]):(\d{1,5})", re.ASCII)
_PREFIX = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,199}")
_TOPIC_KEY = re.compile(r"(?:[\w.-]+:)?([a-z][a-z0-9._]*)", re.ASCII)
_PRINTABLE = re.compile(r"[ -~]{0,1000}")
# Results would be wrong with any other value.
_FIXED_TOPIC_KEYS = ("cleanup.policy", "message.timestamp.type")
_LOOPBACK = ("localhost", "127.0.0.1", "::1")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """A Kafka cluster, and one market's topics on it. Raises `InputError` if it is unusable.

    `broker` is `HOST:PORT`, or several with commas. Any of the TLS files turns `tls` on.

    `replication` and `topic_config` apply to topics that are created. A key of `topic_config` is
    a Kafka setting, or `TOPIC:SETTING` for some topics only. An empty value leaves the setting out.

    OAUTHBEARER takes its token from one of three places: `sasl_token_file`, the function
    `sasl_token_provider`, or `sasl_token_url`. With the URL, the username and the password are the
    OAuth client's id and secret.
    """

    broker: str = "127.0.0.1:9092"
    prefix: str = "offerstream"
    replication: int | None = None
    topic_config: Mapping[str, str] = field(default_factory=dict, hash=False)
    tls: bool = False
    tls_ca: Path | None = None
    tls_cert: Path | None = None
    tls_key: Path | None = None
    sasl_mechanism: Mechanism | None = None
    sasl_username: str | None = None
    sasl_password: str | None = field(default=None, repr=False)
    sasl_password_file: Path | None = None
    sasl_token_file: Path | None = None
    sasl_token_provider: Callable[[], str] | None = field(default=None, repr=False)
    sasl_token_url: str | None = None
    sasl_scope: str | None = None
    sasl_extensions: Mapping[str, str] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        for address in addresses(self):
            match = _ADDRESS.fullmatch(address)
            if not match or not 0 < int(match[1]) < 2**16:
                # The value is not quoted, because it may be a URL with a password in it.
                raise InputError("the broker must be HOST:PORT, or several with commas between")
        if not _PREFIX.fullmatch(self.prefix):
            raise InputError("the prefix must be 1 to 200 letters, digits, `.`, `_` and `-`")
        if self.replication is not None and not 0 < self.replication < 2**15:
            raise InputError("replication must be a number of brokers, at least 1")
        if self.tls_key and not self.tls_cert:
            raise InputError("a TLS key needs its certificate")
        _check_topic_config(self.topic_config)
        if self.sasl_mechanism == "OAUTHBEARER":
            _check_oauth(self)
        else:
            _check_password_login(self)


def addresses(settings: Settings) -> list[str]:
    return [each.strip() for each in settings.broker.split(",")]


def _check_topic_config(config: Mapping[str, str]) -> None:
    for key, value in config.items():
        match = _TOPIC_KEY.fullmatch(key)
        if not match or not isinstance(value, str) or not _PRINTABLE.fullmatch(value):
            raise InputError(f"the topic setting {key!r} must be [TOPIC:]KEY, with a text value")
        if match[1] in _FIXED_TOPIC_KEYS:
            raise InputError(f"{match[1]} cannot be overridden, because the results depend on it")
        if value and match[1].endswith((".ms", ".bytes")) and not re.fullmatch(r"-?\d+", value):
            raise InputError(f"the topic setting {key} must be a whole number, and is {value!r}")


def _check_password_login(settings: Settings) -> None:
    if settings.sasl_mechanism not in (None, *get_args(Mechanism)):
        raise InputError(f"the SASL mechanism must be one of {', '.join(get_args(Mechanism))}")
    if _token_sources(settings) or settings.sasl_scope or settings.sasl_extensions:
        raise InputError("a token, a scope and extensions need the SASL mechanism OAUTHBEARER")
    given = (settings.sasl_mechanism, settings.sasl_username, _has_password(settings))
    if any(given) and not all(given):
        raise InputError("SASL needs all three of a mechanism, a username and a password")


def _check_oauth(settings: Settings) -> None:
    if _token_sources(settings) != 1:
        raise InputError("OAUTHBEARER needs exactly one of a token file, URL or provider")
    for key, value in settings.sasl_extensions.items():
        if not re.fullmatch("[A-Za-z]+", key) or not _PRINTABLE.fullmatch(value):  # RFC 7628
            raise InputError("a SASL extension must have a name of letters, and an ASCII value")
    if not settings.sasl_token_url:
        return
    if not (settings.sasl_username and _has_password(settings)):
        raise InputError("a token URL needs the client's id as username and its secret as password")
    if not _is_private_url(settings.sasl_token_url):
        raise InputError("the token URL must begin with https://, and must not hold a password")


def _is_private_url(text: str) -> bool:
    try:
        url = urlsplit(text)
    except ValueError:
        return False
    encrypted = url.scheme == "https" or (url.scheme == "http" and url.hostname in _LOOPBACK)
    return encrypted and bool(url.hostname) and "@" not in url.netloc


def _has_password(settings: Settings) -> bool:
    return bool(settings.sasl_password or settings.sasl_password_file)


def _token_sources(settings: Settings) -> int:
    sources = (settings.sasl_token_file, settings.sasl_token_provider, settings.sasl_token_url)
    return sum(each is not None for each in sources)
