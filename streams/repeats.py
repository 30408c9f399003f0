"""Tells a published record from its repeats, by the number that its sender gave it."""

from bisect import bisect_right
from collections import defaultdict


class Repeats:
    """Keeps runs of numbers, not keys, so that memory stays flat however long a table is followed.

    The highest number alone would not do: if a topic is compacted, a late copy stands in for the
    first, and numbers come out of order.
    """

    def __init__(self) -> None:
        # For each sender, the bounds of the runs that were seen: start, end, start, end...
        self._bounds: dict[bytes, list[int]] = defaultdict(list)

    def is_new(self, sequence: bytes) -> bool:
        """Takes the value of the sequence header, `SENDER:NUMBER`."""
        sender, _, digits = sequence.rpartition(b":")
        bounds, number = self._bounds[sender], int(digits)
        place = bisect_right(bounds, number)
        if place % 2:
            return False
        joins_before = place > 0 and bounds[place - 1] == number
        joins_after = place < len(bounds) and bounds[place] == number + 1
        run = [number, number + 1][joins_before : 2 - joins_after]
        bounds[place - joins_before : place + joins_after] = run
        return True
