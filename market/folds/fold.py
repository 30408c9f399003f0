"""What the three folds have in common, and all that a runner needs to know of them.

A fold is deterministic: its outputs depend only on its rulebook, its state and the input. It
changes its own state in place, since copying a fleet for each event would cost more than the
rules do. Whatever else it holds is a cache that `snapshot` leaves out.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Generic, Protocol, TypeAlias, TypeVar

from offerstream.events import Record

Message = TypeVar("Message")
_Input = TypeVar("_Input", contravariant=True)

# A table's name, and its next rows.
Rows: TypeAlias = tuple[str, Sequence[Record]]


@dataclass(slots=True)
class Outputs(Generic[Message]):
    """What one step gives."""

    # Rows by the name of their table.
    records: dict[str, Sequence[Record]] = field(default_factory=dict)
    # For the next stage, in order. Each round has at most one message for each of its partitions.
    rounds: list[dict[int, Message]] = field(default_factory=list)


class Fold(Protocol[_Input, Message]):
    def step(self, message: _Input, /) -> Outputs[Message]: ...

    def snapshot(self) -> bytes:
        """The whole state. A fold built with it goes on exactly as this one would."""
        ...
