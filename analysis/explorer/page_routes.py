"""The routes that need no market: the page and Plotly. A worker answers these by itself."""

from aiohttp import web

from offerstream.analysis.explorer.page import plotly_path, served_page


def page_routes() -> list[web.RouteDef]:
    return [web.get("/", _page), web.get("/plotly.js", _plotly)]


async def _page(_: web.Request) -> web.Response:
    headers = {"X-Frame-Options": "DENY", "Referrer-Policy": "same-origin"}
    return web.Response(text=served_page(), content_type="text/html", headers=headers)


async def _plotly(_: web.Request) -> web.FileResponse:
    # The browser keeps it, and asks each time whether it has changed.
    return web.FileResponse(plotly_path(), headers={"Cache-Control": "private, no-cache"})
