"""Replays events through the folds, in one process or in several.

The later folds are imported late, so that another process can read and route while they load.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from datetime import date
from typing import NamedTuple

from msgspec import msgpack

from offerstream.events import Event, Record
from offerstream.events.results import DEFAULT_TABLES
from offerstream.market import Rulebook
from offerstream.market.folds.fold import Outputs, Rows
from offerstream.market.folds.messages import ShardInput
from offerstream.market.folds.route import Router
from offerstream.replay.day_range import DayRange
from offerstream.replay.logs import LogPath, Progress, read_logs
from offerstream.replay.prefetch import prefetched

_rounds = msgpack.Decoder(list[dict[int, ShardInput]])


class _Routed(NamedTuple):
    """What the first fold gave for one event, and the progress reported since the last one."""

    outputs: Outputs[ShardInput]
    fractions: tuple[float, ...]


class _Packed(NamedTuple):
    """The same between processes. The rounds are MessagePack, which is faster than pickle."""

    records: dict[str, Sequence[Record]]
    rounds: bytes
    fractions: tuple[float, ...]


def replay_events(
    events: Iterable[Event],
    rules: Rulebook,
    shards: int = 1,
    tables: Collection[str] = DEFAULT_TABLES,
) -> Iterator[Rows]:
    """The rows of `tables`, and perhaps of others. The events must be in order of receipt."""
    from offerstream.market.folds.chain import Chain

    chain = Chain(rules, shards, tables=tables)
    for event in events:
        yield from chain.step(event)
    yield from chain.finish()


def replay_logs(
    paths: Sequence[LogPath],
    rules: Rulebook,
    shards: int = 1,
    jobs: int = 1,
    progress: Progress | None = None,
    *,
    tables: Collection[str] = DEFAULT_TABLES,
    first_day: date | None = None,
    last_day: date | None = None,
) -> Iterator[Rows]:
    """The rows of `tables`, and perhaps of others, for the Operating Days that are asked for.

    With more than one job, other processes read, route, and solve the pricing runs.
    """
    days, fractions = DayRange(first_day, last_day), list[float]()
    report = progress or (lambda _: None)
    with ExitStack() as stack:
        if days == DayRange():
            snapshot, events = None, read_logs(paths, fractions.append)
            router = Router(rules, shards, None, tables)
        else:
            from offerstream.replay.timeline import Timeline

            timeline = stack.enter_context(
                Timeline(paths, rules, report, shards=shards, tables=tables)
            )
            start = timeline.at_start_of(first_day or date.min).chain
            snapshot, events = start.snapshot(), timeline.events_for(days, fractions.append)
            router = Router(rules, shards, start.router.snapshot(), tables)
        steps = _routed(events, router, fractions)
        if jobs > 1:
            steps = map(_unpacked, stack.enter_context(prefetched(map(_packed, steps))))
        from offerstream.market.folds.chain import Chain
        from offerstream.replay.pricing_pool import PooledPricer

        chain = Chain(rules, shards, snapshot, tables)
        if jobs > 1:
            pricer = PooledPricer(
                rules, shards, jobs, snapshot=chain.pricer.snapshot(), tables=tables
            )
            chain.pricer = stack.enter_context(closing(pricer))
        for step in steps:
            yield from days.select(chain.carry(step.outputs))
            for done in step.fractions:
                report(done)


def _routed(events: Iterable[Event], router: Router, fractions: list[float]) -> Iterator[_Routed]:
    for event in events:
        yield _Routed(router.step(event), tuple(fractions))
        fractions.clear()
    yield _Routed(router.finish(), ())


def _packed(step: _Routed) -> _Packed:
    return _Packed(step.outputs.records, msgpack.encode(step.outputs.rounds), step.fractions)


def _unpacked(step: _Packed) -> _Routed:
    return _Routed(Outputs(step.records, _rounds.decode(step.rounds)), step.fractions)
