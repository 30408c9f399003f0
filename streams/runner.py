"""Runs one partition of one stage: what to fold, what to write, and in which order.

It does no I/O. The Faust agents, `rebuild` and the fault simulation all drive this same code.
"""

import zlib
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import msgspec

from offerstream.events import DeadLetter, Decision, Record
from offerstream.events.codec import encode_record, record_key
from offerstream.events.results import TABLES
from offerstream.market import Rulebook
from offerstream.market.folds.fold import Fold
from offerstream.market.folds.messages import Report, ShardInput
from offerstream.market.folds.price import Pricer
from offerstream.market.folds.route import Router
from offerstream.market.folds.shard import Shard
from offerstream.streams import checkpoints, stage_links
from offerstream.streams.intake import Intake
from offerstream.streams.setup import REBUILD, STATE_FORMAT, Setup, StateError
from offerstream.streams.topics import DEAD_LETTERS, Message, Stage, Write, result_topic

_FOLDS: dict[Stage, Callable[[Rulebook, int, bytes | None], Fold[Any, Any]]] = {
    "route": Router,
    "resources": Shard,
    "price": Pricer,
}
_NEXT: dict[Stage, Stage] = {"route": "resources", "resources": "price"}
_pack = msgspec.msgpack.Encoder().encode


class SkippedInputError(RuntimeError):
    """The client library passed over messages that the broker has. A restart reads them."""


