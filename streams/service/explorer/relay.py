"""The worker's side: starts the explorer's process at the first visit, and relays requests to it.

A replay can take minutes and much memory. In another process it cannot delay the worker's agents,
and if it fails, only the explorer does.
"""

import asyncio
import pickle
import secrets
import socket
import sys
import time
from contextlib import suppress
from typing import NamedTuple

import aiohttp
import structlog
from aiohttp import web
from yarl import URL

from offerstream.analysis.explorer.access import json_error
from offerstream.streams.settings import Settings

_IDLE_S = 600
# A process that keeps failing is not started more often than this.
_RESTART_S = 5
_MAX_REQUESTS = 200
_RELAYED_HEADERS = ("Content-Type", "Cache-Control", "X-Accel-Buffering")

_log = structlog.get_logger()


class _Running(NamedTuple):
    process: asyncio.subprocess.Process
    url: str
    # Keeps other users of the machine out of the process's own port.
    token: str
    started: float


class Relay:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._running: _Running | None = None
        self._starting = asyncio.Lock()
        self._requests = 0
        self._idle_timer: asyncio.TimerHandle | None = None

    async def relay(self, request: web.Request) -> web.StreamResponse:
        if self._requests >= _MAX_REQUESTS:
            return json_error(503, f"the explorer already has {_MAX_REQUESTS} open requests")
        self._requests += 1
        if self._idle_timer:
            self._idle_timer.cancel()
        try:
            return await _relayed(request, await asyncio.shield(self._started()))
        except (aiohttp.ClientError, OSError):
            return json_error(503, "the explorer has stopped, and the worker's log says why")
        finally:
            self._requests -= 1
            if not self._requests:
                self._idle_timer = asyncio.get_running_loop().call_later(_IDLE_S, self.stop)

    def stop(self) -> None:
        """The process only reads, so it has nothing to save."""
        running, self._running = self._running, None
        if running and running.process.returncode is None:
            with suppress(ProcessLookupError):
                running.process.kill()
            _log.info("stopped the explorer")

    async def _started(self) -> _Running:
        async with self._starting:
            old = self._running
            if old and old.process.returncode is None:
                return old
            if old and time.monotonic() - old.started < _RESTART_S:
                raise ConnectionError
            if old:
                _log.warning("the explorer had stopped", status=old.process.returncode)
            self._running = await self._start()
            return self._running

    async def _start(self) -> _Running:
        # It inherits a listening socket, so requests can wait there while it starts.
        with socket.create_server(("127.0.0.1", 0)) as listener:
            process = await asyncio.create_subprocess_exec(
                *(sys.executable, "-P", "-m", "offerstream.streams.service.explorer.process"),
                stdin=asyncio.subprocess.PIPE,
                pass_fds=[listener.fileno()],
                start_new_session=True,  # Ctrl-C is for the worker, which then stops it.
            )
            assert process.stdin, "it was asked for"
            token = secrets.token_urlsafe()
            process.stdin.write(pickle.dumps((self._settings, listener.fileno(), token)))
            _log.info("started the explorer", pid=process.pid)
            url = f"http://127.0.0.1:{listener.getsockname()[1]}"
            return _Running(process, url, token, time.monotonic())


async def _relayed(request: web.Request, running: _Running) -> web.StreamResponse:
    headers = {"Authorization": f"Bearer {running.token}"}
    if last_id := request.headers.get("Last-Event-ID"):
        headers["Last-Event-ID"] = last_id.encode("ascii", "replace").decode()
    url = URL(running.url + request.rel_url.raw_path_qs, encoded=True)
    async with (
        aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(total=None)) as session,
        session.get(url, headers=headers) as answer,
    ):
        kept = {name: answer.headers[name] for name in _RELAYED_HEADERS if name in answer.headers}
        response = web.StreamResponse(status=answer.status, headers=kept)
        await response.prepare(request)
        # Once the answer has begun, all that can be done about a fault is to end it.
        with suppress(aiohttp.ClientError, OSError):
            async for chunk in answer.content.iter_any():
                await response.write(chunk)
        return response
