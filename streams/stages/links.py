"""The link from one stage to the next, which delivers each message once and in order.

A sender repeats itself after a crash, and a frozen worker may wake and write beside its successor.
Folds are deterministic, so a sender's nth message is always the same. The receiver counts the
messages and drops those that it has had. How they are batched may differ from run to run.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import msgspec

from offerstream.streams.setup import REBUILD, StateError
from offerstream.streams.stages import chunking

_BATCH_BYTES = 2**19


class Frame(msgspec.Struct, frozen=True, array_like=True):
    """One part of a batch. The batch has the sender's messages from number `first` up to `end`."""

    sender: int
    first: int
    end: int
    digest: str
    index: int
    of: int
    data: bytes


class ReceiverState(msgspec.Struct):
    expected: dict[int, int] = {}  # The number of each sender's next message.
    partial: list[Frame] = []
    waiting: dict[int, list[msgspec.Raw]] = {}  # For the other senders to get as far.


def frames(sender: int, first: int, messages: Sequence[bytes]) -> Iterator[bytes]:
    """Kafka message values for encoded messages, numbered from `first`."""
    batch: list[msgspec.Raw] = []
    size = 0
    for end, message in enumerate(messages, first + 1):
        batch.append(msgspec.Raw(message))
        size += len(message)
        if size >= _BATCH_BYTES or end == first + len(messages):
            digest, pieces = chunking.split(msgspec.msgpack.encode(batch))
            for index, piece in enumerate(pieces):
                frame = Frame(sender, end - len(batch), end, digest, index, len(pieces), piece)
                yield msgspec.msgpack.encode(frame)
            batch, size = [], 0


def completed_batch(frame: Frame, held: Sequence[Frame]) -> list[msgspec.Raw] | None:
    """The messages of the frame's batch, if `held` has all its parts."""
    batch = (frame.sender, frame.first, frame.digest)
    parts = {f.index: f.data for f in held if (f.sender, f.first, f.digest) == batch}
    if len(parts) < frame.of:
        return None
    data = chunking.join(parts[index] for index in range(frame.of))
    return msgspec.msgpack.decode(data, type=list[msgspec.Raw])


class Receiver:
    """With several senders, every sender's nth message is delivered before any sender's next.

    So the receiver's fold is never ahead for one shard, and its state can be saved at a cut.
    """

    def __init__(self, message_type: Any, snapshot: bytes | None = None, senders: int = 1) -> None:
        self._decoder = msgspec.msgpack.Decoder(message_type)
        self._senders = senders
        self._state = (
            msgspec.msgpack.decode(snapshot, type=ReceiverState) if snapshot else ReceiverState()
        )

    def snapshot(self) -> bytes:
        return msgspec.msgpack.encode(self._state)

    def take(self, offset: int, value: bytes | None) -> Iterator[Any]:
        """The messages that this frame makes ready. Take them all before the next frame."""
        waiting = self._state.waiting
        try:
            self._add(msgspec.msgpack.decode(value or b"", type=Frame))
            if len(waiting) == self._senders:
                count = min(map(len, waiting.values()))
                self._state.waiting = {at: queue[count:] for at, queue in waiting.items()}
                for index in range(count):
                    for sender in sorted(waiting):
                        yield self._decoder.decode(waiting[sender][index])
        except ValueError as error:
            cause = f"offset {offset} of a stage's input cannot be used ({error}): {REBUILD}"
            raise StateError(cause) from None

    def _add(self, frame: Frame) -> None:
        state = self._state
        expected = state.expected.get(frame.sender, 0)
        if frame.first > expected:
            raise ValueError(f"messages {expected} to {frame.first - 1} of its sender are missing")
        if frame.end <= expected or frame in state.partial:
            return
        state.partial.append(frame)
        if messages := completed_batch(frame, state.partial):
            state.expected[frame.sender] = frame.end
            state.partial = [f for f in state.partial if f.end > state.expected.get(f.sender, 0)]
            state.waiting.setdefault(frame.sender, []).extend(messages[expected - frame.first :])
