"""Checks the settings of existing topics, which an administrator or the broker may have made."""

import asyncio
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import structlog

from offerstream.events.fields import OPERATOR
from offerstream.streams.broker import topic_config
from offerstream.streams.broker.cluster import Cluster, wrong_partitions
from offerstream.streams.broker.rights import MissingRightError
from offerstream.streams.remedies import command
from offerstream.streams.settings import Settings
from offerstream.streams.setup import Clock, StateError
from offerstream.streams.topics import PART_BYTES, TopicSpec, sender_input_topic

_STAMP = "message.timestamp.type"
_SIZE = "max.message.bytes"
# Room for one part of a checkpoint or a message between stages, with its headers.
_MIN_MESSAGE_BYTES = PART_BYTES + 2**16

_log = structlog.get_logger()


class Fault(NamedTuple):
    """A `fatal` fault could make a result wrong. The others can lose or refuse messages."""

    message: str
    fatal: bool


class WrongSetting(NamedTuple):
    key: str
    wanted: str
    effect: str
    fatal: bool


async def ready_topics(cluster: Cluster, specs: Sequence[TopicSpec], clock: Clock) -> None:
    """Creates those that are missing, and checks that a worker can rely on them and write to them.

    Raises `StateError` for the first fatal fault, and logs a warning for each of the others.
    """
    await cluster.create_missing(specs, "Write")
    found = await asyncio.gather(*(faults(cluster, spec, clock) for spec in specs))
    for fault in (each for of_topic in found for each in of_topic):
        if fault.fatal:
            raise StateError(fault.message)
        _log.warning(fault.message)


async def warn_if_senders_are_hidden(cluster: Cluster) -> None:
    """The broker does not list a topic to a user without rights, so its sender would be ignored."""
    try:
        await cluster.partitions(sender_input_topic(cluster.settings.prefix, OPERATOR).name)
    except MissingRightError as error:
        _log.warning("senders whose topics this worker cannot see are ignored", cause=str(error))


async def faults(cluster: Cluster, spec: TopicSpec, clock: Clock) -> list[Fault]:
    """What is wrong with a topic. A topic that does not exist has no faults."""
    settings = cluster.settings
    try:
        if not (count := await cluster.partitions(spec.name, "Describe")):
            return []
        if count != spec.partitions:
            return [Fault(wrong_partitions(settings, spec, count), fatal=True)]
        actual = await cluster.config(spec.name)
    except StateError as error:
        return [Fault(str(error), fatal=True)]
    if not (wrong := wrong_settings(settings, spec, actual, clock)):
        return []
    sentences = [
        f"It needs {each.key}={each.wanted}, and has {actual.get(each.key, 'no known value')}: "
        f"{each.effect}."
        for each in wrong
    ]
    remedy = command(settings, "topics", "--apply")
    message = (
        f"the topic {spec.name} has the wrong settings. {' '.join(sentences)} "
        f"As a user with the AlterConfigs right, run `{remedy}`"
    )
    return [Fault(message, fatal=any(each.fatal for each in wrong))]


def wrong_settings(
    settings: Settings, spec: TopicSpec, actual: dict[str, str], clock: Clock
) -> list[WrongSetting]:
    """A setting that the broker does not report is never assumed to be right."""
    wanted = topic_config.portable(settings, spec)
    kind = spec.name.removeprefix(f"{settings.prefix}.").partition(".")[0]
    wrong = list(_wrong_cleanup(kind, spec.config | wanted, actual))
    if _STAMP in wanted and clock == "wall" and actual.get(_STAMP) != wanted[_STAMP]:
        effect = "with --clock wall, the broker must stamp each event, or a late offer looks timely"
        wrong.append(WrongSetting(_STAMP, wanted[_STAMP], effect, fatal=True))
    size = max(int(wanted.get(_SIZE, 0)), _MIN_MESSAGE_BYTES)
    limit = int(actual.get(_SIZE, size))
    if limit < min(size, topic_config.MANAGED_MESSAGE_BYTES):
        fatal = limit < _MIN_MESSAGE_BYTES and kind != "in"
        wrong.append(WrongSetting(_SIZE, str(size), "the broker refuses larger messages", fatal))
    return wrong


def _wrong_cleanup(
    kind: str, wanted: dict[str, str], actual: dict[str, str]
) -> Iterator[WrongSetting]:
    # A result can be published again from the journal. Nothing can replace the other topics.
    is_result = kind not in ("events", "setup", "in", "state")
    policy, found = wanted["cleanup.policy"], actual.get("cleanup.policy", "")
    if policy == "compact":
        if found != policy:
            expires = not _keeps(actual, "retention.ms", -1)
            effect = "a key's latest value can expire" if expires else "it grows without limit"
            yield WrongSetting("cleanup.policy", policy, effect, expires and not is_result)
        return
    if found != policy:
        fatal = "compact" in found and not is_result
        yield WrongSetting("cleanup.policy", policy, "it must not be compacted", fatal)
    for key in ("retention.ms", "retention.bytes"):
        # Workers notice when messages are gone from any other topic. A lost setup looks new.
        least = "-1" if kind == "setup" else wanted[key]
        if not _keeps(actual, key, int(least)):
            fatal = kind == "setup" and key in actual
            yield WrongSetting(key, least, "the broker deletes old messages", fatal)


def _keeps(actual: dict[str, str], key: str, least: int) -> bool:
    """Whether a retention setting is at least this. A negative one means for ever."""
    return key in actual and (int(actual[key]) < 0 or 0 <= least <= int(actual[key]))
