"""Regulation, Synchronized Reserve and Up-to Congestion (1.10.1A(c-1), (e), (j))."""

import pytest

from tests.market.log import DAY
from tests.market.offers.helpers import (
    ACCEPTED,
    file_costs,
    messages,
    rejected,
    running,
    send,
    verdict,
)

EXCEEDED, INVALID = rejected("bid_limit_exceeded"), rejected("invalid_offer")
CLOSED, LATE = rejected("market_closed"), rejected("past_deadline")


def regulation(log, at="-1 09:00", **fields):
    # Both offers come to exactly $100: 70 + 10 x 3, and 58 + 12 + 10 x 3.
    market = {"mw": 0.1, "capability_price": 70, "performance_price": 10, "mileage": 3}
    cost = {"cost_capability_price": 58, "cost_performance_price": 10, "cost_adder": 12}
    return send(log, "regulation_offered", at, **{"hours": [15], **market, **cost, **fields})


def reserve(log, at="-1 09:00", **fields):
    fields = {"hours": [15], "mw": 0.1, "price": 7.5, **fields}
    return send(log, "synchronized_reserve_offered", at, **fields)


def up_to_congestion(log, at="-1 09:00", **fields):
    path = {"participant": "T", "source": "West", "sink": "East"}
    return log.add("up_to_congestion_bid", at, day=DAY, **{"mw": 5, "price": 50, **path, **fields})


@pytest.mark.parametrize(
    ("bid", "fields", "expected"),
    [
        (regulation, {}, ACCEPTED),
        (regulation, {"mw": 0.09}, INVALID),
        (regulation, {"capability_price": 70.01}, EXCEEDED),
        (regulation, {"cost_performance_price": 10.01}, EXCEEDED),
        (regulation, {"cost_adder": 12.01, "cost_capability_price": 0}, EXCEEDED),
        (regulation, {"cost_capability_price": None}, INVALID),
        (regulation, {"performance_price": -1}, INVALID),
        (regulation, {"at": "-1 12:00"}, ACCEPTED),
        (regulation, {"at": "12:55"}, ACCEPTED),
        (regulation, {"at": "12:55:01"}, LATE),
        (regulation, {"resource": "B"}, rejected("unknown_resource")),
        (reserve, {}, ACCEPTED),
        (reserve, {"mw": 0.09}, INVALID),
        (reserve, {"price": 7.51}, EXCEEDED),
        (reserve, {"price": -1}, INVALID),
        (reserve, {"at": "-1 12:00"}, CLOSED),
        (reserve, {"at": "12:55:01"}, LATE),
        (up_to_congestion, {}, ACCEPTED),
        (up_to_congestion, {"price": -50}, ACCEPTED),
        (up_to_congestion, {"price": 50.01}, EXCEEDED),
        (up_to_congestion, {"mw": 0}, INVALID),
        (up_to_congestion, {"sink": "West"}, INVALID),
        (up_to_congestion, {"hours": [25]}, INVALID),
        (up_to_congestion, {"at": "-1 10:30"}, ACCEPTED),
        (up_to_congestion, {"at": "-1 14:00"}, CLOSED),
    ],
)
def test_each_limit_holds_on_both_sides(bid, fields, expected):
    log = running()
    assert verdict(log, bid(log, **fields)) == expected


def test_a_negative_spread_is_quoted_with_its_sign():
    log = running()
    assert messages(log, up_to_congestion(log, price=-50.01, hours=[7])) == [
        "The spread is -$50.01, beyond the limit of +/-$50.00, in hour 7 of 2026-07-15."
    ]


def test_the_reserve_limit_rises_with_the_cost_on_file_and_caps_energy_offers_too():
    log = running()
    assert verdict(log, log.offer(at="-1 07:00", synchronized_reserve_price=7.5)) == ACCEPTED
    file_costs(log, synchronized_reserve_cost=2.1)
    assert verdict(log, reserve(log, price=9.6)) == ACCEPTED
    assert verdict(log, reserve(log, price=9.61)) == EXCEEDED
    assert verdict(log, log.offer(synchronized_reserve_price=9.6)) == ACCEPTED
    assert verdict(log, log.offer(synchronized_reserve_price=9.61)) == (True, {"capped_at_ceiling"})
