"""What a worker does before it joins the group: it readies the topics and the shared setup."""

import asyncio
from dataclasses import replace

import structlog

from offerstream.streams.broker.cluster import Cluster, connect
from offerstream.streams.broker.login import LoginError
from offerstream.streams.broker.topic_checks import ready_topics, warn_if_senders_are_hidden
from offerstream.streams.broker.writer import writing
from offerstream.streams.clients.log_timing import topic_with_recording
from offerstream.streams.journal.setup_store import required_setup, store_setup, stored_setup
from offerstream.streams.journal.upgrade.procedure import upgrade
from offerstream.streams.overrides.headers import tolerate_any_header
from offerstream.streams.settings import Settings
from offerstream.streams.setup import (
    DEFAULT_SHARDS,
    UPGRADABLE_FORMAT,
    AdvanceSwitch,
    Setup,
    StateError,
    Wanted,
    adopt,
)
from offerstream.streams.stages.provenance import AdvanceSwitched
from offerstream.streams.topics import (
    PROVENANCE_HEADER,
    Write,
    journal_topic,
    result_topic,
    result_topics,
    setup_topic,
)

_MAX_RETRY_S = 5.0

_log = structlog.get_logger()


async def prepare(settings: Settings, wanted: Wanted) -> Setup:
    """Waits for the broker for as long as it takes. The first worker's setup is stored."""
    delay_s = 0.5
    while True:
        try:
            async with connect(settings) as cluster:
                return await _prepare(cluster, wanted)
        except LoginError:
            raise
        except ConnectionError as error:
            _log.warning("waiting for the broker", cause=str(error), retry_in_s=delay_s)
        await asyncio.sleep(delay_s)
        delay_s = min(2 * delay_s, _MAX_RETRY_S)


async def _prepare(cluster: Cluster, wanted: Wanted) -> Setup:
    settings, prefix = cluster.settings, cluster.settings.prefix
    await ready_topics(cluster, [journal_topic(prefix), setup_topic(prefix)], wanted.clock)
    while (stored := await stored_setup(cluster)) is None:
        if wanted.clock == "wall":
            await _refuse_a_recording(cluster)
        first = Setup(
            prefix=prefix,
            rules=wanted.rules,
            clock=wanted.clock,
            shards=wanted.shards or DEFAULT_SHARDS,
            advance=bool(wanted.advance),
        )
        await store_setup(settings, first.encode())
    setup = adopt(stored, prefix, wanted)
    while stored.format == UPGRADABLE_FORMAT or stored.upgrading:
        if not stored.upgrading:
            setup = replace(setup, advance=bool(wanted.advance))
        await upgrade(cluster, stored, setup)
        setup = adopt(stored := await required_setup(cluster), prefix, wanted)
    await ready_topics(cluster, [*result_topics(prefix), *setup.topics.specs()], wanted.clock)
    read = [journal_topic(prefix), *setup.topics.specs(), result_topic(prefix, "intervals")]
    await cluster.require("Read", [each.name for each in read])
    await cluster.require_group(setup.topics.group)
    await warn_if_senders_are_hidden(cluster)
    if wanted.advance is not None and wanted.advance != stored.advance_now:
        return await _switch_advance(settings, setup, on=wanted.advance)
    return setup


async def _refuse_a_recording(cluster: Cluster) -> None:
    """The wall clock's first tick would make the journal useless for the event clock too."""
    tolerate_any_header()
    if topic := await topic_with_recording(cluster):
        raise StateError(
            f"{topic} holds a recorded day, and --clock wall would price none of its intervals. "
            "For a wall-clock market, use another --prefix. To run the recorded day, run "
            "`offerstream worker --clock=event`"
        )


async def _switch_advance(settings: Settings, setup: Setup, *, on: bool) -> Setup:
    """The switch is a journal message, so that every worker and replay makes it at one position."""
    switch = AdvanceSwitched(on=on).message()
    async with writing(settings, patience_s=0) as writer:
        journal = journal_topic(settings.prefix).name
        position = await writer.append(Write(journal, 0, [switch], PROVENANCE_HEADER))
    setup = replace(setup, advance_switches=(*setup.advance_switches, AdvanceSwitch(position, on)))
    await store_setup(settings, setup.encode())
    _log.info(f"advance prices are {'on' if on else 'off'}", from_position=position)
    return setup
