"""Daily offers, hourly overrides and cancelling (1.10.1A(g); Manual 11 9.1)."""

from datetime import timedelta

from offerstream.events.offer import soak_at
from tests.market.log import DAY
from tests.market.offers.helpers import (
    ACCEPTED,
    dispatched,
    offered,
    prices,
    rejected,
    replay,
    running,
    send,
    verdict,
)

TOMORROW = DAY + timedelta(days=1)


def top(price):
    return [[50, 20], [100, price]]


def cancel(log, at, schedule="price", **fields):
    return send(log, "offer_cancelled", at, schedule=schedule, **fields)


def final_offer(log, hour):
    log.solve(f"{hour - 1:02}:30", {"A": 100})
    return replay(log).row("hours", hour=hour).final


def test_a_daily_offer_carries_over_and_an_hourly_one_does_not():
    log = offered()
    log.update("-1 09:30", hours=[1, 24], curve=top(99))
    targets = ("01:00", "01:05", "+1 00:00", "+1 00:05", "+3 12:00")
    assert prices(log, *targets) == [99, 30, 99, 30, 30]


def test_a_later_days_offer_supersedes_from_that_day_alone():
    log = offered()
    log.update("-1 09:10", day=TOMORROW, curve=top(40))
    log.update("-1 09:20", curve=top(35))
    assert prices(log, "12:00", "+1 12:00", "+2 12:00") == [35, 40, 40]


def test_a_daily_update_leaves_overrides_standing_and_reaches_their_other_fields():
    log = offered()
    log.update("-1 09:10", hours=[12], curve=top(99))
    log.update("-1 09:20", curve=top(35), no_load_cost=7)
    offer = final_offer(log, 12)
    assert (offer.curve[-1], offer.no_load_cost) == ((100, 99), 7)


def test_an_hour_that_restated_daily_values_goes_on_following_the_day():
    soak = {"time_h": 1, "cost": 30, "profile_mwh": [10]}
    log = offered(soak=soak, startup_h=1, min_down_h=4)
    log.update("-1 09:10", hours=[12], soak=soak | {"cost": 45}, startup_h=1, min_down_h=4)
    longer = {"time_h": 2, "cost": 31, "profile_mwh": [10, 20]}
    log.update("-1 09:20", soak=longer, startup_h=2, min_down_h=6)
    offer = final_offer(log, 12)
    hot = soak_at(offer.soak, "hot")
    assert (offer.startup_h, offer.min_down_h) == (2, 6)
    assert (hot.time_h, hot.cost, hot.profile_mwh) == (2, 45, (10, 20))


def test_an_update_that_fails_in_one_hour_changes_no_hour():
    log = offered()
    event = log.update("10:00", hours=[11, 15], curve=top(99))
    assert verdict(log, event) == rejected("past_deadline")
    assert prices(log, "11:00", "15:00") == [30, 30]


def test_a_schedule_may_be_offered_for_some_hours_alone():
    log = running()
    log.offer(hours=[12])
    assert verdict(log, log.update("-1 09:30", hours=[13], no_load_cost=1)) == rejected(
        "invalid_offer"
    )
    assert prices(log, "12:00", "12:05") == [30, None]


def test_cancelling_hours_clears_their_overrides():
    log = offered()
    log.update("-1 09:30", hours=[12, 13], curve=top(99))
    cancel(log, "05:00", hours=[12])
    assert prices(log, "12:00", "13:00") == [30, 99]


def test_cancelling_a_day_withdraws_the_schedule_from_then_on():
    log = offered()
    log.offer(schedule="cost", curve=top(25))
    log.update("-1 09:30", day=TOMORROW, hours=[12], curve=top(99))
    cancel(log, "09:00", day=TOMORROW)
    rows = dispatched(log, "+1 00:00", "+1 12:00", "+2 12:00")
    assert [row.schedule for row in rows] == ["price", "cost", "cost"]


def test_a_withdrawn_schedule_starts_afresh():
    log = offered(no_load_cost=7)
    cancel(log, "-1 09:10")
    assert verdict(log, log.update("-1 09:20", curve=top(35))) == rejected("invalid_offer")
    log.offer(at="-1 09:30")
    assert final_offer(log, 12).no_load_cost == 0


def test_windows_and_locks_apply_to_cancelling():
    log = offered()
    log.update("-1 09:30", hours=[12], curve=top(25))
    log.commit_day_ahead(start="11:00", end="12:00")
    assert verdict(log, cancel(log, "-1 12:00", hours=[3])) == rejected("market_closed")
    assert verdict(log, cancel(log, "-1 19:00")) == rejected("availability_locked")
    assert verdict(log, cancel(log, "02:00", hours=[3])) == rejected("past_deadline")
    assert verdict(log, cancel(log, "02:00", hours=[12])) == rejected(
        "price_raised_on_committed_hour"
    )
    assert verdict(log, cancel(log, "02:00", hours=[13])) == ACCEPTED


def test_only_a_schedule_on_file_can_be_cancelled():
    log = offered()
    assert verdict(log, cancel(log, "-1 09:30", "oil")) == rejected("unknown_schedule")


def test_a_daily_offer_cannot_carry_a_rise_into_a_later_days_commitment():
    log = offered()
    log.commit("-1 09:10", "+1 10:00", end="+1 12:00")
    assert verdict(log, log.update("-1 09:20", curve=top(31))) == rejected(
        "price_raised_on_committed_hour"
    )
