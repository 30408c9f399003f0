"""Runs a worker: waits for the broker, starts the agents, watches them, and stops."""

import asyncio
import math
import signal
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime

import structlog

from offerstream.analysis.explorer import access
from offerstream.market.pricing.run import load_solver
from offerstream.streams.broker.writer import Writer, writing
from offerstream.streams.journal.setup_store import watch_setup
from offerstream.streams.service import startup, web
from offerstream.streams.service.app import MarketApp
from offerstream.streams.service.health import Health
from offerstream.streams.service.lag_offsets import commit_regularly
from offerstream.streams.service.ticker import tick_on_time
from offerstream.streams.service.watchdog import Watchdog
from offerstream.streams.settings import Settings
from offerstream.streams.setup import Wanted
from offerstream.streams.stages.runner import StageRunner
from offerstream.streams.topology import declare_agents

_CHECK_S = 0.1
_STOP_S = 10

_log = structlog.get_logger()


@dataclass(frozen=True, kw_only=True)
class WorkerOptions:
    wanted: Wanted
    http_host: str
    http_port: int
    http_url: str | None
    session_timeout_s: float
    stall_timeout_s: float
    token: str | None = field(default=None, repr=False)


async def run_worker(settings: Settings, options: WorkerOptions) -> None:
    """Saves its state and returns on SIGTERM or SIGINT. Any other cause is raised."""
    load_solver()
    work = asyncio.create_task(_serve(settings, options))
    for stop in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(stop, _cancel_once, work)
    with suppress(asyncio.CancelledError):
        await work
    _log.info("stopped")


def _cancel_once(work: asyncio.Task[None]) -> None:
    if not work.cancelling():
        _log.info("stopping")
        work.cancel()


async def _serve(settings: Settings, options: WorkerOptions) -> None:
    site = web.Site(settings, options.token)
    with access.listen(options.http_host, options.http_port, "--http-port") as listener:
        url = options.http_url or access.url_of(listener)
        async with site.serving(listener):
            _log.info("serving HTTP", url=url)
            setup = await startup.prepare(settings, options.wanted)
            _log.info(
                "joining the group",
                broker=settings.broker,
                group=setup.topics.group,
                rules=setup.rules.name,
                clock=setup.clock,
                shards=setup.shards,
            )
            async with writing(settings, patience_s=math.inf) as writer:
                app = MarketApp(settings, setup, writer, url, options.session_timeout_s)
                declare_agents(app)
                health = Health(app)
                site.attach(app, health)
                app.spawn(site.follow_intervals(settings))
                app.spawn(watch_setup(settings, setup.epoch))
                await _run(app, writer, health, Watchdog(options.stall_timeout_s))


async def _run(app: MarketApp, writer: Writer, health: Health, watchdog: Watchdog) -> None:
    def routing(target: datetime) -> StageRunner | None:
        # A tick must not move the clock past events that still wait on the senders' topics.
        task = app.stage_task("route") if app.recovered else None
        return task.runner if task and app.merger.has_merged_until(target.timestamp()) else None

    app.spawn(app.start())
    app.spawn(app.directory.keep_current())
    app.spawn(commit_regularly(app))
    if app.setup.clock == "wall":
        app.spawn(tick_on_time(routing, writer))
    logged = None
    try:
        with watchdog.watching():
            while not (failure := app.failure or app.crash_reason):
                watchdog.report(*health.check())
                if (cause := health.why_prices_wait()) and cause != logged:
                    _log.warning("prices are held up", cause=cause)
                logged = cause
                await asyncio.sleep(_CHECK_S)
        raise failure
    finally:
        await _stop(app)


async def _stop(app: MarketApp) -> None:
    # Saved before the group is left, so that the next owners find the checkpoints.
    app.consumer.stop_flow()
    app.flow_control.suspend()
    await app.save()
    _, unfinished = await asyncio.wait([asyncio.create_task(app.stop())], timeout=_STOP_S)
    if unfinished:
        _log.warning("could not leave the group; the others take over when the session ends")
    app.cancel_background()
