"""The topics' names and configuration, and what is written to them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

from offerstream.events import InputError
from offerstream.events.fields import MAX_EVENT_BYTES, MAX_SENDER_CHARS, SENDER_PATTERN
from offerstream.events.results import TABLES

Stage: TypeAlias = Literal["route", "resources", "price"]
# Key, value and the value of the sequence header. A plain tuple: there are millions a day.
Message: TypeAlias = tuple[bytes | None, bytes | None, bytes | None]

STAGES: tuple[Stage, ...] = ("route", "resources", "price")
DEAD_LETTERS = "dead_letters"
RESOURCE_STATES = "resource_states"
# The topics in which a key never gets a second value.
PUBLISHED = (*TABLES, DEAD_LETTERS)
SEQUENCE_HEADER = "offerstream-sequence"
# On a journal message: where it came from, if no producer wrote it there directly.
PROVENANCE_HEADER = "offerstream-provenance"
# What is split is split to this size, safely below Kafka's default limit of 1 MB a batch.
PART_BYTES = 900_000
MAX_BATCH_BYTES = 64 * 2**20
# The value that stands for a compressed batch of messages that unpacks to more than that.
OVERSIZED_BATCH = b"(a compressed batch that was not unpacked)"

_SENDER = re.compile(SENDER_PATTERN)
_DAY_MS = 86_400_000
_FOR_EVER = {"cleanup.policy": "delete", "retention.ms": "-1", "retention.bytes": "-1"}
_JOURNAL = _FOR_EVER | {
    "message.timestamp.type": "LogAppendTime",
    # Above the limit for an event, so that one just past it gets a dead letter. The broker unpacks
    # what producers compress, and so the limit also holds for what a worker must keep in memory.
    "max.message.bytes": str(MAX_EVENT_BYTES + 2**20),
    "compression.type": "uncompressed",
}
# Not compacted: `verify` must see every copy of a key, and readers get first copies in order.
_RESULTS = _FOR_EVER | {"max.message.bytes": str(4 * MAX_EVENT_BYTES)}
_STATES = {"cleanup.policy": "compact", "max.message.bytes": _RESULTS["max.message.bytes"]}
_LINK = {"cleanup.policy": "delete", "retention.ms": str(7 * _DAY_MS), "retention.bytes": "-1"}
# Recovery reads all that compaction has left, and only a closed segment is compacted.
_CHECKPOINTS = {
    "cleanup.policy": "compact",
    "segment.bytes": str(8 * 2**20),
    "segment.ms": str(_DAY_MS // 144),
    "min.cleanable.dirty.ratio": "0.1",
    "delete.retention.ms": str(_DAY_MS // 24),
}


class Write(NamedTuple):
    """Messages for one partition, to be appended in order."""

    topic: str
    partition: int
    messages: list[Message]
    header: str = SEQUENCE_HEADER  # The name of the header that each message's third item fills.


class TopicSpec(NamedTuple):
    name: str
    partitions: int
    config: dict[str, str]


def journal_topic(prefix: str) -> TopicSpec:
    return TopicSpec(f"{prefix}.events", 1, _JOURNAL)


def setup_topic(prefix: str) -> TopicSpec:
    return TopicSpec(f"{prefix}.setup", 1, _FOR_EVER)


def result_topic(prefix: str, table: str) -> TopicSpec:
    return TopicSpec(f"{prefix}.{table}", 1, _RESULTS)


def resource_states_topic(prefix: str) -> TopicSpec:
    return TopicSpec(f"{prefix}.{RESOURCE_STATES}", 1, _STATES)


def sender_input_topic(prefix: str, sender: str) -> TopicSpec:
    """What a sender submits. Creating this topic is what adds the sender to the market."""
    return TopicSpec(f"{prefix}.in.{sender}", 1, _JOURNAL)


def sender_output_topic(prefix: str, sender: str) -> TopicSpec:
    """A sender's own records. Each key is the table's name, followed by the record's key."""
    return TopicSpec(f"{prefix}.out.{sender}", 1, _RESULTS)


def result_topics(prefix: str) -> list[TopicSpec]:
    """Every topic that the workers publish to, other than the senders' own."""
    return [*(result_topic(prefix, table) for table in PUBLISHED), resource_states_topic(prefix)]


def senders_among(prefix: str, topics: Iterable[str], direction: str = "in") -> list[str]:
    """The senders that have a topic `PREFIX.DIRECTION.SENDER` among these names."""
    start = f"{prefix}.{direction}."
    names = (topic.removeprefix(start) for topic in topics if topic.startswith(start))
    return sorted(filter(is_sender_name, names))


def is_sender_name(name: str) -> bool:
    return len(name) <= MAX_SENDER_CHARS and bool(_SENDER.match(name))


def check_sender(name: str) -> str:
    if not is_sender_name(name):
        raise InputError(
            f"a sender's name must be 1 to {MAX_SENDER_CHARS} letters, digits, `_` and `-`"
        )
    return name


@dataclass(frozen=True)
class StateTopics:
    """The topics that hold the workers' state. Each rebuild starts a new epoch of them."""

    prefix: str
    epoch: int
    shards: int

    @property
    def group(self) -> str:
        return f"{self.prefix}.workers.{self.epoch}"

    @property
    def snapshots(self) -> str:
        """The state at the start of each Operating Day, and at an upgrade."""
        return f"{self.prefix}.state.{self.epoch}.snapshots"

    @property
    def snapshot_index(self) -> str:
        return f"{self.prefix}.state.{self.epoch}.snapshot-index"

    def partitions(self, stage: Stage) -> int:
        return self.shards if stage == "resources" else 1

    def source(self, stage: Stage) -> str:
        if stage == "route":
            return journal_topic(self.prefix).name
        return f"{self.prefix}.state.{self.epoch}.{stage}-input"

    def checkpoints(self, stage: Stage) -> str:
        return f"{self.prefix}.state.{self.epoch}.{stage}-checkpoints"

    def specs(self) -> list[TopicSpec]:
        return [
            *(TopicSpec(self.source(each), self.partitions(each), _LINK) for each in STAGES[1:]),
            *(
                TopicSpec(self.checkpoints(each), self.partitions(each), _CHECKPOINTS)
                for each in STAGES
            ),
            TopicSpec(self.snapshots, 1, _FOR_EVER),
            TopicSpec(self.snapshot_index, 1, _FOR_EVER),
        ]
