"""The explorer on a month: the time of a click in a real browser, and the server's memory."""

import os
import shutil
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, timedelta
from pathlib import Path
from statistics import median

import psutil
from playwright.sync_api import Page, sync_playwright

from benchmarks.bench import DAYS, Bench, MissingError, check
from benchmarks.table import Row, Target, duration, figure
from tests.analysis.explorer.servers import Client, panel, rows
from tests.streams.service import OFFERSTREAM

_FIRST_DAY = date(2026, 7, 15)
_CLICKS = 10
# From a change of address until the frame after the last chart is drawn.
_TIME_A_CLICK = """async (address) => {
  const began = performance.now();
  await new Promise((changed) => {
    addEventListener("hashchange", changed, { once: true });
    location.hash = address;
  });
  while (!document.body.classList.contains("drawn")) await new Promise((go) => setTimeout(go));
  await new Promise(requestAnimationFrame);
  return (performance.now() - began) / 1000;
}"""


def measure(bench: Bench) -> Iterator[Row]:
    if not (browser := shutil.which("chromium") or shutil.which("chromium-browser")):
        raise MissingError("no Chromium on the PATH")
    log = bench.simulated_log(bench.resources, bench.days)
    yield from rows_for(
        log, bench.days, browser, bench.scratch, trial=bench.trial or bench.days != DAYS
    )


def rows_for(log: Path, days: int, browser: str, scratch: Path, *, trial: bool) -> Iterator[Row]:
    day = _FIRST_DAY + timedelta(days=days // 2)
    with _serving(log, scratch) as (client, server):
        cold_s = _time_to_open(client, days)
        for number in range(0, days, 4):  # More days than stay in memory.
            client.view("interval", target=f"{_FIRST_DAY + timedelta(days=number)} 12:00")
        began = time.perf_counter()
        names = [
            name
            for (name,) in rows(
                client.view("interval", target=f"{day} 17:00"), "dispatch", "Resource"
            )
        ]
        day_s, resident_mb = time.perf_counter() - began, server.memory_info().rss / 1e6
        addresses = {
            "an interval": [
                f"interval?target={day}T{hour}:05Z" for hour in range(23 - _CLICKS, 23)
            ],
            "a resource": [
                f"resource?name={name}&day={day}" for name in names[:: len(names) // _CLICKS]
            ],
        }
        with sync_playwright() as playwright:
            page = playwright.chromium.launch(executable_path=browser).new_page()
            page.goto(f"{client.url}/#period?from={day}&to={day}")
            page.wait_for_selector("body.drawn")
            for what, clicks in addresses.items():
                seconds = [_click(page, day, address) for address in clicks]
                served = median(_answer_s(client, address) for address in clicks)
                yield Row(
                    f"Explorer: a click on {what} of an open day, until it is drawn",
                    duration(median(seconds)),
                    f"the server's answer alone: {duration(served)}",
                    f"slowest of {len(clicks)}: {duration(max(seconds))}",
                    *Target("under", 300, "ms").judge(1000 * median(seconds), trial=trial),
                )
    with _serving(log, scratch) as (client, _):
        warm_s = _time_to_open(client, days)
    yield Row(
        f"Explorer: opening {days} days, and then one of them",
        f"{duration(cold_s)}, then {duration(day_s)}",
        f"the month again, from the cache: {duration(warm_s)}",
        f"{figure(resident_mb)} MB",
    )


@contextmanager
def _serving(log: Path, scratch: Path) -> Iterator[tuple[Client, psutil.Process]]:
    environment = os.environ | {"OFFERSTREAM_CACHE": str(scratch / "explorer-cache")}
    command = [*OFFERSTREAM, "serve", log, "--port=0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as server:
        try:
            url = next(word for word in server.stdout.readline().split() if "://" in word)
            yield Client(url.removesuffix("/")), psutil.Process(server.pid)
        finally:
            server.terminate()


def _time_to_open(client: Client, days: int) -> float:
    began = time.perf_counter()
    shown = len(panel(client.view("market"), "price")["ends"])
    check(shown == 288 * days, f"the explorer showed {shown} intervals of {288 * days}")
    return time.perf_counter() - began


def _click(page: Page, day: date, address: str) -> float:
    """Each click comes from the market view, so that none finds its charts already made."""
    page.evaluate(_TIME_A_CLICK, f"market?from={day}&to={day}")
    seconds = page.evaluate(_TIME_A_CLICK, address)
    check(page.locator(".plot svg").count() > 0, f"{address} drew no chart")
    return seconds


def _answer_s(client: Client, address: str) -> float:
    began = time.perf_counter()
    check(client.get(f"/api/{address}")[0] == 200, f"{address} was refused")
    return time.perf_counter() - began
