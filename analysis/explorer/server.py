"""The routes that read a market: the views and the event stream."""

import socket
from contextlib import suppress

from aiohttp import web
from aiohttp.typedefs import Middleware

from offerstream.analysis.explorer import access
from offerstream.analysis.explorer.answers import VIEWS, about, answer
from offerstream.analysis.explorer.days import Days
from offerstream.analysis.explorer.event_stream import events_after, latest_cursor, parse_cursor
from offerstream.analysis.explorer.history import History
from offerstream.analysis.explorer.page_routes import page_routes
from offerstream.events import InputError

_NOT_STORED = {"Cache-Control": "no-store"}


async def serve(history: History, listener: socket.socket, middlewares: list[Middleware]) -> None:
    """Serves the explorer until it is cancelled."""
    days = Days(history)
    market = _MarketRoutes(days)
    routes = [
        *page_routes(),
        web.get("/api/{view}", market.view, allow_head=False),
        web.get("/events", market.events, allow_head=False),
    ]
    async with access.serving(listener, routes, middlewares):
        await days.run()


class _MarketRoutes:
    def __init__(self, days: Days) -> None:
        self._days = days

    async def view(self, request: web.Request) -> web.Response:
        name = request.match_info["view"]
        if name not in VIEWS:
            return access.json_error(404, f"there is no view {name!r}: choose {', '.join(VIEWS)}")
        await self._caught_up()
        try:
            response = access.json_response(await answer(self._days, name, request.query))
        except (InputError, OSError) as error:
            # The broker may come back, and an empty journal may get its first event.
            waiting = self._days.history.live and not self._days.span
            status = 400 if isinstance(error, InputError) and not waiting else 503
            content = {"error": str(error), "about": about(self._days)}
            response = access.json_response(content, status)
        response.headers.update(_NOT_STORED)
        return response

    async def events(self, request: web.Request) -> web.StreamResponse:
        last_id = request.headers.get("Last-Event-ID") or request.query.get("after")
        try:
            cursor = parse_cursor(last_id) if last_id else None
        except InputError as error:
            return access.json_error(400, str(error))
        await self._caught_up()
        # The last header stops nginx from holding events back.
        headers = {"Content-Type": "text/event-stream", **_NOT_STORED, "X-Accel-Buffering": "no"}
        response = web.StreamResponse(headers=headers)
        await response.prepare(request)
        # A reader whose stream ends asks again, from its last id.
        with suppress(InputError, OSError):
            async for events in events_after(self._days, cursor or latest_cursor(self._days)):
                await response.write(events)
        return response

    async def _caught_up(self) -> None:
        while not self._days.caught_up:
            await self._days.change()
