"""The server-sent events, as a program reads them."""

import msgspec

from tests.analysis.explorer.servers import LiveHistory, events_in, figures, serving
from tests.analysis.helpers import four_days, morning
from tests.market.log import when


def test_a_logs_stream_has_the_records_of_a_replay_in_order(serve):
    log = morning()
    with serve(log).open("/events") as stream:
        assert stream.headers["Content-Type"] == "text/event-stream"
        rejection, *intervals = events_in(stream, 25)
    assert (rejection["event"], rejection["id"]) == ("rejection", "2026-07-15/1")
    assert rejection["data"]["event"] == "raise"
    replayed = msgspec.json.decode(msgspec.json.encode(log.replay().rows("intervals")))
    assert [each["data"] for each in intervals] == replayed


def test_a_reader_resumes_after_any_id_on_another_server_with_no_gap_or_repeat(serve):
    log = four_days()
    count = len(log.replay().rows("intervals"))
    with serve(log).open("/events") as stream:
        whole = events_in(stream, count)
    assert len({each["id"] for each in whole}) == count
    last_of_a_day = max(n for n, each in enumerate(whole) if each["id"].startswith("2026-07-15"))
    with serving(LiveHistory(log.events())) as other:
        for done in (0, last_of_a_day - 1, last_of_a_day):
            with other.open(
                "/events?after=2026-07-14/0", {"Last-Event-ID": whole[done]["id"]}
            ) as stream:
                assert events_in(stream, 3) == whole[done + 1 : done + 4]


def test_a_live_stream_begins_at_the_present_and_the_views_follow():
    events = morning().events()
    market = LiveHistory(each for each in events if each.receipt < when("10:00"))
    with serving(market) as client, client.open("/events") as stream:
        # Eleven intervals and one rejection have passed.
        assert [stream.readline(), stream.readline()][1] == b"id: 2026-07-15/12\n"
        assert figures(client.view("market"))["Latest energy price"] == 30
        market.events += events[len(market.events) :]
        prices = [each["data"]["energy_price"] for each in events_in(stream, 13)]
        assert prices == [30] + [66] * 6 + [42] * 6
        assert figures(client.view("market"))["Latest energy price"] == 42


def test_a_live_market_that_has_no_events_yet_streams_its_first():
    market = LiveHistory([])
    with serving(market) as client, client.open("/events") as stream:
        assert client.get("/api/market")[0] == 503
        market.events += morning().events()
        assert events_in(stream, 1)[0]["id"] == "2026-07-15/1"


def test_an_id_that_is_not_ours_is_refused(serve):
    client = serve(morning())
    for bad in ("7", "2026-13-45/1", "2026-07-15/-1"):
        status, body = client.get("/events", {"Last-Event-ID": bad})
        assert (status, b"is not an event's id" in body) == (400, True)
