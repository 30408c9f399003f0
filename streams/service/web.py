"""The worker's HTTP interface. It only reads, and any worker gives the same answers."""

import math
import socket
from collections import deque
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from datetime import UTC, datetime
from typing import cast
from urllib.parse import quote

import aiohttp
import msgspec
import prometheus_client
import structlog
from aiohttp import web
from yarl import URL

from offerstream.analysis.explorer import access
from offerstream.analysis.explorer.access import json_error as _error
from offerstream.analysis.explorer.access import json_response as _json
from offerstream.analysis.explorer.page_routes import page_routes
from offerstream.events import Interval
from offerstream.market.folds.shard import Shard
from offerstream.market.folds.sharding import shard_of
from offerstream.streams.service import metrics
from offerstream.streams.service.app import MarketApp
from offerstream.streams.service.explorer.relay import Relay
from offerstream.streams.service.health import Health
from offerstream.streams.settings import Settings
from offerstream.streams.subscriber import follow_values

KEPT_INTERVALS = 300  # The longest Operating Day.
_FORWARDED = "Offerstream-Forwarded"
_FORWARD_TIMEOUT = aiohttp.ClientTimeout(total=5)


class Site:
    """It serves before the broker is reached. `attach` then gives it the app."""

    def __init__(self, settings: Settings, token: str | None) -> None:
        access.check_token(token)
        self._token, self._explorer = token, Relay(settings)
        self._attached: tuple[MarketApp, Health] | None = None
        self._intervals: deque[bytes] = deque(maxlen=KEPT_INTERVALS)

    def attach(self, app: MarketApp, health: Health) -> None:
        self._attached = app, health

    async def follow_intervals(self, settings: Settings) -> None:
        # From the topic, and not from the price stage, which only one worker has.
        latest = None
        async for values in follow_values("intervals", settings, last=4 * KEPT_INTERVALS):
            for value in values:
                target = _target(value)
                if latest is None or target > latest:  # Not a repeat from before the start.
                    latest = target
                    self._intervals.append(value)

    @asynccontextmanager
    async def serving(self, listener: socket.socket) -> AsyncIterator[None]:
        public = {"/health": self._health, "/ready": self._ready, "/metrics": self._metrics}
        released = {"/intervals": self._latest_intervals, "/resources/{name:.+}": self._resource}
        routes = [
            *(web.get(path, handler) for path, handler in (public | released).items()),
            *page_routes(),
            *(
                web.get(path, self._explore, allow_head=False)
                for path in ("/api/{view}", "/events")
            ),
        ]
        if not self._token and not access.is_loopback(listener):
            structlog.get_logger().warning(
                "HTTP is not on loopback and has no token. Anyone who can connect can read "
                "sellers' offers at /resources, and the explorer is off. "
                "Set OFFERSTREAM_TOKEN or --token"
            )
        guards = access.guards(
            listener, self._token, public=list(public.values()), optional=list(released.values())
        )
        async with access.serving(listener, routes, guards):
            try:
                yield
            finally:
                self._explorer.stop()

    async def _explore(self, request: web.Request) -> web.StreamResponse:
        if not self._attached:
            return _error(503, "waiting for the broker")
        return await self._explorer.relay(request)

    async def _health(self, _: web.Request) -> web.Response:
        topics = self._attached[1].open_transactions() if self._attached else []
        return _json({"status": "alive"} | ({"open_transactions": topics} if topics else {}))

    async def _ready(self, _: web.Request) -> web.Response:
        if not self._attached:
            return _error(503, "waiting for the broker")
        app, health = self._attached
        if cause := health.why_not_ready():
            return _error(503, cause)
        held = sorted(task.runner.name for task in app.stage_tasks.values())
        answer = {"status": "ready", "partitions": held}
        if topics := health.open_transactions():  # A sender's holds back only that sender.
            answer["open_transactions"] = topics
        return _json(answer)

    async def _metrics(self, _: web.Request) -> web.Response:
        if self._attached:
            self._attached[1].update_metrics()
        age = datetime.now(UTC) - _target(self._intervals[-1]) if self._intervals else None
        metrics.INTERVAL_AGE.set(math.nan if age is None else age.total_seconds())
        headers = {"Content-Type": prometheus_client.CONTENT_TYPE_PLAIN_0_0_4}
        return web.Response(body=prometheus_client.generate_latest(), headers=headers)

    async def _latest_intervals(self, request: web.Request) -> web.Response:
        try:
            limit = int(request.query.get("limit", "12"))
        except ValueError:
            limit = 0
        if not 1 <= limit <= KEPT_INTERVALS:
            return _error(400, f"`limit` must be a whole number from 1 to {KEPT_INTERVALS}")
        return _json([msgspec.Raw(value) for value in self._intervals][-limit:])

    async def _resource(self, request: web.Request) -> web.Response:
        if not self._attached or not self._attached[0].recovered:
            return _error(503, "recovering")
        app, name = self._attached[0], request.match_info["name"]
        shard = shard_of(name, app.setup.shards)
        if task := app.stage_task("resources", shard):
            state = cast(Shard, task.runner.fold).describe(name)
            return _error(404, "no such resource is registered") if state is None else _json(state)
        owner = app.shard_url(shard)
        if owner is None or _FORWARDED in request.headers:
            return _error(503, "the resource's shard is moving between workers")
        return await _forwarded(owner, name, self._token)


async def _forwarded(owner: str, name: str, token: str | None) -> web.Response:
    headers = {_FORWARDED: "1"} | ({"Authorization": f"Bearer {token}"} if token else {})
    url = URL(f"{owner.rstrip('/')}/resources/{quote(name, safe='')}", encoded=True)
    try:
        async with (
            aiohttp.ClientSession(timeout=_FORWARD_TIMEOUT) as session,
            session.get(url, headers=headers, allow_redirects=False) as answer,
        ):
            if answer.status == 401:
                return _error(
                    503, f"the worker that has the resource, at {owner}, has another token"
                )
            body = await answer.read()
            return web.Response(status=answer.status, body=body, content_type=answer.content_type)
    except (aiohttp.ClientError, TimeoutError):
        return _error(503, f"the worker that has the resource, at {owner}, does not answer")


def _target(value: bytes) -> datetime:
    return msgspec.json.decode(value, type=Interval).target
