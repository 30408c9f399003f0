"""A self-schedule in real time is due from 22:00 until 65 minutes before the hour (1.10.9(b))."""

import pytest

from tests.market.offers.helpers import ACCEPTED, offered, rejected, verdict


@pytest.mark.parametrize(
    ("at", "fields", "expected"),
    [
        ("-1 21:59", {}, rejected("market_closed")),
        ("-1 22:00", {}, ACCEPTED),
        ("12:55", {}, ACCEPTED),
        ("12:56", {}, rejected("past_deadline")),
        ("12:56", {"constraint": "LINE", "pivotal": False}, (True, {"self_schedule_out_of_time"})),
        ("-1 13:30", {"market": "day_ahead"}, ACCEPTED),
    ],
)
def test_the_window(at, fields, expected):
    log = offered()
    assert verdict(log, log.commit(at, "14:30", self_scheduled=True, **fields)) == expected