class StageRunner:
    """One partition of a stage, resumed from `stored`: its keys in the checkpoint topic.

    If `take` raises, the state is in doubt, and the runner must not be used again.
    """

    def __init__(
        self, setup: Setup, stage: Stage, partition: int, stored: Mapping[bytes, bytes]
    ) -> None:
        self.setup, self.stage, self.partition = setup, stage, partition
        try:
            saved = checkpoints.load(stored, setup)
            self.inlet = _inlet(setup, stage, saved.inlet if saved else None)
            self.fold = _FOLDS[stage](setup.rules, setup.shards, saved.fold if saved else None)
        except StateError:
            raise
        except ValueError as error:
            raise StateError(f"a checkpoint cannot be read ({error}): {REBUILD}") from None
        self.offset = self.saved_offset = saved.offset if saved else 0
        self._last_crc = saved.last_crc if saved else None
        self.stored_keys = set(stored)
        self.unsent_bytes = 0
        # Rejection codes, and None for each dead letter, until whoever counts them clears it.
        self.refusals: Counter[str | None] = Counter()
        # How many messages have been numbered, by table and by partition of the next stage.
        self._sent = Counter(saved.sent if saved else {})
        self._rows: dict[str, list[tuple[bytes, bytes]]] = defaultdict(list)
        self._onward: dict[int, list[bytes]] = defaultdict(list)

    @property
    def resume_offset(self) -> int:
        """Where to read from. The journal's last message is read again, to see that it is ours."""
        return self.offset - 1 if self.stage == "route" and self.offset else self.offset

    def take(
        self, offset: int, value: bytes | None, appended_ms: int, since: int | None = None
    ) -> None:
        """Folds one input message. The topic has nothing to read from `since` up to `offset`."""
        crc = zlib.crc32(value or b"")
        if offset == self.offset - 1 and crc != self._last_crc:
            raise StateError(
                f"position {offset} of {self.setup.topics.source(self.stage)} is not the message "
                f"that was folded, so the topic was replaced or has lost data: {REBUILD}"
            )
        if offset < self.offset:
            return
        if (offset if since is None else since) > self.offset:
            raise SkippedInputError(
                f"{self.stage}[{self.partition}] needs offset {self.offset} and was given {offset}"
            )
        for message in self.inlet.take(offset, value, appended_ms):
            if isinstance(message, DeadLetter):
                self._add_rows(DEAD_LETTERS, [encode_dead_letter(message)])
                self.refusals[None] += 1
            else:
                self._step(message)
        self.offset, self._last_crc = offset + 1, crc

    def flush(self, *, save: bool) -> list[list[Write]]:
        """What to write, in steps. The broker must acknowledge each before the next is sent.

        That order is the whole guarantee: a checkpoint never gets ahead of the outputs, and an old
        one goes only when the new one is safe. More input may be taken meanwhile.
        """
        steps = [[*self._onward_writes(), *self._result_writes()]]
        self._onward.clear()
        self._rows.clear()
        self.unsent_bytes = 0
        if save:
            steps += self._checkpoint_steps()
        return [step for step in steps if step]

    def _step(self, message: Any) -> None:
        outputs = self.fold.step(message)
        for table, records in outputs.records.items():
            self._add_rows(table, encode_rows(table, records))
        for decision in outputs.records.get("decisions", ()):
            if isinstance(decision, Decision) and not decision.accepted:
                self.refusals.update({reason.code for reason in decision.reasons})
        for messages in outputs.rounds:
            for partition, onward in messages.items():
                self._onward[partition].append(packed := _pack(onward))
                self.unsent_bytes += len(packed)

    def _add_rows(self, table: str, rows: list[tuple[bytes, bytes]]) -> None:
        if rows:
            self._rows[table] += rows
            self.unsent_bytes += sum(len(value) for _, value in rows)

    def _numbered(self, destination: str, count: int) -> int:
        self._sent[destination] += count
        return self._sent[destination] - count

    def _onward_writes(self) -> Iterator[Write]:
        for partition, messages in self._onward.items():
            first = self._numbered(str(partition), len(messages))
            frames = stage_links.frames(self.partition, first, messages)
            topic = self.setup.topics.source(_NEXT[self.stage])
            yield Write(topic, partition, [(None, frame, None) for frame in frames])

    def _result_writes(self) -> Iterator[Write]:
        sender = f"{self.setup.epoch}.{self.stage}.{self.partition}:".encode()
        for table, rows in self._rows.items():
            messages: list[Message] = [
                (key, value, b"%b%d" % (sender, number))
                for number, (key, value) in enumerate(rows, self._numbered(table, len(rows)))
            ]
            yield Write(result_topic(self.setup.prefix, table).name, 0, messages)

    def _checkpoint_steps(self) -> list[list[Write]]:
        checkpoint = checkpoints.Checkpoint(
            format=STATE_FORMAT,
            fingerprint=self.setup.fingerprint,
            shards=self.setup.shards,
            offset=self.offset,
            last_crc=self._last_crc,
            sent=dict(self._sent),
            inlet=self.inlet.snapshot(),
            fold=self.fold.snapshot(),
        )
        new = checkpoints.encode(checkpoint, self.partition)
        old = sorted(key for key in self.stored_keys if checkpoints.offset_of(key) < self.offset)
        self.stored_keys = self.stored_keys.difference(old).union(new)
        self.saved_offset = self.offset
        topic = self.setup.topics.checkpoints(self.stage)
        steps: list[list[Message]] = [
            [(key, part, None) for key, part in new.items()],
            [(key, None, None) for key in old],
        ]
        return [[Write(topic, self.partition, messages)] for messages in steps if messages]


def encode_rows(table: str, records: Sequence[Record]) -> list[tuple[bytes, bytes]]:
    """Each record's key and value, as published."""
    identified_by = TABLES[table]
    return [(record_key(identified_by, record), encode_record(record)) for record in records]


def encode_dead_letter(letter: DeadLetter) -> tuple[bytes, bytes]:
    return b"[%d]" % letter.position, msgspec.json.encode(letter)


def _inlet(setup: Setup, stage: Stage, snapshot: bytes | None) -> Intake | stage_links.Receiver:
    if stage == "route":
        return Intake(setup.clock, setup.skipped, snapshot)
    return stage_links.Receiver(ShardInput if stage == "resources" else Report, snapshot)
