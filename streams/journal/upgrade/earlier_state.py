"""Reads what the earlier release left: its checkpoints, and the messages between its stages."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import TypeAlias

import msgspec

from offerstream.streams.broker.reader import Reader, reading
from offerstream.streams.settings import Settings
from offerstream.streams.setup import UPGRADABLE_FORMAT
from offerstream.streams.stages import checkpoints
from offerstream.streams.stages.checkpoints import Checkpoint
from offerstream.streams.stages.links import Frame, ReceiverState, completed_batch
from offerstream.streams.topics import STAGES, Stage, StateTopics

# One sender's encoded messages, by number.
Numbered: TypeAlias = dict[int, msgspec.Raw]


@dataclass
class Link:
    """One sender's messages to one receiver. Either end may have the further checkpoint."""

    sent: int = 0  # How many the sender's checkpoint has sent.
    received: int = 0  # How many the receiver's checkpoint has folded.
    # Every message between those two counts, and those after them that the topic has.
    messages: Numbered = field(default_factory=dict)

    @property
    def between(self) -> range:
        return range(min(self.sent, self.received), max(self.sent, self.received))


@dataclass
class EarlierState:
    """A partition with no checkpoint starts empty. The links are listed by shard."""

    checkpoints: dict[tuple[Stage, int], Checkpoint]
    to_shards: list[Link]
    to_price: list[Link]
    # The work after the checkpoints was published after this time, in milliseconds since 1970.
    since_ms: int = 0

    @classmethod
    def of(cls, saved: dict[tuple[Stage, int], Checkpoint], shards: int) -> "EarlierState":
        """With the links' counts, and none of their messages yet."""

        def link(sender: tuple[Stage, int], receiver: tuple[Stage, int]) -> Link:
            source, target = saved.get(sender), saved.get(receiver)
            inlet = msgspec.msgpack.decode(target.inlet, type=ReceiverState) if target else None
            return Link(
                sent=source.sent.get(str(receiver[1]), 0) if source else 0,
                received=inlet.expected.get(sender[1], 0) if inlet else 0,
            )

        return cls(
            checkpoints=saved,
            to_shards=[link(("route", 0), ("resources", shard)) for shard in range(shards)],
            to_price=[link(("resources", shard), ("price", 0)) for shard in range(shards)],
        )


async def read_earlier_state(settings: Settings, topics: StateTopics) -> EarlierState:
    """Raises `ValueError` if a checkpoint is damaged, or a message that is needed has expired."""
    saved, times_ms = {}, []
    for stage in STAGES:
        for partition in range(topics.partitions(stage)):
            async with reading(settings, topics.checkpoints(stage), partition) as reader:
                checkpoint, written_ms = await _checkpoint(reader)
            times_ms.append(written_ms)
            if checkpoint:
                saved[stage, partition] = checkpoint
    state = EarlierState.of(saved, topics.shards)
    inputs: dict[tuple[Stage, int], list[Link]] = {("price", 0): state.to_price}
    inputs |= {("resources", shard): [link] for shard, link in enumerate(state.to_shards)}
    for (stage, partition), links in inputs.items():
        offset = saved[stage, partition].offset if (stage, partition) in saved else 0
        async with reading(settings, topics.source(stage), partition) as reader:
            times_ms += await _fill(links, reader, offset)
    state.since_ms = min(times_ms)
    return state


def add_frame(links: list[Link], value: bytes, partial: dict[str, list[Frame]]) -> None:
    """`links` is by sender. `partial` keeps the parts of batches from one call to the next."""
    frame = msgspec.msgpack.decode(value, type=Frame)
    partial[frame.digest].append(frame)
    if messages := completed_batch(frame, partial[frame.digest]):
        del partial[frame.digest]
        link = links[frame.sender]
        numbered = enumerate(messages, frame.first)
        link.messages |= {at: each for at, each in numbered if at >= link.between.start}


async def _checkpoint(reader: Reader) -> tuple[Checkpoint | None, int]:
    stored: dict[bytes, bytes] = {}
    written_ms: dict[bytes, int] = {}
    async for batch in reader.until(await reader.end()):
        for message in batch:
            key = message.key or b""
            if message.value is None:
                stored.pop(key, None)
                written_ms.pop(key, None)
            else:
                stored[key], written_ms[key] = message.value, message.timestamp
    checkpoint = checkpoints.decode(stored, UPGRADABLE_FORMAT)
    return checkpoint, min(written_ms.values()) if checkpoint else 0


async def _fill(links: list[Link], reader: Reader, offset: int) -> list[int]:
    """Reads from `offset`, and from further back if need be. Returns the frames' earliest time."""
    end, back = await reader.end(), 0
    while True:
        reader.seek(start := min(max(reader.start, offset - back), end))
        partial: dict[str, list[Frame]] = defaultdict(list)
        earliest_ms: list[int] = []
        async for batch in reader.until(end):
            for message in batch:
                add_frame(links, message.value or b"", partial)
                earliest_ms = [min([message.timestamp, *earliest_ms])]
        if all(number in link.messages for link in links for number in link.between):
            return earliest_ms
        if start <= reader.start:
            raise ValueError("messages between its stages have expired")
        back = 4 * back + 16
