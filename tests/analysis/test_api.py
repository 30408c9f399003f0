"""`Market` and `History`. The expected figures are worked by hand: see `morning`."""

import json
from datetime import date, datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest

import offerstream.replay
from offerstream.analysis import History, Market
from offerstream.events import AdvanceInterval, InputError, Interval, OfferSubmitted
from offerstream.market import load_rulebook
from offerstream.replay import replay_frames
from offerstream.replay.runner import replay_events
from tests.analysis.helpers import four_days, morning, saved
from tests.market.log import DAY, when

UPDATE = {"type": "offer_submitted", "resource": "BASE", "schedule": "price", "day": DAY}


def fed(log, **options):
    market = Market(**options)
    return market, [record for event in log.events() for record in market.feed(event)]


@pytest.fixture(params=["Market", "History"])
def asked(request, day):
    return History(day) if request.param == "History" else fed(morning())[0]


def test_feeding_gives_the_records_of_a_replay_whatever_is_asked_on_the_way():
    events, market, records = morning().events(), Market(), []
    for event in events:
        records += market.feed(event)
        market.check(UPDATE | {"hours": [20], "no_load_cost": 0})
        market.remaining()
    whole = [row for _, rows in replay_events(events, load_rulebook()) for row in rows]
    assert [*records, *market.remaining()] == whole
    prices = [each.energy_price for each in records if isinstance(each, Interval)]
    assert prices == [30] * 12 + [66] * 6 + [42] * 6


def test_advance_prices_come_only_on_request():
    for advance, count in ((False, 0), (True, 24)):
        records = fed(morning(), advance=advance)[1]
        assert sum(isinstance(each, AdvanceInterval) for each in records) == count


def test_both_answer_every_question(asked):
    assert asked.explain("2026-07-15 10:05").resource.row.amortized_startup == 24
    assert asked.explain(when("09:30"), "BASE").interval.energy_price == 30
    assert asked.resource("PEAKER", at="2026-07-15 10:10").phase == "min_run"
    assert (asked.resource("PEAKER").as_of, asked.resource("BASE").phase) == (
        when("11:00"),
        "running",
    )
    assert not asked.check(UPDATE | {"hours": [20], "curve": [[50, 20], [100, 35]]}).accepted
    assert sum(each.credit for each in asked.position("PEAKER", DAY).credits) == 350
    cheaper = UPDATE | {"resource": "PEAKER", "at": when("-1 10:00"), "curve": [[50, 35]]}
    for found in (asked.diff(cheaper), asked.diff(shift={"PEAKER": -5})):
        assert [each.energy_price_change for each in found.intervals] == [-5] * 12


def test_an_offer_may_be_an_event_json_or_hold_numpy_and_pandas_values(asked):
    fields = {"resource": "BASE", "schedule": "price", "day": DAY, "hours": (20,)}
    curve, at = ((50, 20), (100, 25)), pd.Timestamp("2026-07-15 12:00", tz="US/Eastern")
    for offer in (
        OfferSubmitted(id="new", at=when("12:00"), curve=curve, **fields),
        json.dumps(UPDATE | fields | {"curve": curve}, default=str),
        UPDATE | {"at": at, "hours": [np.int64(20)], "curve": np.array(curve, dtype=float)},
    ):
        assert asked.check(offer).accepted
    assert asked.check(offer, at=at).events[0].received == when("12:00")


def test_a_market_forgets_days_beyond_those_that_it_keeps():
    market, _ = fed(four_days(), keep_days=2)
    assert market.explain("2026-07-16 10:00").interval.energy_price == 32
    assert {each.energy_price_change for each in market.diff(shift={"A": 1}).intervals} == {1}
    with pytest.raises(InputError, match="no longer has the events of 2026-07-15"):
        market.explain("2026-07-15 10:00")


def test_a_market_goes_on_from_the_end_of_a_log(tmp_path):
    log = four_days()
    market = History(saved(log, tmp_path / "log")).market(keep_days=1)
    assert market.explain("2026-07-17 10:00").interval.energy_price == 33
    log.tick("+3 00:00")
    (interval,) = (each for each in market.feed(log.lines[-1]) if isinstance(each, Interval))
    assert (interval.target, interval.energy_price) == (when("+3 00:00"), 33)


