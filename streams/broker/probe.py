"""A first connection, made only to find out why a cluster cannot be used."""

import asyncio
from typing import Any

from aiokafka import errors
from aiokafka.conn import AIOKafkaConnection, OAuthAuthenticator

from offerstream.streams.broker.login import LoginError, TokenUnavailableError, security_options
from offerstream.streams.settings import Settings, addresses

_TIMEOUT_S = 5


async def probe(settings: Settings) -> None:
    """Raises `ConnectionError` unless a broker answers. aiokafka's own error drops the cause."""
    options = security_options(settings)
    if tokens := options["sasl_oauth_token_provider"]:
        await tokens.token()  # A slow token server must not look like a silent broker.
    cause = ""
    for address in addresses(settings):
        host, _, port = address.rpartition(":")
        connection = _Connection(host.strip("[]"), int(port), **options)
        try:
            async with asyncio.timeout(_TIMEOUT_S):
                await connection.connect()
            connection.close()
            return
        except (errors.SaslAuthenticationFailed, errors.UnsupportedSaslMechanismError) as error:
            raise LoginError(f"the broker at {address} refused the login: {error}") from None
        except (LoginError, TokenUnavailableError):
            raise
        except (errors.KafkaError, TimeoutError, ConnectionResetError):
            cause = "it gave no answer; if it is up, check the TLS and SASL settings"
        except ConnectionRefusedError:
            cause = "nothing is listening there"
        except OSError as error:
            cause = error.strerror or str(error)
    raise ConnectionError(f"cannot reach the broker at {settings.broker}: {cause}")


class _Connection(AIOKafkaConnection):  # type: ignore[misc]  # aiokafka has no types.
    def authenticator_oauth(self) -> OAuthAuthenticator:
        return _CheckedOAuth(sasl_oauth_token_provider=self._sasl_oauth_token_provider)


class _CheckedOAuth(OAuthAuthenticator):  # type: ignore[misc]
    """A broker refuses a token by answering it (RFC 7628), which aiokafka takes for success."""

    async def step(self, payload: bytes | None) -> Any:
        if payload:
            raise errors.SaslAuthenticationFailed(payload.decode(errors="replace"))
        return await super().step(payload)
