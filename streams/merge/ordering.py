"""The order in which the senders' messages go into the journal. Pure.

It is the order of their append times, except that a seller who floods its topic waits behind the
others. That seller's offers stay timely, since deadlines go by the append time.
"""

import heapq
from collections import deque
from collections.abc import Iterator, Sequence

from offerstream.events.fields import OPERATOR
from offerstream.streams.merge.stamping import Submission

# A seller keeps its turn for a burst of 20,000 messages or 20 MB, and then 1,000 or 1 MB a second.
_BURST_MS = 20_000
_BYTES_PER_MS = 1_000


class Backlog:
    """The messages that have been fetched from one partition, and are not merged yet."""

    def __init__(self) -> None:
        self.more_to_fetch = True  # Whether the broker may have further messages.
        self._waiting: deque[tuple[int, Submission]] = deque()
        self._busy_until_ms = self._last_turn_ms = 0

    def __bool__(self) -> bool:
        return bool(self._waiting)

    @property
    def next_turn_ms(self) -> int:
        """The place of the next message in the order. If none is fetched, the earliest possible."""
        return self._waiting[0][0] if self._waiting else self._last_turn_ms

    @property
    def next_offset(self) -> int | None:
        return self._waiting[0][1].source.offset if self._waiting else None

    def add(self, submission: Submission) -> None:
        appended_ms = submission.source.appended_ms
        if submission.source.sender != OPERATOR:
            cost_ms = 1 + len(submission.value) // _BYTES_PER_MS
            self._busy_until_ms = max(self._busy_until_ms, appended_ms) + cost_ms
        self._last_turn_ms = max(appended_ms, self._busy_until_ms - _BURST_MS)
        self._waiting.append((self._last_turn_ms, submission))

    def pop(self) -> Submission:
        return self._waiting.popleft()[1]


def in_turn(backlogs: Sequence[Backlog]) -> Iterator[Submission]:
    """Takes messages in order, until the next could be one that is not fetched yet."""
    turns = [
        (each.next_turn_ms, at) for at, each in enumerate(backlogs) if each or each.more_to_fetch
    ]
    heapq.heapify(turns)
    while turns and (backlog := backlogs[turns[0][1]]):
        _, at = heapq.heappop(turns)
        yield backlog.pop()
        if backlog or backlog.more_to_fetch:
            heapq.heappush(turns, (backlog.next_turn_ms, at))
