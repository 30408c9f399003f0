"""Days are replayed on request, in any order, and give the same views."""

import json
from datetime import date, timedelta

import pytest

from offerstream.analysis.explorer import day_cache
from offerstream.analysis.explorer.history import LogHistory
from offerstream.market import load_rulebook
from offerstream.replay.playback import Playback
from tests.analysis.explorer.servers import Client, figures, serving, serving_log
from tests.analysis.helpers import four_days, morning, saved
from tests.market.log import Log

DAYS = [str(date(2026, 7, 14) + timedelta(days=n)) for n in range(4)]


def views_of(client: Client, days):
    return {
        day: (
            client.view("resource", name="A", day=day),
            client.view("interval", target=f"{day} 10:00"),
            client.view("market", **{"from": day, "to": day}),
        )
        for day in days
    }


@pytest.fixture
def steps(monkeypatch):
    """The events that have been replayed."""
    found, step = [], Playback.step
    monkeypatch.setattr(
        Playback, "step", lambda self, event: found.append(event) or step(self, event)
    )
    return found


def test_any_order_and_little_memory_give_the_views_of_a_full_replay(
    tmp_path, monkeypatch, snapshot_cache
):
    path = saved(four_days(), tmp_path / "log.jsonl")
    with serving_log(path) as client:
        whole, expected = client.view("period"), views_of(client, DAYS)
    assert [figures(expected[day][1])["Energy price"] for day in DAYS] == [30, 31, 32, 33]
    monkeypatch.setattr(day_cache, "_MAX_DETAIL_BYTES", 1)
    with serving_log(path) as client:
        assert views_of(client, [*reversed(DAYS), DAYS[2]]) == expected
        assert client.view("period") == whole


def test_a_second_server_replays_only_the_day_that_is_opened(tmp_path, snapshot_cache, steps):
    path = saved(four_days(), tmp_path / "log.jsonl")
    with serving_log(path) as client:
        client.view("market")
    steps.clear()
    with serving_log(path) as client:
        client.view("market", **{"from": DAYS[0], "to": DAYS[2]})
        assert steps == []
        client.view("interval", target="2026-07-16 10:00")
        # The day's own four events, and the next one, which ends it.
        assert len(steps) == 5
        client.view("resource", name="A", day="2026-07-16")
        assert len(steps) == 5


def test_a_case_for_a_day_after_the_last_event_is_shown(serve):
    log = Log()
    log.register(online_since="-1 00:00")
    log.offer()
    log.solve("+1 00:05", {"A": 60}, at="23:58")
    assert serve(log).view("market")["title"] == "Thursday 16 July 2026"


def test_a_stray_event_years_later_does_not_hide_the_day(serve):
    log = morning()
    log.tick("2062-07-15T12:00Z")
    client = serve(log)
    assert figures(client.view("market"))["Highest"] == 66
    assert "the limit is 366" in client.error("market", **{"from": "2026-07-15"})


def test_a_bad_line_is_named_and_the_days_before_it_still_open(serve):
    log = four_days()
    log.add("state_estimated", "+2 12:00", mw={"A": "much"})
    client = serve(log)
    assert f"line {len(log.lines)}" in client.error("interval", target="2026-07-17 10:00")
    assert figures(client.view("interval", target="2026-07-15 10:00"))["Energy price"] == 31


def test_an_empty_log_says_so(tmp_path):
    (path := tmp_path / "empty.jsonl").touch()
    with LogHistory([path], load_rulebook()) as history, serving(history) as client:
        assert json.loads(client.get("/api/market")[1])["error"] == "the log has no events"
