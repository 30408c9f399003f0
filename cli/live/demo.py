"""`demo --live`: a local broker, a worker and a day's feed, with the price as it moves."""

import asyncio
from collections.abc import Callable, Iterable
from contextlib import aclosing, suppress
from datetime import UTC, datetime, timedelta
from itertools import dropwhile, takewhile
from pathlib import Path

from offerstream.cli.live.clients import check_speed
from offerstream.cli.live.demo_processes import with_local_broker
from offerstream.cli.terminal import printable
from offerstream.events import Event, Interval
from offerstream.market import load_rulebook
from offerstream.market.calendar import EASTERN, day_at, day_end
from offerstream.market.folds.chain import Chain
from offerstream.replay.logs import read_logs
from offerstream.streams import Publisher, Settings, follow
from offerstream.streams.broker.cluster import connect
from offerstream.streams.clients.feed import feed
from offerstream.streams.journal.seed import seed
from offerstream.streams.topics import result_topic

_POLL_S = 0.1
_HEADING = f"\n{'Target':<9} {'$/MWh':>9}  Marginal offer"


def run(log: Path, rules: str, speed: float) -> None:
    """Plays the log at `speed` times its pace, with the event clock."""
    check_speed(speed)
    chain = Chain(load_rulebook(rules))
    steps = (step for event in read_logs([log]) for step in chain.step(event))
    replayed = [row for _, rows in steps for row in rows if isinstance(row, Interval)]

    async def play(settings: Settings, start_worker: Callable[[], None]) -> None:
        start_worker()
        await _wait_for_worker(settings)
        await asyncio.gather(feed(settings, read_logs([log]), speed), _compare(settings, replayed))

    with_local_broker(play, "--clock=event", f"--rules={rules}")
    print(f"All {len(replayed)} intervals equal the replay's. The broker and worker have stopped.")


def run_on_wall_clock(log: Path, rules: str) -> None:
    """Seeds the market with today's log until now, and sends each later event at its time."""

    async def play(settings: Settings, start_worker: Callable[[], None]) -> None:
        now = datetime.now(UTC)
        await _wait_for_topic(settings, None)
        await seed(settings, lambda: takewhile(lambda e: e.receipt <= now, read_logs([log])))
        start_worker()
        await _wait_for_worker(settings)
        later = dropwhile(lambda event: event.receipt <= now, read_logs([log]))
        await asyncio.gather(_send_on_time(settings, later), _show_rest_of_day(settings, now))

    with_local_broker(play, "--clock=wall", f"--rules={rules}")
    print("The Operating Day has ended. The broker and worker have stopped.")


async def _wait_for_worker(settings: Settings) -> None:
    await _wait_for_topic(settings, result_topic(settings.prefix, "intervals").name)


async def _wait_for_topic(settings: Settings, topic: str | None) -> None:
    """With None, it waits only for the broker."""
    while True:
        with suppress(ConnectionError):
            async with connect(settings) as cluster:
                if topic is None or topic in await cluster.partition_counts():
                    return
        await asyncio.sleep(_POLL_S)


async def _send_on_time(settings: Settings, events: Iterable[Event]) -> None:
    async with Publisher(settings) as publisher:
        for event in events:
            await asyncio.sleep((event.receipt - datetime.now(UTC)).total_seconds())
            await publisher.publish([event])


async def _compare(settings: Settings, replayed: list[Interval]) -> None:
    print(_HEADING, flush=True)
    async with aclosing(follow(Interval, settings)) as intervals:
        for expected in replayed:
            interval = await anext(intervals)
            print(_line(interval), flush=True)
            if interval != expected:
                raise RuntimeError(f"the worker published {interval}; the replay gave {expected}")


async def _show_rest_of_day(settings: Settings, now: datetime) -> None:
    print("The last hour's prices come first, and then a new one every five minutes.")
    print(_HEADING, flush=True)
    async with aclosing(follow(Interval, settings)) as intervals:
        async for interval in intervals:
            if interval.target > now - timedelta(hours=1):
                print(_line(interval), flush=True)
            if interval.target >= day_end(day_at(now)):
                return


def _line(interval: Interval) -> str:
    offer, price = interval.marginal, interval.energy_price
    who = f"{offer.resource} ({offer.schedule}) at {offer.price:,.2f}" if offer else "none"
    flags = [name for name in ("stale", "shortage") if getattr(interval, name)]
    shown = "-" if price is None else f"{price:,.2f}"
    return f"{_eastern(interval.target)} {shown:>9}  {', '.join([printable(who), *flags])}"


def _eastern(moment: datetime) -> str:
    return f"{moment.astimezone(EASTERN):%H:%M %Z}"
