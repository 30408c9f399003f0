"""The link from one stage to the next, which delivers each message once and in order.

After a crash a sender repeats itself, and a worker that was frozen may write beside the one that
took its place. Folds are deterministic, so a sender's nth message is always the same one: the
receiver counts, and drops what it has had. How messages are batched may differ from run to run.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import msgspec

from offerstream.streams import chunking
from offerstream.streams.setup import REBUILD, StateError

_BATCH_BYTES = 2**19


class _Frame(msgspec.Struct, frozen=True, array_like=True):
    """One part of a batch: the sender's messages from number `first` up to `end`."""

    sender: int
    first: int
    end: int
    digest: str
    index: int
    of: int
    data: bytes


class _State(msgspec.Struct):
    expected: dict[int, int] = {}
    partial: list[_Frame] = []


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
                frame = _Frame(sender, end - len(batch), end, digest, index, len(pieces), piece)
                yield msgspec.msgpack.encode(frame)
            batch, size = [], 0


class Receiver:
    def __init__(self, message_type: Any, snapshot: bytes | None = None) -> None:
        self._decoder = msgspec.msgpack.Decoder(list[message_type])
        self._state = msgspec.msgpack.decode(snapshot, type=_State) if snapshot else _State()

    def snapshot(self) -> bytes:
        return msgspec.msgpack.encode(self._state)

    def take(self, position: int, value: bytes | None, appended_ms: int) -> list[Any]:
        """The messages that are new, once this frame completes their batch."""
        try:
            return self._take(msgspec.msgpack.decode(value or b"", type=_Frame))
        except ValueError as error:
            cause = f"position {position} of a stage's input cannot be used ({error}): {REBUILD}"
            raise StateError(cause) from None

    def _take(self, frame: _Frame) -> list[Any]:
        state = self._state
        expected = state.expected.get(frame.sender, 0)
        if frame.first > expected:
            raise ValueError(f"messages {expected} to {frame.first - 1} of its sender are missing")
        if frame.end <= expected or frame in state.partial:
            return []
        state.partial.append(frame)
        batch = (frame.sender, frame.first, frame.digest)
        held = {f.index: f.data for f in state.partial if (f.sender, f.first, f.digest) == batch}
        if len(held) < frame.of:
            return []
        state.expected[frame.sender] = frame.end
        state.partial = [f for f in state.partial if f.end > state.expected.get(f.sender, 0)]
        messages = self._decoder.decode(chunking.join(held[index] for index in range(frame.of)))
        return messages[expected - frame.first :]
