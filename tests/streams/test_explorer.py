"""A worker's explorer, its event stream and its token."""

import asyncio
import json
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from playwright.sync_api import expect
from structlog.testing import capture_logs

from offerstream.analysis.explorer import access
from offerstream.streams import Settings
from offerstream.streams.service import web
from tests.analysis.explorer.browser import chromium, figure, shown, watched_page
from tests.analysis.explorer.servers import Client, events_in, rows, serving_log
from tests.analysis.helpers import four_days, morning, saved
from tests.market.log import when
from tests.streams.kafka import wait_until

SIGNED = {"Authorization": "Bearer s3cret"}
ALWAYS_OPEN = {"/health": 200, "/ready": 503, "/metrics": 200}
RELEASED = {"/intervals": 200, "/resources/A": 503}
NEW = {"/": 200, "/plotly.js": 200, "/api/market": 503, "/events": 503}


def statuses(token, headers=None):
    """What each route of a worker answers before the worker has reached its broker."""

    async def ask():
        with access.listen("127.0.0.1", 0, "port") as listener:
            client = Client(access.url_of(listener))
            async with web.Site(Settings(), token).serving(listener):
                return {
                    path: (await asyncio.to_thread(client.get, path, headers))[0]
                    for path in ALWAYS_OPEN | RELEASED | NEW
                }

    return asyncio.run(ask())


@pytest.mark.parametrize("loopback", [True, False])
def test_a_token_guards_all_but_health_readiness_and_metrics(loopback, monkeypatch):
    monkeypatch.setattr(access, "is_loopback", lambda _: loopback)
    assert statuses("s3cret") == ALWAYS_OPEN | dict.fromkeys(RELEASED | NEW, 401)
    assert statuses("s3cret", SIGNED) == ALWAYS_OPEN | RELEASED | NEW


def test_off_loopback_only_the_released_routes_work_without_a_token(monkeypatch):
    with capture_logs() as logged:
        assert statuses(None) == ALWAYS_OPEN | RELEASED | NEW
        assert logged == []
        monkeypatch.setattr(access, "is_loopback", lambda _: False)
        assert statuses(None) == ALWAYS_OPEN | RELEASED | dict.fromkeys(NEW, 403)
    assert [each["log_level"] for each in logged] == ["warning"]
    assert "OFFERSTREAM_TOKEN" in logged[0]["event"]


@pytest.mark.kafka
def test_the_page_follows_a_worker_which_outlives_its_explorer(service):
    events = morning().events()
    early = [each for each in events if each.receipt < when("10:00")]
    service.environment["OFFERSTREAM_TOKEN"] = "s3cret"
    worker = service.start_worker()
    service.wait_until_shared([worker])
    service.publish(early)
    service.table("intervals", at_least=11)
    client, process = (
        Client(worker.wait_for_log("serving HTTP")["url"]),
        psutil.Process(worker.process.pid),
    )
    assert explorers_of(process) == []

    # Playwright has this thread's event loop, so events are published from another thread.
    with chromium() as browser, watched_page(browser) as page, ThreadPoolExecutor() as other:
        page.goto(f"{client.url}/?token=s3cret")
        shown(page, "Wednesday 15 July 2026")
        assert page.url == f"{client.url}/"
        expect(figure(page, "Latest")).to_have_text("$30.00")
        with client.open("/events", SIGNED) as stream:
            other.submit(service.publish, events[len(early) : -3]).result()
            before = events_in(stream, 5)
        (explorer,) = explorers_of(process)
        explorer.kill()
        other.submit(service.publish, events[-3:]).result()
        expect(figure(page, "Mean energy price")).to_have_text("$42.00")
        figure(page, "Highest").click()
        expect(page.locator("#explanation")).to_contain_text("$24.00 start-up")

    with client.open("/events", SIGNED | {"Last-Event-ID": before[-1]["id"]}) as stream:
        streamed = [each["data"] for each in before + events_in(stream, 8)]
    service.table("intervals", at_least=24)
    wait_until(
        lambda: json.loads(client.get("/intervals?limit=13", SIGNED)[1]) == streamed, "prices"
    )
    (explorer,) = explorers_of(process)
    worker.kill()
    wait_until(lambda: has_ended(explorer), "the explorer to end with its worker")
    assert "s3cret" not in worker.log


@pytest.mark.kafka
def test_a_workers_days_are_those_of_the_log_and_its_dead_letters_are_shown(service, tmp_path):
    log = four_days()
    worker = service.start_worker()
    service.wait_until_shared([worker])
    service.publish(log.events())
    service.produce([b"<b>no event"])
    service.table("dead_letters", at_least=1)
    service.table("intervals", at_least=len(log.replay().rows("intervals")) - 1)
    live = Client(worker.wait_for_log("serving HTTP")["url"])
    today = live.view("market")
    assert (today["first"], today["complete"]) == ("2026-07-17", False)
    assert rows(today, "dead-letters", "First bytes") == [("<b>no event",)]
    with serving_log(saved(log, tmp_path / "log.jsonl")) as stored:
        for day in ("2026-07-16", "2026-07-14", "2026-07-15"):
            for view, query in {
                "market": {"from": day, "to": day},
                "interval": {"target": f"{day} 10:00"},
                "resource": {"name": "A", "day": day},
            }.items():
                assert live.view(view, **query) == stored.view(view, **query), (view, day)


def explorers_of(worker):
    return [each for each in worker.children() if each.cmdline()[-1].endswith("explorer.process")]


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
