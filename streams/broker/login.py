"""Turns `Settings` into aiokafka's security options: TLS, passwords and OAuth tokens."""

import asyncio
import base64
import re
import ssl
from functools import lru_cache
from pathlib import Path
from time import monotonic
from typing import Any
from urllib.parse import quote_plus

import msgspec
from aiokafka.abc import AbstractTokenProvider

from offerstream.events import InputError
from offerstream.streams.settings import Settings, addresses

_MAX_PASSWORD_BYTES = 4096
_MAX_TOKEN_BYTES = 2**16
_TOKEN = re.compile(r"[A-Za-z0-9._~+/-]+=*")  # RFC 6750
_TOKEN_TIMEOUT_S = 10


class LoginError(ConnectionError):
    """The credentials were refused or cannot be used. Trying again would not help."""


class TokenUnavailableError(ConnectionError):
    """No OAuth token can be had at present."""


def client_options(settings: Settings) -> dict[str, Any]:
    return {
        "bootstrap_servers": addresses(settings),
        "client_id": "offerstream",
        **security_options(settings),
    }


def security_options(settings: Settings) -> dict[str, Any]:
    """The arguments that every aiokafka client and connection takes."""
    tls = bool(settings.tls or settings.tls_ca or settings.tls_cert)
    protocol = "SSL" if tls else "PLAINTEXT"
    oauth = settings.sasl_mechanism == "OAUTHBEARER"
    extensions = tuple(settings.sasl_extensions.items())
    return {
        "security_protocol": f"SASL_{protocol}" if settings.sasl_mechanism else protocol,
        "ssl_context": _tls_context(settings) if tls else None,
        "sasl_mechanism": settings.sasl_mechanism or "PLAIN",
        "sasl_plain_username": settings.sasl_username,
        "sasl_plain_password": _password(settings),
        "sasl_oauth_token_provider": _shared_tokens(settings, extensions) if oauth else None,
    }


class _Grant(msgspec.Struct):
    access_token: str
    expires_in: float = 60.0


class _Tokens(AbstractTokenProvider):  # type: ignore[misc]  # aiokafka has no types.
    """aiokafka asks for a token for each new connection, so a renewed token is picked up."""

    def __init__(self, settings: Settings, extensions: tuple[tuple[str, str], ...]) -> None:
        self._settings = settings
        self._extensions = dict(extensions)
        self._granted, self._renew_at = "", 0.0

    def extensions(self) -> dict[str, str]:
        return self._extensions

    async def token(self) -> str:
        # Every failure is a ConnectionError. Any other would end aiokafka's background tasks.
        try:
            token = await self._current()
        except LoginError:
            raise
        except InputError as error:
            raise LoginError(str(error)) from None
        except Exception as error:
            cause = str(error) or type(error).__name__
            raise TokenUnavailableError(f"cannot get an OAuth token: {cause}") from error
        if not isinstance(token, str) or not _TOKEN.fullmatch(token):
            raise LoginError("the OAuth token is empty, or has characters that no token has")
        return token

    async def _current(self) -> str:
        if path := self._settings.sasl_token_file:
            return _first_line(path, "token", _MAX_TOKEN_BYTES).strip()
        if provider := self._settings.sasl_token_provider:
            return await asyncio.to_thread(provider)
        if monotonic() >= self._renew_at:
            grant = await _request_grant(self._settings)
            self._granted, self._renew_at = grant.access_token, monotonic() + grant.expires_in / 2
        return self._granted


# One source for all of a process's clients, so that each does not ask the token URL.
_shared_tokens = lru_cache(maxsize=16)(_Tokens)


async def _request_grant(settings: Settings) -> _Grant:
    """The client credentials grant of RFC 6749, section 4.4."""
    import aiohttp

    url = settings.sasl_token_url or ""
    login = ":".join(quote_plus(e or "") for e in (settings.sasl_username, _password(settings)))
    headers = {"Authorization": f"Basic {base64.b64encode(login.encode()).decode()}"}
    form = {"grant_type": "client_credentials"}
    if settings.sasl_scope:
        form["scope"] = settings.sasl_scope
    async with (
        aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(total=_TOKEN_TIMEOUT_S)) as session,
        session.post(url, data=form, headers=headers, allow_redirects=False) as response,
    ):
        if response.status in (400, 401, 403, 404):
            raise LoginError(f"{url} refused the login, with HTTP status {response.status}")
        if response.status != 200:
            raise ConnectionError(f"{url} answered with HTTP status {response.status}")
        body = b""
        while len(body) <= _MAX_TOKEN_BYTES and (part := await response.content.readany()):
            body += part
    return msgspec.json.decode(body, type=_Grant, strict=False)


def read_password(path: Path) -> str:
    return _first_line(path, "password", _MAX_PASSWORD_BYTES)


def _password(settings: Settings) -> str | None:
    if settings.sasl_password_file and not settings.sasl_password:
        return read_password(settings.sasl_password_file)
    return settings.sasl_password


def _first_line(path: Path, secret: str, limit: int) -> str:
    try:
        with Path(path).open("rb") as file:
            content = file.read(limit + 1)
        line = content.decode("utf-8-sig").partition("\n")[0].removesuffix("\r")
    except OSError as error:
        raise InputError(f"cannot read the {secret} file {path}: {error.strerror}") from None
    except UnicodeDecodeError:
        line = ""
    if not line or len(content) > limit:
        raise InputError(f"{path} must hold a {secret} in UTF-8, up to {limit:,} bytes")
    return line


def _tls_context(settings: Settings) -> ssl.SSLContext:
    def encrypted() -> str:
        raise InputError(f"the TLS key for {settings.tls_cert} is encrypted; give a plain one")

    try:
        context = ssl.create_default_context(cafile=settings.tls_ca)
    except OSError as error:
        raise InputError(
            f"cannot use the TLS authority {settings.tls_ca}: {error.strerror}"
        ) from None
    try:
        if settings.tls_cert:
            context.load_cert_chain(settings.tls_cert, settings.tls_key, password=encrypted)
    except OSError as error:
        cause = f"cannot use the TLS certificate {settings.tls_cert} or its key: {error.strerror}"
        raise InputError(cause) from None
    return context
