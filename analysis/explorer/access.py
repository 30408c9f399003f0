"""Who may use an HTTP server: the address that it listens on, the Host header and the token."""

import hmac
import ipaddress
import re
import socket
from collections.abc import AsyncIterator, Collection
from contextlib import asynccontextmanager
from importlib.resources import files

import msgspec
from aiohttp import web
from aiohttp.typedefs import Handler, Middleware
from yarl import URL

from offerstream.events import InputError

_MAX_TOKEN_CHARS = 1024
_TOKEN = re.compile(rf"[!-~]{{1,{_MAX_TOKEN_CHARS}}}")
_MAX_BODY_BYTES = 8 * _MAX_TOKEN_CHARS
_SIGN_IN_POLICY = (
    "default-src 'none'; img-src data:; style-src 'unsafe-inline'; frame-ancestors 'none'"
)


def check_token(token: str | None) -> None:
    if token is not None and not _TOKEN.fullmatch(token):
        raise InputError(
            f"--token must be 1 to {_MAX_TOKEN_CHARS:,} ASCII letters, digits or punctuation "
            "marks, with no spaces"
        )


def listen(host: str, port: int, flags: str) -> socket.socket:
    """`flags` names the options that choose the address, for the error message."""
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except (OSError, TypeError) as error:  # TypeError: the host name cannot be encoded.
        cause = getattr(error, "strerror", error)
        raise InputError(
            f"cannot serve HTTP on {host}:{port} ({cause}): choose another {flags}"
        ) from None


def is_loopback(listener: socket.socket) -> bool:
    return ipaddress.ip_address(listener.getsockname()[0]).is_loopback


def url_of(listener: socket.socket) -> str:
    host, port, *_ = listener.getsockname()
    if ipaddress.ip_address(host).is_unspecified:
        host = socket.gethostname()
    return str(URL.build(scheme="http", host=host, port=port))


def guards(
    listener: socket.socket,
    token: str | None,
    *,
    public: Collection[Handler] = (),
    optional: Collection[Handler] = (),
) -> list[Middleware]:
    """`public` handlers never need the token. `optional` ones need it only if there is one.

    Every other handler needs a token unless the server listens on loopback.
    """
    loopback, key = is_loopback(listener), _Token(token) if token else None

    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        # Otherwise a web page could read sellers' offers, by pointing its own name at loopback.
        if loopback and not _names_loopback(request):
            return json_error(403, "the Host header must be localhost or a loopback address")
        wanted = request.match_info.handler
        if wanted in public:
            return await handler(request)
        if key:
            return await key.admit(request, handler)
        if loopback or wanted in optional or request.match_info.http_exception:
            return await handler(request)
        return json_error(
            403,
            "this route needs a token when the server is not on loopback: "
            "start it with --token or OFFERSTREAM_TOKEN",
        )

    return [guard]


@asynccontextmanager
async def serving(
    listener: socket.socket, routes: Collection[web.RouteDef], middlewares: list[Middleware]
) -> AsyncIterator[None]:
    application = web.Application(middlewares=middlewares, client_max_size=_MAX_BODY_BYTES)
    application.add_routes(routes)
    # No access log, because an address may hold the token.
    runner = web.AppRunner(
        application, access_log=None, shutdown_timeout=0.5, handler_cancellation=True
    )
    await runner.setup()
    try:
        await web.SockSite(runner, listener).start()
        yield
    finally:
        await runner.cleanup()


def json_response(content: object, status: int = 200) -> web.Response:
    body = msgspec.json.encode(content)
    return web.Response(status=status, body=body, content_type="application/json")


def json_error(status: int, cause: str) -> web.Response:
    return json_response({"error": cause}, status)


class _Token:
    """A program sends the token with each request. A browser trades it for a cookie."""

    def __init__(self, token: str) -> None:
        self._token = token
        # Derived from the token, so that all workers with that token accept the same cookie.
        self._cookie = hmac.new(token.encode(), b"cookie", "sha256").hexdigest()

    async def admit(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        is_page = request.path == "/"
        browsing = is_page and "text/html" in request.headers.get("Accept", "")
        scheme, _, bearer = request.headers.get("Authorization", "").partition(" ")
        if is_page and request.method == "POST":
            typed = URL.build(query_string=(await request.read()).decode("latin-1"), encoded=True)
            if _same(typed.query.get("token", "").strip(), self._token):
                return self._signed_in(request)
            return _sign_in_page("That is not this server's token.")
        if _same(request.query.get("token", ""), self._token):
            return self._signed_in(request) if browsing else await handler(request)
        if (scheme.lower() == "bearer" and _same(bearer.strip(), self._token)) or _same(
            request.cookies.get(_cookie_name(request), ""), self._cookie
        ):
            return await handler(request)
        cause = "the token is missing or wrong: send the header `Authorization: Bearer TOKEN`"
        refusal = _sign_in_page("") if browsing else json_error(401, cause)
        refusal.headers["WWW-Authenticate"] = 'Bearer realm="offerstream"'
        return refusal

    def _signed_in(self, request: web.Request) -> web.Response:
        """The redirect takes the token out of the address bar, and keeps the view's address."""
        answer = web.Response(status=303, headers={"Location": "./"})
        answer.set_cookie(_cookie_name(request), self._cookie, httponly=True, samesite="Lax")
        return answer


def _cookie_name(request: web.Request) -> str:
    # Browsers share cookies between ports, and two servers may have different tokens.
    port = request.host.rpartition(":")[2]
    return f"offerstream-{port}" if port.isascii() and port.isdigit() else "offerstream"


def _same(given: str, secret: str) -> bool:
    return given.isascii() and hmac.compare_digest(given, secret)


def _sign_in_page(complaint: str) -> web.Response:
    page = (files("offerstream.analysis.explorer") / "static/sign_in.html").read_text("utf-8")
    return web.Response(
        status=401,
        text=page.replace("$complaint", complaint),
        content_type="text/html",
        headers={"Content-Security-Policy": _SIGN_IN_POLICY},
    )


def _names_loopback(request: web.Request) -> bool:
    try:
        host = request.url.host
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False
