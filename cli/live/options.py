"""What the live commands share: the options that say where the broker is, and their logs."""

import functools
import inspect
import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from offerstream.events import InputError

if TYPE_CHECKING:
    from offerstream.streams import Settings

MAX_SHARDS = 256

Clock = Literal["wall", "event"]


def setting(flag: str, help: str, **details: Any) -> Any:
    """An option that may also come from the environment: `--a-b` as OFFERSTREAM_A_B."""
    name = "OFFERSTREAM_" + flag.removeprefix("--").replace("-", "_").upper()
    return typer.Option(flag, envvar=name, help=help, **details)


def _settings(
    broker: Annotated[
        str, setting("--broker", "One address, or several with commas.", metavar="HOST:PORT")
    ] = "127.0.0.1:9092",
    prefix: Annotated[str, setting("--prefix", "The start of every topic's name.")] = "offerstream",
    replication: Annotated[
        int | None,
        setting("--replication", "Copies of each new topic. The default is the cluster's."),
    ] = None,
    topic_config: Annotated[
        list[str] | None,
        setting("--topic-config", "Override a topic setting.", metavar="[TOPIC:]KEY=VALUE"),
    ] = None,
    tls: Annotated[bool, setting("--tls", "Use TLS, trusting the system's authorities.")] = False,
    tls_ca: Annotated[Path | None, setting("--tls-ca", "Use TLS, trusting this PEM file.")] = None,
    tls_cert: Annotated[Path | None, setting("--tls-cert", "This client's certificate.")] = None,
    tls_key: Annotated[Path | None, setting("--tls-key", "The certificate's key.")] = None,
    sasl_mechanism: Annotated[
        Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER"] | None,
        setting("--sasl-mechanism", "Log in with SASL.", case_sensitive=False),
    ] = None,
    sasl_username: Annotated[
        str | None, setting("--sasl-username", "The user, or the OAuth client id.")
    ] = None,
    sasl_password_file: Annotated[
        Path | None,
        setting(
            "--sasl-password-file", "A file with the password. Or set OFFERSTREAM_SASL_PASSWORD."
        ),
    ] = None,
    sasl_token_file: Annotated[
        Path | None, setting("--sasl-token-file", "A file that holds the current OAuth token.")
    ] = None,
    sasl_token_url: Annotated[
        str | None, setting("--sasl-token-url", "Get OAuth tokens here, as the user.")
    ] = None,
    sasl_scope: Annotated[
        str | None, setting("--sasl-scope", "The OAuth scope to ask for.")
    ] = None,
    sasl_extension: Annotated[
        list[str] | None,
        setting("--sasl-extension", "Send this with the OAuth token.", metavar="KEY=VALUE"),
    ] = None,
) -> "Settings":
    from offerstream.streams import Settings
    from offerstream.streams.broker.login import read_password

    # No flag takes the password itself, because every user of the machine could read it.
    password = os.environ.get("OFFERSTREAM_SASL_PASSWORD") or None
    return Settings(
        broker=broker,
        prefix=prefix,
        replication=replication,
        topic_config=_pairs("--topic-config", topic_config),
        tls=tls,
        tls_ca=tls_ca,
        tls_cert=tls_cert,
        tls_key=tls_key,
        sasl_mechanism=sasl_mechanism,
        sasl_username=sasl_username,
        sasl_password=read_password(sasl_password_file) if sasl_password_file else password,
        sasl_password_file=sasl_password_file,
        sasl_token_file=sasl_token_file,
        sasl_token_url=sasl_token_url,
        sasl_scope=sasl_scope,
        sasl_extensions=_pairs("--sasl-extension", sasl_extension),
    )


def connected(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command the broker's options, and passes them to it as its first argument."""
    shared = inspect.signature(_settings).parameters
    _, *own = inspect.signature(command).parameters.values()

    @functools.wraps(command)
    def run(**given: Any) -> None:
        from offerstream.cli.live.library_logs import configure_live_logging

        configure_live_logging()
        command(_settings(**{name: given.pop(name) for name in shared}), **given)

    parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in (*own, *shared.values())]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run


def _pairs(flag: str, given: list[str] | None) -> dict[str, str]:
    parts = [each.partition("=") for each in given or ()]
    if not all(equals for _, equals, _ in parts):
        raise InputError(f"{flag} must be KEY=VALUE")
    return {key: value for key, _, value in parts}
