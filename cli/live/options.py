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
_MAX_PASSWORD_BYTES = 4096

Clock = Literal["wall", "event"]


def setting(flag: str, help: str, **details: Any) -> Any:
    """An option that may also come from the environment: `--a-b` as OFFERSTREAM_A_B."""
    name = "OFFERSTREAM_" + flag.removeprefix("--").replace("-", "_").upper()
    return typer.Option(flag, envvar=name, help=help, **details)


def _settings(
    broker: Annotated[
        str, setting("--broker", "One, or several with commas.", metavar="HOST:PORT")
    ] = "127.0.0.1:9092",
    prefix: Annotated[str, setting("--prefix", "Begins every topic's name.")] = "offerstream",
    replication: Annotated[
        int | None,
        setting("--replication", "Copies of each new topic; else the cluster's default."),
    ] = None,
    tls: Annotated[bool, setting("--tls", "Use TLS, trusting the system's authorities.")] = False,
    tls_ca: Annotated[Path | None, setting("--tls-ca", "Use TLS, trusting this PEM file.")] = None,
    tls_cert: Annotated[Path | None, setting("--tls-cert", "This client's certificate.")] = None,
    tls_key: Annotated[Path | None, setting("--tls-key", "The certificate's key.")] = None,
    sasl_mechanism: Annotated[
        Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] | None,
        setting("--sasl-mechanism", "Log in with SASL.", case_sensitive=False),
    ] = None,
    sasl_username: Annotated[str | None, setting("--sasl-username", "Who logs in.")] = None,
    sasl_password_file: Annotated[
        Path | None,
        setting("--sasl-password-file", "Holds the password; or set OFFERSTREAM_SASL_PASSWORD."),
    ] = None,
) -> "Settings":
    from offerstream.streams import Settings

    return Settings(
        broker=broker,
        prefix=prefix,
        replication=replication,
        tls=tls,
        tls_ca=tls_ca,
        tls_cert=tls_cert,
        tls_key=tls_key,
        sasl_mechanism=sasl_mechanism,
        sasl_username=sasl_username,
        sasl_password=_password(sasl_password_file),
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


def _password(path: Path | None) -> str | None:
    # There is no flag for the password itself: every user of the machine could read it.
    if path is None:
        return os.environ.get("OFFERSTREAM_SASL_PASSWORD") or None
    with path.open("rb") as file:
        content = file.read(_MAX_PASSWORD_BYTES + 1)
    try:
        if len(content) <= _MAX_PASSWORD_BYTES:
            return content.decode("utf-8-sig").partition("\n")[0].removesuffix("\r")
    except UnicodeDecodeError:
        pass
    raise InputError(f"{path} must hold a password in UTF-8, up to {_MAX_PASSWORD_BYTES:,} bytes")
