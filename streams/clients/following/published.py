"""A message on a result topic, and what its sequence header says about it."""

import re
from hashlib import blake2b

from msgspec import Struct

from offerstream.streams.broker.reader import Fetched
from offerstream.streams.topics import SEQUENCE_HEADER

# EPOCH.STAGE.PARTITION:NUMBER. The epoch goes up with each rebuild and upgrade.
_SEQUENCE = re.compile(rb"((\d{1,9})\.([\w.-]{1,60})):(\d{1,18})")


class Published(Struct, frozen=True, gc=False):
    offset: int
    key: bytes
    value: bytes
    sequence: bytes
    writer: bytes
    epoch: int
    lane: str  # The writer without its epoch, as in `resources.2`.
    number: int

    @property
    def stage(self) -> str:
        return self.lane.partition(".")[0]

    @property
    def checksum(self) -> int:
        """Of the record alone, so a rebuild that gives the same record gives the same checksum."""
        return int.from_bytes(blake2b(self.key + self.value, digest_size=6).digest())


def published(message: Fetched) -> Published | None:
    """None if no worker wrote the message."""
    for name, sequence in message.headers:
        if name == SEQUENCE_HEADER and (parts := _SEQUENCE.fullmatch(sequence or b"")):
            return Published(
                offset=message.offset,
                key=message.key or b"",
                value=message.value or b"",
                sequence=sequence,
                writer=parts[1],
                epoch=int(parts[2]),
                lane=parts[3].decode(),
                number=int(parts[4]),
            )
    return None
