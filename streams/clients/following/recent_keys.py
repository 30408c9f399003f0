"""Drops a record that two writers published, which their sequence numbers cannot show.

That happens around an upgrade, when a table moves from one stage to another, and when a frozen
worker wakes after a rebuild.
"""

from offerstream.streams.clients.following.published import Published

WINDOW_MESSAGES = 50_000


class RecentKeys:
    """Remembers who first wrote each of at least the last `WINDOW_MESSAGES` keys."""

    def __init__(self) -> None:
        self._newer: dict[bytes, bytes] = {}
        self._older: dict[bytes, bytes] = {}

    def is_first_writer(self, message: Published) -> bool:
        if len(self._newer) >= WINDOW_MESSAGES:
            self._older, self._newer = self._newer, {}
        first = self._older.get(message.key) or self._newer.setdefault(message.key, message.writer)
        return first == message.writer
