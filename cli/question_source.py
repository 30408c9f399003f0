"""Lets a command ask its question of logs, or of a live market with `--broker`."""

import functools
import inspect
from collections.abc import Callable, Iterator
from contextlib import aclosing, contextmanager
from datetime import UTC, date, datetime
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from offerstream.cli.garbage_collection import collect_garbage_rarely
from offerstream.cli.live.options import connected
from offerstream.cli.terminal import progress
from offerstream.events import InputError

if TYPE_CHECKING:
    from offerstream.analysis.past import Past
    from offerstream.streams import Settings

OptionalLogs = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="[LOG]...",
        help="JSON Lines, plain, gzip or zstd. - is standard input. Leave out with --broker.",
    ),
]


class Source(NamedTuple):
    past: "Past"
    # The present time of a market that runs on the wall clock.
    now: datetime | None


def logs_or_broker(command: Callable[..., None]) -> Callable[..., None]:
    """As `connected`, but the command's first argument is None if it was given `logs`."""
    live = connected(command)
    _, *own = inspect.signature(command).parameters

    @functools.wraps(live)
    def run(**given: Any) -> None:
        origin = functools.partial(_origin, given["context"])
        if given["logs"]:
            if origin("broker") == "COMMANDLINE":
                raise InputError("give either logs or --broker, not both")
            command(None, **{name: given[name] for name in own})
        elif origin("broker") == "DEFAULT":
            raise InputError("give a log, or --broker for a live market")
        elif origin("rules") == "COMMANDLINE":
            raise InputError("--rules is for logs; a live market uses the rules of its workers")
        else:
            live(**given)

    return run


@contextmanager
def opened_source(
    broker: "Settings | None", logs: list[str] | None, rules: str, first_day: date | None
) -> Iterator[Source]:
    """`first_day` is the earliest day that will be asked about, if that is not the present."""
    from offerstream.market import load_rulebook
    from offerstream.replay.timeline import Timeline

    collect_garbage_rarely()
    if broker:
        import asyncio

        yield asyncio.run(_live_source(broker, first_day or date.max))
    else:
        rulebook = load_rulebook(rules)
        with progress("Replaying") as advance, Timeline(logs or [], rulebook, advance) as timeline:
            yield Source(timeline, None)


async def _live_source(broker: "Settings", first_day: date) -> Source:
    """Starts from the workers' own snapshot, and reads the journal only as far as it must."""
    from offerstream.analysis.recent_past import RecentPast
    from offerstream.events import encode_event
    from offerstream.market.calendar import day_at
    from offerstream.replay.playback import Playback
    from offerstream.streams.broker.cluster import connect
    from offerstream.streams.journal.reading import chain_at, read_events, snapshot_before
    from offerstream.streams.journal.setup_store import required_setup

    started = datetime.now(UTC)
    async with connect(broker) as cluster:
        stored = await required_setup(cluster)
        now = started if stored.clock == "wall" else None
        first_day = min(first_day, day_at(now)) if now else first_day
        snapshot = await snapshot_before(cluster, stored, first_day)
    past = RecentPast(Playback(chain_at(stored, snapshot)), keep_days=None)
    async with aclosing(read_events(broker, after=snapshot)) as batches:
        async for events in batches:
            for event in events:
                past.feed(encode_event(event))
            if events and day_at(events[-1].receipt) > first_day:
                break
    clock = past.present.chain.router.clock
    return Source(past, now and max(now, clock or now))


def _origin(context: typer.Context, option: str) -> str:
    source = context.get_parameter_source(option)
    return source.name if source else "DEFAULT"
