"""The work of `publish`: check a log against the live market, and then send it."""

import tempfile
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

from offerstream.cli.live.journal_reports import say
from offerstream.cli.terminal import progress
from offerstream.events import Event, InputError, encode_event
from offerstream.events.fields import OPERATOR
from offerstream.market import load_rulebook
from offerstream.replay.logs import read_logs, write_log
from offerstream.replay.trouble import counted
from offerstream.streams import MissingRightError, Settings
from offerstream.streams.broker.cluster import Cluster, connect
from offerstream.streams.broker.reader import read_setup
from offerstream.streams.clients import log_timing
from offerstream.streams.clients.destination import input_topic, open_destination
from offerstream.streams.clients.feed import feed, with_confirming_tick
from offerstream.streams.overrides.headers import tolerate_any_header
from offerstream.streams.remedies import command
from offerstream.streams.setup import StoredSetup


@dataclass(frozen=True, kw_only=True)
class Publication:
    logs: list[Path]
    sender: str | None
    speed: float | None
    force: bool

    @property
    def moves_clock(self) -> bool:
        return self.sender in (None, OPERATOR)

    @property
    def log_arguments(self) -> list[str]:
        return [
            f"./{log}" if str(log)[0] == "-" and str(log) != "-" else str(log) for log in self.logs
        ]


async def publish_logs(settings: Settings, asked: Publication) -> None:
    topic = input_topic(settings.prefix, asked.sender).name
    tolerate_any_header()
    with tempfile.TemporaryDirectory() as scratch:
        # The whole log is checked first, because Kafka cannot take back what was already sent.
        checked = Path(scratch, "checked.jsonl")
        with progress("Checking") as report:
            count = write_log(read_logs(asked.logs, report), checked)
        async with connect(settings) as cluster:
            await _check_events(cluster, asked.sender, read_logs([checked]))
            stored = await _check_timing(cluster, asked, checked)
        with progress("Publishing") as report:
            events = read_logs([checked], report)
            if asked.moves_clock:
                events = with_confirming_tick(events, _longest_silence(stored))
            await feed(settings, events, asked.speed, asked.sender)
    say(f"Published {counted(count, 'event')} to {topic}.")


async def _check_events(cluster: Cluster, sender: str | None, events: Iterable[Event]) -> None:
    destination = await open_destination(cluster, sender)
    renamed = 0
    for event in events:
        destination.check_size(event.id, len(encode_event(event)))
        renamed += sender is not None and event.sender not in (None, sender)
    if renamed:
        say(
            f"warning: the log has {counted(renamed, 'event')} with another `sender`. The topic "
            f"says who the sender is, so every event counts as sent by {sender}."
        )


async def _check_timing(cluster: Cluster, asked: Publication, log: Path) -> StoredSetup | None:
    """Refuses a recorded day on the wall clock, and warns of events far behind the clock."""
    settings, now = cluster.settings, datetime.now(UTC)
    try:
        stored = await read_setup(cluster)
    except MissingRightError:
        if asked.moves_clock:
            say(
                f"warning: this Kafka user lacks the Read right on the topic {settings.prefix}"
                ".setup, so the log's times are not checked against the market clock."
            )
        return None
    wall = stored is not None and stored.clock == "wall"
    if asked.moves_clock and (wall or stored is None) and not asked.force:
        recorded = log_timing.first_not_live(read_logs([log]), now, asked.speed)
        if recorded and wall:
            raise InputError(_refusal(settings, asked, recorded))
        if recorded:
            worker = command(settings, "worker", "--clock=event")
            say(f"note: no worker has run yet. A recorded log needs `{worker}`")
    if wall:
        say("note: the workers use --clock wall, so each event is received when it is sent.")
    if clock := now if wall else await log_timing.event_clock(cluster):
        behind = (each for each in read_logs([log]) if clock - each.receipt > log_timing.BEHIND)
        if new := await log_timing.count_new(cluster, asked.sender, behind):
            say(
                f"warning: the log has {counted(new, 'new event')} more than a day behind the "
                f"market clock, which is at {clock.astimezone(UTC):%Y-%m-%dT%H:%MZ}. The clock "
                "cannot go back, so an offer among them may miss its deadline, and a case for a "
                "past time is not priced. To run an earlier day, use another --prefix."
            )
    return stored


def _refusal(settings: Settings, asked: Publication, recorded: Event) -> str:
    again = replace(settings, prefix=f"{settings.prefix[:190]}-recorded")
    seeded = replace(settings, prefix=f"{settings.prefix[:190]}-seeded")
    options = [f"--speed={asked.speed:g}"] if asked.speed else []
    if asked.sender:
        options.append(f"--sender={asked.sender}")
    logs = asked.log_arguments
    return (
        f"nothing was sent. The log is a recording: event {recorded.id!r} is from "
        f"{recorded.receipt:%Y-%m-%dT%H:%MZ}. The workers of `{settings.prefix}` use --clock wall, "
        "so they would receive every event now, and price none of its intervals. "
        f"To run the log at its own times, start `{command(again, 'worker', '--clock=event')}` "
        f"and run `{command(again, 'publish', *logs, *options)}`. "
        f"To begin a wall-clock market with this history, run `{command(seeded, 'seed', *logs)}` "
        "before its first worker. To send the log anyway, add --force"
    )


def _longest_silence(stored: StoredSetup | None) -> timedelta:
    rules = load_rulebook()
    with suppress(InputError):  # The workers may be of a newer release.
        rules = stored.rulebook() if stored else rules
    return timedelta(days=rules.memory.silence_days)
