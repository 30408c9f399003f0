"""What a partition has to write: numbered, encoded and grouped by destination."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence

import msgspec

from offerstream.events import DeadLetter, Record
from offerstream.events.codec import encode_record, record_key
from offerstream.events.results import TABLES
from offerstream.streams.stages import links
from offerstream.streams.stages.intake import Reply
from offerstream.streams.topics import DEAD_LETTERS, Message, Write, is_sender_name

# The tables whose rows go to the supplier and the agents of the resource that they are about.
_ABOUT_A_RESOURCE = ("notices", "hours", "credits")


class Outbox:
    """`author` names the writer in the sequence header. `sent` has the counts of a checkpoint."""

    def __init__(self, prefix: str, author: str, sent: Mapping[str, int] | None = None) -> None:
        self._prefix, self._author = prefix, author.encode()
        # By a result topic's name after the prefix, and by partition of the next stage.
        self.sent = Counter(sent or {})
        self.unsent_bytes = 0
        self._results: dict[str, list[Message]] = defaultdict(list)
        self._onward: dict[int, list[bytes]] = defaultdict(list)

    def add_records(
        self, table: str, records: Sequence[Record], senders_for: Callable[[str], Iterable[str]]
    ) -> None:
        """Adds the rows to their table's topic, and to the topic of each sender in the audience."""
        identity = TABLES[table]
        rows = [(record_key(identity, record), encode_record(record)) for record in records]
        for key, value in rows:
            self.add(table, key, value)
        if table == "decisions" or table in _ABOUT_A_RESOURCE:
            for record, (key, value) in zip(records, rows, strict=True):
                for sender in _audience(table, record, senders_for):
                    self._add_for(sender, table, key, value)

    def add_dead_letter(self, letter: DeadLetter) -> None:
        self.add(DEAD_LETTERS, b"[%d]" % letter.position, msgspec.json.encode(letter))

    def add_reply(self, reply: Reply) -> None:
        record = reply.record
        if isinstance(record, DeadLetter):
            table, key = DEAD_LETTERS, b"[%d,%d]" % (record.position, reply.position)
        else:
            table, key = "notices", record_key(TABLES["notices"], record)
        self._add_for(reply.sender, table, key, msgspec.json.encode(record))

    def add(self, topic: str, key: bytes, value: bytes, number: int | None = None) -> int:
        """Returns the message's number. Give an earlier `number` to repeat that message."""
        if number is None:
            number = self.sent[topic]
            self.sent[topic] = number + 1
        self._results[topic].append((key, value, b"%b:%d" % (self._author, number)))
        self.unsent_bytes += len(value)
        return number

    def pass_on(self, partition: int, message: bytes) -> None:
        self._onward[partition].append(message)
        self.unsent_bytes += len(message)

    def take_writes(self, next_stage: str = "", sender: int = 0) -> list[Write]:
        """Empties the outbox. `sender` is this partition's number on the link to `next_stage`."""
        writes = []
        for partition, messages in self._onward.items():
            frames = links.frames(sender, self.sent[str(partition)], messages)
            writes.append(Write(next_stage, partition, [(None, frame, None) for frame in frames]))
            self.sent[str(partition)] += len(messages)
        for topic, rows in self._results.items():
            writes.append(Write(f"{self._prefix}.{topic}", 0, rows))
        self._onward.clear()
        self._results.clear()
        self.unsent_bytes = 0
        return writes

    def _add_for(self, sender: str, table: str, key: bytes, value: bytes) -> None:
        # Numbered whether or not the sender has a topic, so that the numbers never depend on that.
        self.add(f"out.{sender}", b'["%b",%b' % (table.encode(), key[1:]), value)


def _audience(table: str, record: Record, senders_for: Callable[[str], Iterable[str]]) -> list[str]:
    """A decision goes only to its sender: the resource that it names may be a rival's."""
    sender, resource = getattr(record, "sender", None), getattr(record, "resource", None)
    owners = senders_for(resource) if resource and table in _ABOUT_A_RESOURCE else ()
    names = dict.fromkeys((sender, *owners))
    return [name for name in names if name and is_sender_name(name)]


def no_senders(resource: str) -> tuple[str, ...]:
    """For the route stage, whose notices concern only the sender of the event."""
    return ()
