"""Writes events to the journal."""

import asyncio
import math
from collections.abc import Iterable
from contextlib import AsyncExitStack
from typing import Self

import msgspec

from offerstream.events import Event, InputError, decode_event, encode_event
from offerstream.streams.cluster import connect
from offerstream.streams.settings import Settings
from offerstream.streams.topics import Message, Write, journal_topic
from offerstream.streams.writer import Writer, writing

_PATIENCE_S = 60


class Publisher:
    """A connection to the journal, for use in `async with`. It creates the journal if need be."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._stack = AsyncExitStack()
        self._writer: Writer | None = None
        self._turn = asyncio.Lock()

    async def __aenter__(self) -> Self:
        async with connect(self._settings) as cluster:
            await cluster.ensure([journal_topic(self._settings.prefix)])
        self._writer = await self._stack.enter_async_context(writing(self._settings, _PATIENCE_S))
        return self

    async def __aexit__(self, *_: object) -> None:
        self._writer = None
        await self._stack.aclose()

    async def publish(self, events: Iterable[Event]) -> None:
        """Appends the events in order, and returns when the broker has them all.

        Raises `InputError`, before any is sent, if a worker could not read one of them. Raises
        `ConnectionError` if the broker stays away for a minute; publishing them again is safe.
        """
        if self._writer is None:
            raise RuntimeError("use a Publisher in `async with`")
        messages: list[Message] = [(None, _checked(event), None) for event in events]
        async with self._turn:
            await self._writer.append(Write(journal_topic(self._settings.prefix).name, 0, messages))


def _checked(event: Event) -> bytes:
    # Building a struct checks no types or ranges; decoding does.
    value = encode_event(event)
    try:
        # JSON has null for a NaN, and some fields would take that to mean "none".
        if b"null" in value and not _finite(msgspec.to_builtins(event)):
            raise InputError("a number is not finite")
        decode_event(value)
    except InputError as error:
        raise InputError(f"event {event.id!r}: {error}") from None
    return value


def _finite(value: object) -> bool:
    if isinstance(value, dict | list | tuple):
        return all(map(_finite, value.values() if isinstance(value, dict) else value))
    return not isinstance(value, float) or math.isfinite(value)
