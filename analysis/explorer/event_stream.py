"""Server-sent events: each interval, rejection, notice and dead letter, in the market's order.

An event's id is its day and its number in that day. A replay always gives the same order, so a
reader can resume from any worker, and after any restart.
"""

import asyncio
import re
from collections.abc import AsyncIterator
from contextlib import suppress
from datetime import date
from typing import NamedTuple

import msgspec

from offerstream.analysis.explorer.days import Days
from offerstream.events import InputError
from offerstream.market.calendar import DAY

_ID = re.compile(r"(\d{4}-\d\d-\d\d)/(\d{1,12})", re.ASCII)
_RETRY_MS = 2000
# Proxies close a connection that is silent for long.
_KEEP_ALIVE_S = 15


class Cursor(NamedTuple):
    """A place in the stream: after the first `sent` events of `day`."""

    day: date
    sent: int

    def __str__(self) -> str:
        return f"{self.day}/{self.sent}"


def parse_cursor(text: str) -> Cursor:
    found = _ID.fullmatch(text)
    with suppress(ValueError):
        if found:
            return Cursor(date.fromisoformat(found[1]), int(found[2]))
    raise InputError(f"{text!r} is not an event's id, which looks like 2026-07-15/120")


def latest_cursor(days: Days) -> Cursor:
    """The present of a live market. A log has no present, so its stream begins at its start."""
    today = days.in_progress(days.span[1]) if days.span else None
    return Cursor(today.day, len(today.feed)) if today else Cursor(date.min, 0)


async def events_after(days: Days, cursor: Cursor) -> AsyncIterator[bytes]:
    """The stream's bytes. They never end, because a browser would take that for a fault."""
    # With this id, a reader that is cut off before its first event still misses nothing.
    yield f"retry: {_RETRY_MS}\nid: {cursor}\n\n".encode()
    while True:
        try:
            async with asyncio.timeout(_KEEP_ALIVE_S):
                cursor, events = await _next_events(days, cursor)
        except TimeoutError:
            events = b": still here\n\n"
        yield events


async def _next_events(days: Days, cursor: Cursor) -> tuple[Cursor, bytes]:
    while True:
        if days.span is None or cursor.day > days.span[1]:
            await days.change()
            continue
        day, sent = max(cursor, Cursor(days.span[0], 0))
        summary = days.in_progress(day) or (await days.summaries([day], None))[0]
        if sent < len(summary.feed):
            events = (
                b"event: %s\nid: %s\ndata: %s\n\n"
                % (
                    name.encode(),
                    str(Cursor(day, number)).encode(),
                    msgspec.json.encode(summary.feed_record(name, at)),
                )
                for number, (name, at) in enumerate(summary.feed[sent:], sent + 1)
            )
            return Cursor(day, len(summary.feed)), b"".join(events)
        if summary.complete:
            cursor = Cursor(day + DAY, 0)
            await asyncio.sleep(0)
        else:
            await days.change()