@pytest.mark.parametrize(
    "event",
    [
        b"\xff",
        "\ud800",
        None,
        object(),
        {"type": "clock_ticked", "id": "a", "at": datetime.fromisoformat("2026-07-15")},
        UPDATE | {"id": "a", "at": when("12:00"), "max_run_h": float("nan")},
        OfferSubmitted(id="", at=when("12:00"), resource="A", schedule="price", day=DAY),
    ],
    ids=lambda event: type(event).__name__,
)
def test_an_event_that_cannot_be_read_raises_input_error_and_changes_nothing(event):
    market = Market()
    with pytest.raises(InputError):
        market.feed(event)
    assert market.clock is None


@pytest.mark.parametrize(
    "ask",
    [
        lambda day: History(day.parent / "absent").explain("2026-07-15 10:05"),
        lambda day: History(day.parent).resource("BASE"),
        lambda day: History("a\0b").resource("BASE"),
        lambda day: History(day, rules=day.parent / "absent.toml"),
        lambda day: History(day).check(day.parent / "absent.csv"),
        lambda day: History(day).check(day.parent),
        lambda day: History(day).explain(date(2026, 7, 15)),
        lambda day: History(day).diff(),
        lambda day: History([]),
        lambda day: History(None),
        lambda day: History([5]),
        lambda day: History(day, rules={"name": "mine"}),
        lambda day: History(day).explain(np.datetime64("2026-07-15T10:05")),
        lambda day: History(day).explain("2026-07-15 24:05"),
        lambda day: History(day).explain("2026-07-15 10:05", 7),
        lambda day: History(day).position(7, DAY),
        lambda day: History(day).position("BASE", when("10:00")),
        lambda day: History(day).diff(shift=5),
        lambda day: History(day).diff(UPDATE | {"day": "tomorrow"}),
        lambda day: Market().resource(None),
        lambda day: Market().feed(
            '{"type":"clock_ticked","id":"\ud800","at":"2026-07-16T04:00:00Z"}'
        ),
        lambda day: replay_frames(day, tables=5),
        lambda day: History("-"),
        lambda day: Market().resource("BASE"),
        lambda day: Market().position("BASE", DAY),
        lambda day: Market(keep_days=0),
        lambda day: replay_frames(day.parent / "absent"),
        lambda day: replay_frames(day, first_day="yesterday"),
    ],
)
def test_whatever_cannot_be_read_raises_input_error(day, ask):
    with pytest.raises(InputError):
        ask(day)


def test_frames_may_be_pandas_and_of_some_days_only(tmp_path):
    path = saved(four_days(), tmp_path / "log")
    frames = replay_frames(path, first_day="2026-07-16", last_day=date(2026, 7, 16), pandas=True)
    assert all(isinstance(frame, pd.DataFrame) for frame in frames.values())
    prices = frames["intervals"].set_index("target")["energy_price"]
    assert prices[when("+1 10:00")] == 32
    assert prices.index.min() > when("+1 00:00")


def test_without_pandas_the_error_names_the_extra(day, monkeypatch):
    monkeypatch.setattr(offerstream.replay, "find_spec", lambda _: None)
    with pytest.raises(ImportError, match=r"offerstream\[pandas\]"):
        replay_frames(day, pandas=True)


def test_values_from_a_pandas_frame_can_be_passed_back(day):
    history = History(day)
    row = replay_frames(day, tables="hourly_prices", pandas=True)["hourly_prices"].iloc[0]
    assert history.position("BASE", row["day"]).day == DAY
    lower = UPDATE | {"day": row["day"], "hours": range(20, 22), "no_load_cost": Decimal(0)}
    assert history.check(lower).accepted
    assert history.diff(shift={"PEAKER": np.int64(-5)}).after.highest_energy_price == 61


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_offers_may_be_a_data_frame(day, frame):
    offer = {"resource": ["PEAKER"], "schedule": ["price"], "day": [DAY], "mw1": [50]}
    assert History(day).diff(frame(offer | {"price1": [35]})).after.highest_energy_price == 61
    with pytest.raises(InputError, match=r"^the data frame, row 2, column `price1`"):
        History(day).check(frame(offer | {"price1": ["cheap"]}))


def test_an_extra_offer_without_a_time_arrives_before_the_day_ahead_close(day):
    cheaper = UPDATE | {"resource": "PEAKER", "curve": [[50, 35]]}
    assert History(day).diff(cheaper).after.highest_energy_price == 61


def test_24_00_is_the_end_of_the_day(tmp_path):
    history = History(saved(four_days(), tmp_path / "log"))
    assert history.explain("2026-07-15 24:00").interval.target == when("+1 00:00")


def test_a_day_before_a_resource_was_registered_says_so(day):
    with pytest.raises(InputError, match="it was registered later"):
        History(day).position("BASE", "2026-07-01")
