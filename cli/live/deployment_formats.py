"""Shows a deployment's topics and ACLs as text, as a shell script and as JSON."""

import json
import shlex
import textwrap
from collections.abc import Callable, Iterator

from offerstream.cli.live.deployment import EXAMPLE_SELLER, Deployment, Party
from offerstream.streams import Settings
from offerstream.streams.broker import topic_config
from offerstream.streams.broker.roles import DUTIES, Grant
from offerstream.streams.settings import addresses
from offerstream.streams.topics import TopicSpec

_SCRIPT_HEAD = """\
#!/bin/sh
# Creates one market's topics and ACLs. Kafka's bin folder must be on the PATH.
# Its arguments go to every command. For example: sh THIS_FILE --command-config admin.properties
# It is safe to run again. Where a topic has two commands, the second suits a managed service.
set -e"""
_TEXT_FOOT = """\
Read and Write imply Describe. A name that ends in * is a prefixed ACL.
Workers create the `.state` topics. Each rebuild or upgrade starts a set with the next number.
Where a managed service refuses these settings, offerstream uses ones that it allows.
`--format shell` prints the commands that create all this with Kafka's own tools."""


def as_text(deployment: Deployment) -> str:
    shown = deployment.with_example_seller()
    alike: dict[tuple[int, str], list[str]] = {}
    for spec in (*shown.topics, *shown.state_topics):
        config = " ".join(_pairs(topic_config.choices(shown.settings, spec)[0]))
        alike.setdefault((spec.partitions, config), []).append(spec.name)
    lines = ["Topics"]
    for (partitions, config), names in alike.items():
        lines += [
            "",
            _wrapped(", ".join(names), 2),
            _wrapped(f"partitions={partitions} {config}", 6),
        ]
    lines += ["", "ACLs"]
    for party in shown.parties:
        lines += ["", _wrapped(_heading(party), 2)]
        for grant in party.grants:
            names = [name + "*" * (grant.pattern == "prefixed") for name in grant.names]
            lines.append(f"    {', '.join(grant.operations)} on {grant.resource}")
            lines.append(_wrapped(", ".join(names), 6))
    if not deployment.has_sellers:
        lines += ["", f"{EXAMPLE_SELLER} stands for a seller's name. Name yours with --seller."]
    return "\n".join([*lines, "", _TEXT_FOOT])


def as_shell(deployment: Deployment) -> str:
    settings, lines = deployment.settings, [_SCRIPT_HEAD, ""]
    for spec in deployment.topics:
        best, *_, portable = topic_config.choices(settings, spec)
        configs = [best] if best == portable else [best, portable]
        lines.append(" ||\n  ".join(_create(settings, spec, config) for config in configs))
    for party in deployment.parties:
        lines += ["", f"# {_heading(party)}"]
        lines += [_allow(settings, party, grant) for grant in party.grants]
    if not deployment.has_sellers:
        lines += ["", "# No seller was named. Add --seller NAME for each one."]
    return "\n".join(lines)


def as_json(deployment: Deployment) -> str:
    shown = deployment.with_example_seller()
    topics = [
        {
            "name": spec.name,
            "partitions": spec.partitions,
            "config": topic_config.choices(shown.settings, spec)[0],
            "managed_config": topic_config.portable(shown.settings, spec),
        }
        for spec in (*shown.topics, *shown.state_topics)
    ]
    acls = [
        {
            "role": party.role,
            "principal": party.principal,
            "resource": grant.resource,
            "name": name,
            "pattern": grant.pattern,
            "operation": operation,
        }
        for party in shown.parties
        for grant in party.grants
        for name in grant.names
        for operation in grant.operations
    ]
    return json.dumps({"topics": topics, "acls": acls}, indent=2)


FORMATS: dict[str, Callable[[Deployment], str]] = {
    "text": as_text,
    "shell": as_shell,
    "json": as_json,
}


def _create(settings: Settings, spec: TopicSpec, config: dict[str, str]) -> str:
    words = ["--create", "--if-not-exists", "--topic", spec.name]
    words += ["--partitions", str(spec.partitions)]
    if settings.replication:
        words += ["--replication-factor", str(settings.replication)]
    words += [word for pair in _pairs(config) for word in ("--config", pair)]
    return _tool("kafka-topics.sh", settings, words)


def _allow(settings: Settings, party: Party, grant: Grant) -> str:
    words = ["--add", "--allow-principal", party.principal]
    words += [word for operation in grant.operations for word in ("--operation", operation)]
    words += ["--resource-pattern-type", grant.pattern]
    words += [word for name in grant.names for word in (f"--{grant.resource}", name)]
    return _tool("kafka-acls.sh", settings, words)


def _tool(name: str, settings: Settings, words: list[str]) -> str:
    connection = shlex.join([name, "--bootstrap-server", ",".join(addresses(settings))])
    return f'{connection} "$@" {shlex.join(words)}'


def _heading(party: Party) -> str:
    return f"{party.role} ({party.principal}) {DUTIES[party.role]}"


def _pairs(config: dict[str, str]) -> Iterator[str]:
    return (f"{key}={value}" for key, value in config.items())


def _wrapped(text: str, indent: int) -> str:
    margin = " " * indent
    return textwrap.fill(
        text,
        width=100,
        initial_indent=margin,
        subsequent_indent=margin,
        break_long_words=False,
        break_on_hyphens=False,
    )
