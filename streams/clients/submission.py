"""Finds the decision on one event, using only its sender's own two topics."""

import time
from typing import NamedTuple

import msgspec
from msgspec.structs import replace

from offerstream import events
from offerstream.events import DeadLetter, Decision, Event, InputError, Notice, decode_event
from offerstream.streams.broker.cluster import connect
from offerstream.streams.broker.reader import reading
from offerstream.streams.clients.following.published import published
from offerstream.streams.clients.following.selection import table_in
from offerstream.streams.settings import Settings
from offerstream.streams.topics import DEAD_LETTERS, sender_input_topic, sender_output_topic

DECIDED = (
    events.OfferSubmitted,
    events.OfferCancelled,
    events.LimitsUpdated,
    events.CostScheduleElected,
    events.StartupBasisElected,
    events.ParameterLimitsSet,
    events.RegulationOffered,
    events.SynchronizedReserveOffered,
    events.UpToCongestionBid,
    events.ResourceCommitted,
    events.BiddingWindowsRevised,
    events.RulesChanged,
)
# Longer than the shipped rulebooks remember an id, which is 7 whole days after the day it came.
_LOOK_BACK_S = 9 * 86_400
_IGNORED = ("id_reused", "event_too_old")


class AnswerRange(NamedTuple):
    """Offsets on the sender's output topic. A retry's decision is before `new_from`."""

    start: int
    new_from: int


async def before_sending(settings: Settings, sender: str, event: Event) -> AnswerRange:
    """Raises `InputError` if the id was used for another event, whose decision would mislead."""
    output = sender_output_topic(settings.prefix, sender).name
    since_ms = int(1000 * (time.time() - _LOOK_BACK_S))
    async with connect(settings) as cluster:
        exists = await cluster.partitions(output)
    earlier = await _first_with_id(settings, sender, event.id, since_ms)
    if earlier and _contents(earlier, event) != _contents(event, event):
        raise InputError(f"the id {event.id!r} was already used for another event: give a new one")
    if not exists:
        return AnswerRange(0, 0)
    async with reading(settings, output) as reader:
        end = await reader.end()
        return AnswerRange(await reader.offset_at(since_ms) if earlier else end, end)


async def decision_on(
    settings: Settings, sender: str, event_id: str, position: int, answers: AnswerRange
) -> Decision:
    """Waits for it. `position` is the event's offset on the sender's input topic."""
    output = sender_output_topic(settings.prefix, sender).name
    async with connect(settings) as cluster:
        await cluster.wait_for(output)
    async with reading(settings, output) as reader:
        reader.seek(max(answers.start, reader.start))
        while True:
            for message in filter(None, map(published, await reader.poll())):
                table = table_in(message.key)
                if table == "decisions":
                    decision = msgspec.json.decode(message.value, type=Decision)
                    if decision.event == event_id:
                        return decision
                elif message.offset >= answers.new_from and (
                    cause := _why_ignored(table, message.value, sender, event_id, position)
                ):
                    raise InputError(f"event {event_id!r} has no decision: {cause}")


def _why_ignored(table: str, value: bytes, sender: str, event_id: str, position: int) -> str | None:
    if table == DEAD_LETTERS:
        letter = msgspec.json.decode(value, type=DeadLetter)
        return letter.cause if letter.position == position else None
    if table == "notices":
        notice = msgspec.json.decode(value, type=Notice)
        if (notice.sender, notice.event) == (sender, event_id) and notice.code in _IGNORED:
            return notice.message
    return None


async def _first_with_id(
    settings: Settings, sender: str, event_id: str, since_ms: int
) -> Event | None:
    async with reading(settings, sender_input_topic(settings.prefix, sender).name) as reader:
        reader.seek(await reader.offset_at(since_ms))
        async for batch in reader.until(await reader.end()):
            for message in batch:
                try:
                    if (event := decode_event(message.value or b"")).id == event_id:
                        return event
                except InputError:
                    continue
    return None


def _contents(event: Event, timed_as: Event) -> Event:
    """A retry may differ from the first copy in its times."""
    same = replace(event, at=timed_as.at, received=None, submitted=None, sender=None)
    return decode_event(events.encode_event(same))
