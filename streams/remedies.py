"""Commands for messages to suggest, complete with the user's broker, prefix and login."""

import re
import shlex

from offerstream.streams.settings import Settings

_SUGGESTED = re.compile(r"`offerstream (rebuild|export|verify|worker|seed)\b([^`]*)`")
# Each has a flag of the same name. Secrets have none: they come from a file or the environment.
_FLAGS = (
    "broker",
    "prefix",
    "replication",
    "tls_ca",
    "tls_cert",
    "tls_key",
    "sasl_mechanism",
    "sasl_username",
    "sasl_password_file",
    "sasl_token_file",
    "sasl_token_url",
    "sasl_scope",
)


def command(settings: Settings, *arguments: str) -> str:
    """A shell command line that runs `offerstream ARGUMENTS` on the same market."""
    return shlex.join(["offerstream", *arguments, *_connection(settings)])


def completed(message: str, settings: Settings) -> str:
    """The message, with the connection's flags added to each `offerstream ...` that lacks them."""
    flags = shlex.join(_connection(settings))
    return _SUGGESTED.sub(
        lambda found: found[0] if "--broker" in found[2] else f"{found[0][:-1]} {flags}`", message
    )


def _connection(settings: Settings) -> list[str]:
    given = {name.replace("_", "-"): getattr(settings, name) for name in _FLAGS}
    return [
        *(f"--{flag}={value}" for flag, value in given.items() if value),
        *(["--tls"] if settings.tls else []),
        *(f"--topic-config={key}={value}" for key, value in settings.topic_config.items()),
        *(f"--sasl-extension={key}={value}" for key, value in settings.sasl_extensions.items()),
    ]
