"""What aiokafka's last fetch said about a partition, read without waiting for the broker."""

from time import monotonic
from typing import Any

from aiokafka import TopicPartition

# A shorter transaction is normal, and is not reported.
LONG_TRANSACTION_S = 5


class FetchState:
    def __init__(self) -> None:
        self.position: int | None = None
        self.unfetched = 0  # Committed messages.
        self.held_back = 0  # Messages from the start of an open transaction to the end.
        self.stable_offset = 0  # Where the first open transaction starts, or else the end.
        self.heard_at = 0.0  # When the broker last answered, in seconds since 1970.
        self._held_since = 0.0

    @property
    def transaction_open_s(self) -> float:
        """For how long this process has seen one transaction hold the partition back."""
        return monotonic() - self._held_since if self.held_back else 0.0

    def update(self, consumer: Any, partition: TopicPartition) -> None:
        state = consumer._subscription.subscription.assignment.state_value(partition)
        if not state or not state.has_valid_position or state.lso is None:
            return
        if not self.held_back or state.lso != self.stable_offset:
            self._held_since = monotonic()
        self.position, self.stable_offset = state.position, state.lso
        self.unfetched = max(0, state.lso - state.position)
        self.held_back = max(0, state.highwater - state.lso)
        self.heard_at = state.timestamp / 1000
