"""Sends events to the journal, or to a sender's own topic."""

import asyncio
import math
from collections.abc import Iterable
from contextlib import AsyncExitStack
from typing import Self

import msgspec

from offerstream.events import Decision, Event, InputError, decode_event, encode_event
from offerstream.streams.broker.cluster import connect
from offerstream.streams.broker.writer import Writer, writing
from offerstream.streams.clients import submission
from offerstream.streams.clients.destination import open_destination
from offerstream.streams.settings import Settings
from offerstream.streams.topics import Message, Write, check_sender


class Publisher:
    """A connection for sending events, for use in `async with`.

    With `sender`, it writes to that sender's topic. Without, it writes straight to the journal.
    It creates the topic if that is missing.
    """

    def __init__(self, settings: Settings, *, sender: str | None = None) -> None:
        self._settings = settings
        self._sender = None if sender is None else check_sender(sender)
        self._stack = AsyncExitStack()
        self._writer: Writer | None = None
        self._turn = asyncio.Lock()

    async def __aenter__(self) -> Self:
        async with connect(self._settings) as cluster:
            self._destination = await open_destination(cluster, self._sender)
        self._writer = await self._stack.enter_async_context(writing(self._settings))
        return self

    async def __aexit__(self, *_: object) -> None:
        self._writer = None
        await self._stack.aclose()

    async def publish(self, events: Iterable[Event]) -> None:
        """Appends the events in order, and returns when the broker has them all.

        Raises `InputError`, before any is sent, if one of them is invalid or too large. Raises
        `ConnectionError` if the broker stays away for a minute; publishing them again is safe.
        """
        await self._append(self._messages(events))

    async def submit(self, event: Event, *, timeout_s: float = 60) -> Decision:
        """Publishes one event as the sender, and waits for the decision on it.

        Raises `TimeoutError` if none comes in time. The event then still stands, and submitting
        it again returns its decision. Raises `InputError` if the event can have no decision.
        """
        if self._sender is None:
            raise InputError("only a Publisher with a sender can wait for a decision")
        if not isinstance(event, submission.DECIDED):
            raise InputError(f"{type(event).__name__} has no decision: use `publish`")
        messages = self._messages([event])
        answers = await submission.before_sending(self._settings, self._sender, event)
        position = await self._append(messages)
        try:
            async with asyncio.timeout(timeout_s):
                return await submission.decision_on(
                    self._settings, self._sender, event.id, position, answers
                )
        except TimeoutError:
            late = f"event {event.id!r} was sent, but no decision came within {timeout_s:g} s"
            raise TimeoutError(f"{late}: check that a worker is running") from None

    def _messages(self, events: Iterable[Event]) -> list[Message]:
        if self._writer is None:
            raise RuntimeError("use a Publisher in `async with`")
        messages: list[Message] = []
        for event in events:
            messages.append((None, value := _checked(event), None))
            self._destination.check_size(event.id, len(value))
        return messages

    async def _append(self, messages: list[Message]) -> int:
        assert self._writer is not None
        async with self._turn:
            return await self._writer.append(Write(self._destination.topic, 0, messages))


def _checked(event: Event) -> bytes:
    # Building a struct does not check types or ranges, so the event is decoded again.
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
