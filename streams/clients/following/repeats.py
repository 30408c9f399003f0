"""Tells a published record from its repeats, by the number that its writer gave it."""

from bisect import bisect_right


class Repeats:
    """Keeps runs of numbers, not keys, so that memory stays flat however long a table is followed.

    The highest number alone is not enough. If a topic is compacted, a late copy replaces the
    first, and the numbers come out of order.
    """

    def __init__(self, runs: dict[str, list[int]] | None = None) -> None:
        # For each writer, the bounds of the runs that were seen: start, end, start, end...
        self._bounds = {} if runs is None else runs

    def is_new(self, sequence: bytes) -> bool:
        """Takes the value of the sequence header, `WRITER:NUMBER`."""
        writer, _, digits = sequence.decode().rpartition(":")
        bounds, number = self._bounds.setdefault(writer, []), int(digits)
        place = bisect_right(bounds, number)
        if place % 2:
            return False
        joins_before = place > 0 and bounds[place - 1] == number
        joins_after = place < len(bounds) and bounds[place] == number + 1
        run = [number, number + 1][joins_before : 2 - joins_after]
        bounds[place - joins_before : place + joins_after] = run
        return True
