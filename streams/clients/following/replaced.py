"""Finds a subscriber's place again after `rebuild --replace-results` has rewritten its topic.

If the new topic has exactly the records that were delivered, they are skipped. If any of them has
changed, the subscriber needs the corrections, and so it starts from the beginning.
"""

import asyncio

from offerstream.streams.broker.reader import Reader
from offerstream.streams.clients.following.cursor import ALL_LANES, Place
from offerstream.streams.clients.following.published import Published, published
from offerstream.streams.clients.following.selection import Selection

# A rebuild may still be writing. It is taken to have finished when the topic stops growing.
_QUIET_S = 2.0
_MAX_WAITS = 30


class _Match:
    """Looks for the delivered records at the start of each lane, or of the topic as a whole.

    Lanes match wherever the subscriber stopped, but only if the number of shards is the same.
    """

    def __init__(self, old: Place, start: int, *, by_lane: bool) -> None:
        self.place = old.restarted(start)
        self.place.from_start = old.from_start
        self.failed = False
        self._by_lane = by_lane
        self._wanted = {
            lane: tally for lane, tally in old.tallies.items() if (lane != ALL_LANES) == by_lane
        }

    @property
    def found(self) -> bool:
        return not self._wanted and not self.failed

    def take(self, message: Published) -> None:
        lane, checksum = message.lane if self._by_lane else ALL_LANES, message.checksum
        wanted = self._wanted.get(lane)
        if wanted is None or self.failed or not self.place.mark_seen(message, checksum):
            return
        if lane not in self.place.tallies and checksum != wanted.first:
            # With `last`, the earlier records were never asked for. A whole match needs no order.
            if not self.place.from_start:
                return
            self.failed = self._by_lane
        self.place.count(message, checksum)
        if (tally := self.place.tallies[lane]).count == wanted.count:
            self.failed |= tally.total != wanted.total
            del self._wanted[lane]


async def find_again(reader: Reader, selection: Selection, old: Place) -> Place | None:
    """A place at the topic's start that has seen the delivered records. None if they changed."""
    matches = [_Match(old, reader.start, by_lane=each) for each in (True, False)]
    reader.seek(reader.start)
    end = await reader.end()
    for _ in range(_MAX_WAITS):
        async for batch in reader.until(end):
            for message in filter(None, map(published, batch)):
                if selection.includes(message.key):
                    for match in matches:
                        match.take(message)
            if found := next((match for match in matches if match.found), None):
                return found.place
            if all(match.failed for match in matches):
                return None
        reader.seek(end)
        await asyncio.sleep(_QUIET_S)
        if end == (end := await reader.end()):
            break
    return None
