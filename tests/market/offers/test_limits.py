"""In-hour limits, outages and fixed output (1.10.9A(b))."""

import pytest

from tests.market.offers.helpers import (
    ACCEPTED,
    dispatched,
    messages,
    offered,
    rejected,
    replay,
    send,
    verdict,
)


def limits(log, at, hours=(15,), **fields):
    return send(log, "limits_updated", at, hours=hours, **fields)


def marginal(log, mw):
    """A, at $30, serves the next MW while it has room, and B, at $50, once it has none."""
    log.register("B", online_since="-9 00:00")
    log.offer("B", curve=[[500, 50]], eco_min_mw=100, eco_max_mw=500)
    log.solve("14:30", {"A": mw, "B": 100})
    return replay(log).row("intervals", target="14:30")


@pytest.mark.parametrize(
    ("at", "expected"),
    [
        ("-1 12:00", ACCEPTED),
        ("-1 16:00", ACCEPTED),
        ("14:59:59", ACCEPTED),
        ("15:00:00", ACCEPTED),
        ("15:00:01", rejected("past_deadline")),
    ],
)
def test_limits_are_taken_in_closed_windows_and_until_the_hour_ends(at, expected):
    log = offered()
    assert verdict(log, limits(log, at, eco_max_mw=80)) == expected


@pytest.mark.parametrize(
    ("fields", "says"),
    [
        ({"eco_max_mw": 39}, "Economic Minimum, 40 MW, is above Economic Maximum, 39 MW"),
        ({"emergency_max_mw": 90}, "Economic Maximum, 100 MW, is above Emergency Maximum, 90 MW"),
        ({"synchronized_reserve_max_mw": -1}, "`synchronized_reserve_max_mw` is -1"),
        ({"hours": [25], "available": False}, "has no hour 25. Its hours are 1 to 24"),
    ],
)
def test_limits_out_of_form_are_rejected(fields, says):
    log = offered(eco_min_mw=40)
    (message,) = messages(log, limits(log, "14:10", **fields))
    assert says in message


def test_an_update_outranks_earlier_and_later_offers():
    log = offered()
    limits(log, "05:00", eco_max_mw=80)
    log.update("06:00", hours=[15], eco_max_mw=95)
    assert marginal(log, 80).marginal.resource == "B"


def test_updates_add_up_and_keep_to_their_hours():
    log = offered()
    limits(log, "05:00", eco_max_mw=80, hours=[14, 15])
    limits(log, "06:00", eco_min_mw=10)
    limits(log, "07:00", eco_max_mw=100, hours=[14])
    assert marginal(log, 80).marginal.resource == "B"


@pytest.mark.parametrize(
    ("update", "offer", "inside_mw", "edge_mw"),
    [
        ({"emergency_max_mw": 100}, {"eco_max_mw": 200}, 99, 100),
        ({"emergency_min_mw": 40}, {"eco_min_mw": 10}, 41, 40),
    ],
)
def test_a_later_offer_stays_within_the_updated_emergency_limits(update, offer, inside_mw, edge_mw):
    def is_inside(mw):
        log = offered(eco_min_mw=40)
        limits(log, "05:00", **update)
        log.update("06:00", hours=[15], **offer)
        return marginal(log, mw).dispatch_marginal is not None

    assert is_inside(inside_mw)
    assert not is_inside(edge_mw)


@pytest.mark.parametrize(("field", "out"), [("available", False), ("fixed_output", True)])
def test_an_outage_or_fixed_output_sets_no_price_from_its_receipt_until_it_is_lifted(field, out):
    log = offered()
    log.commit_day_ahead()
    limits(log, "14:11", [15, 16], **{field: out})
    limits(log, "15:21", [16], **{field: not out})
    rows = dispatched(log, "14:10", "14:15", "15:20", "15:25")
    assert [row.eligible for row in rows] == [True, False, False, True]
