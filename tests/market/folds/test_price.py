"""The price fold's own tables: aggregates, hourly prices and shares, and the work that it skips."""

import os
import signal
from contextlib import closing
from datetime import date, timedelta
from multiprocessing import active_children
from pathlib import Path

import pytest
from msgspec import msgpack
from msgspec.structs import replace

from offerstream.events import decode_event
from offerstream.events.results import DEFAULT_TABLES, TABLES
from offerstream.market import load_rulebook
from offerstream.market.folds import pricing_job
from offerstream.market.folds.chain import Chain
from offerstream.market.folds.messages import Report
from offerstream.market.folds.price import Pricer
from offerstream.market.pricing.outcome import Detail
from offerstream.replay.pricing_pool import PooledPricer
from offerstream.replay.runner import replay_events
from tests.market.log import DAY, Log, Results, when
from tests.market.pricing.builders import need, offline, price, unit

RULES = load_rulebook()
FIXTURES = Path(__file__).with_name("fixtures")
LOSSES = {"X": 0.1, "Y": -0.05}


def market(day=DAY):
    """A offers $20 up to 50 MW and $30.01 above. B, which a case may leave out, offers $90."""
    log = Log(day)
    for name, curve in (("A", [[50, 20], [100, 30.01]]), ("B", [[100, 90]])):
        log.register(name, fuel="coal", online_since="-9 00:00")
        log.offer(name, curve=curve)
    log.read("-1 23:00", A=40, B=40)
    return log


def define(log, at, name="HUB", **weights):
    return log.add("aggregate_defined", at, name=name, weights=weights)


def parts(row):
    return row.lmp, row.energy, row.congestion, row.loss


def hourly(results):
    return {(row.hour, row.bus): (row.lmp, row.intervals) for row in results.rows("hourly_prices")}


def test_a_hub_is_the_weighted_mean_of_its_buses_and_one_not_named_has_the_energy_price():
    log = market()
    define(log, "09:00", X=2, Y=1, NOWHERE=1)
    overloaded = {"name": "L", "flow_mw": 9, "limit_mw": 5, "dfax": {"X": 0.4}, "penalty": 100}
    log.solve("12:00", {"A": 40}, loss_factors=LOSSES, constraints=[overloaded])
    results = log.replay()
    # X is 20 - 40 - 2, and Y is 20 + 1.
    assert parts(results.row("prices", bus="HUB")) == (-0.75, 20, -20, -0.75)
    assert [row.bus for row in results.rows("prices")] == ["A", "HUB", "X", "Y"]


def test_a_definition_holds_from_the_next_target_until_it_is_replaced_or_removed():
    log = market()
    log.solve("11:05", {"A": 40}, loss_factors=LOSSES)
    define(log, "11:05", X=1)
    define(log, "11:16", Y=1)
    define(log, "11:21")
    log.tick("11:30")
    results = log.replay()
    assert [row.lmp for row in results.rows("prices", bus="HUB")] == [18, 18, 21]
    assert results.rows("prices", bus="HUB")[0].target == when("11:10")
    assert hourly(results)[12, "HUB"] == (19, 3)


def test_a_bus_keeps_its_name_and_the_aggregate_gets_one_notice():
    log = market()
    event = define(log, "09:00", name="X", Y=1)
    log.solve("11:05", {"A": 40}, loss_factors=LOSSES)
    log.solve("11:15", {"A": 40}, loss_factors={"Y": -0.05})
    results = log.replay()
    assert [row.lmp for row in results.rows("prices", bus="X")] == [18, 18, 21]
    notice = results.row("notices", code="aggregate_name_taken")
    assert (notice.at, notice.event) == (when("11:05"), event)


def test_an_hour_is_the_mean_of_the_targets_that_end_in_it_rounded_half_away_from_zero():
    log = market()
    log.solve("11:00", {"A": 40})
    log.solve("11:35", {"A": 60})
    log.tick("12:10")
    # Six intervals at 20 and six at 30.01 have a mean of 25.005. The log ends in hour 13.
    assert hourly(log.replay()) == {
        (11, "A"): (20, 1),
        (12, "A"): (25.01, 12),
        (13, "A"): (30.01, 2),
    }


def test_each_bus_counts_only_the_intervals_in_which_it_has_a_price():
    log = market()
    define(log, "09:00", X=1)
    log.solve("11:05", {"A": 40, "B": 0})
    log.solve("11:10", {"A": 60})
    log.solve("11:15", {"A": 40}, loss_factors={"X": 0.1})
    log.solve("11:20", {"UNKNOWN": 10})
    log.solve("11:25", {"A": 100, "B": 10})
    results = log.replay()
    assert parts(results.row("prices", target="11:20", bus="HUB")) == (None,) * 4
    assert hourly(results) == {
        (12, "A"): (40, 4),
        (12, "B"): (55, 2),
        (12, "HUB"): (39.5, 4),
        (12, "X"): (18, 1),
    }


@pytest.mark.parametrize(("day", "hours"), [(date(2026, 3, 8), 23), (date(2026, 11, 1), 25)])
def test_a_day_with_a_clock_change_has_all_its_hours_and_midnight_ends_the_last(day, hours):
    log = market(day)
    log.solve("00:05", {"A": 40})
    log.solve("12:00", {"A": 40})
    log.tick("+1 00:05")
    rows = [(row.day, row.hour, row.intervals) for row in log.replay().rows("hourly_prices")]
    whole_day = [(day, hour, 12) for hour in range(1, hours + 1)]
    assert rows == [*whole_day, (day + timedelta(days=1), 1, 1)]


def test_an_hour_is_published_as_soon_as_it_ends():
    log = market()
    log.solve("11:55", {"A": 40})
    log.tick("12:00")
    chain = Chain(RULES)
    streamed = Results(rows for event in log.events() for rows in chain.step(event))
    assert hourly(streamed) == {(12, "A"): (20, 2)}


def test_resources_and_shares_show_the_pricing_run_and_who_owns_the_marginal_resource():
    log = market()
    log.solve("12:00", {"A": 40, "B": 30})
    results = log.replay(shards=3)
    rows = results.rows("resources")
    assert [(row.dispatch_mw, row.pricing_mw) for row in rows] == [(40, 70), (30, 0)]
    row = results.row("marginal_shares")
    assert (row.resource, row.supplier, row.kind, row.fuel) == ("A", "A Co", "steam", "coal")
    assert (row.share, row.price) == (1, 30.01)


def test_credits_get_an_online_holder_s_margin_over_all_its_products():
    seller = unit("A", 300, (400, 30), reserve_max_mw=60, reserve_price=5, secondary_max_mw=500)
    turbine = offline("CT", 10, secondary_max_mw=10)
    priced = price(seller, standby=[turbine], reserves=[need(10), need(10, "thirty_minute")])
    prices = pricing_job.JobResult(priced, (), uniform=True, room_mw={"A": 100}).settlement_prices()
    assert prices.reserves == {"A": (100, (60 * (600 - 5) + 40 * 300) / 100)}


@pytest.fixture(scope="module")
def busy_hours():
    log = market()
    log.offer("A", "cost", curve=[[100, 19]], synchronized_reserve_max_mw=20)
    log.register("CT", "combustion_turbine", offline_since="-9 00:00")
    log.offer("CT", "cost", startup_h=0.1)
    log.commit("10:00", "11:00", "B", end="13:00")
    define(log, "11:03", X=1, Y=3)
    log.solve("11:05", {"A": 40, "B": 30})
    define(log, "11:22", name="Y", X=1)
    log.solve("11:25", {"A": 40, "B": 30}, loss_factors=LOSSES | {"B": 0.02})
    primary = {"product": "primary", "requirement_mw": 60}
    log.solve("12:20", {"A": 100, "CT": 0}, reserves=[primary])
    log.tick("12:40")
    return log.events()


@pytest.fixture(scope="module")
def everything(busy_hours):
    return Results(replay_events(busy_hours, RULES)).tables


@pytest.mark.parametrize("table", [*sorted(pricing_job.PRICED_TABLES), "notices"])
def test_a_table_is_the_same_when_it_is_the_only_one(busy_hours, everything, table):
    assert everything[table]
    assert not any(row.shortage for row in everything["intervals"])
    assert everything["marginal_shares"][0].cost_price == 19
    assert (
        Results(replay_events(busy_hours, RULES, tables=[table])).rows(table) == everything[table]
    )


def test_intervals_alone_take_no_work_for_the_other_tables(busy_hours, monkeypatch):
    details, run = set(), pricing_job.price_interval

    def watched(*inputs, detail, **options):
        details.add(detail)
        return run(*inputs, detail=detail, **options)

    monkeypatch.setattr(pricing_job, "price_interval", watched)
    chain = Chain(RULES, tables=["intervals"])
    given = {table for event in busy_hours for table, _ in chain.step(event)}
    assert details == {Detail(bus_prices=False, shares=False, pricing_mw=False)}
    assert not given & {"prices", "hourly_prices", "marginal_shares", "credits"}
    state = msgpack.decode(chain.pricer.snapshot())
    assert (state["hourly"], state["ledger"]) == (
        None,
        msgpack.decode(Pricer(RULES, 1).snapshot())["ledger"],
    )


def test_advance_prices_and_restarts_change_no_other_table(busy_hours, everything):
    chain, rows = Chain(RULES, 2, tables=TABLES), []
    for event in busy_hours:
        rows += chain.step(event)
        chain.pricer = Pricer(RULES, 2, chain.pricer.snapshot(), TABLES)
    results = Results([*rows, *chain.finish()])
    assert results.rows("advance_intervals")
    for table in DEFAULT_TABLES:
        assert results.rows(table) == everything[table], table


def test_other_processes_change_no_table(busy_hours, everything):
    chain = Chain(RULES)
    with closing(PooledPricer(RULES, 1, jobs=1, worth_s=0)) as chain.pricer:
        results = Results(
            [*(r for event in busy_hours for r in chain.step(event)), *chain.finish()]
        )
    for table in DEFAULT_TABLES:
        assert results.rows(table) == everything[table], table


@pytest.fixture
def interruptible():
    """A test run in the background ignores Ctrl-C, and its children would inherit that."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_ctrl_c_does_not_stop_a_process_that_is_starting(busy_hours, everything, interruptible):
    chain, rows, earlier = Chain(RULES), [], set(active_children())
    # With two jobs, the first step that starts a process does not wait for it.
    with closing(PooledPricer(RULES, 1, jobs=2, worth_s=0)) as chain.pricer:
        for event in busy_hours:
            rows += chain.step(event)
            for child in set(active_children()) - earlier:
                os.kill(child.pid, signal.SIGINT)
        results = Results([*rows, *chain.finish()])
    assert results.rows("intervals") == everything["intervals"]


def test_a_format_1_snapshot_and_report_are_priced():
    """Commit b0c4716 wrote both, between two shards' reports for 11:55.

    A is full at $20, and D makes 40 of its 100 MW at $35. Each offers 50 MW of reserve.
    """
    pricer = Pricer(RULES, 2, (FIXTURES / "format-1-price-fold.msgpack").read_bytes())
    report = msgpack.decode((FIXTURES / "format-1-report.msgpack").read_bytes(), type=Report)
    records = pricer.step(report).records
    # D takes over 10 MW so that A can hold them as reserve. A's next MW gives up one at $300.
    (interval,) = records["intervals"]
    assert (interval.target, interval.energy_price) == (when("11:55"), 20 + 300)
    assert [row.bus for row in records["prices"]] == ["A", "D"]


def test_a_row_gets_no_pricing_mw_from_a_resource_whose_format_1_report_had_no_row():
    log = market()
    log.solve("11:05", {"A": 40, "B": 5})
    chain = Chain(RULES)
    messages = [each[0] for event in log.events() for each in chain.router.step(event).rounds]
    messages += [each[0] for each in chain.router.finish().rounds]
    reports = [each[0] for message in messages for each in chain.shards[0].step(message).rounds]
    (report,) = (each for each in reports if each.rows)
    # The run moves B's 5 MW to A, which is cheaper.
    for row, pricing_mw in zip(report.rows, (45, 0), strict=True):
        records = Pricer(RULES, 1).step(replace(report, rows=[row])).records
        assert [each.pricing_mw for each in records["resources"]] == [pricing_mw]


def test_a_case_may_monitor_10_000_constraints_and_no_more():
    log = market()
    # Each has room in the case. Moving B's load to A takes only the tightest to its limit.
    limits = [
        {"name": f"L{number}", "flow_mw": 0, "limit_mw": 15 - number / 1000, "dfax": {"A": 0.5}}
        for number in range(10_001)
    ]
    log.solve("12:00", {"A": 40, "B": 50}, constraints=limits[1:])
    results = log.replay()
    interval = results.row("intervals")
    assert (interval.fallback, len(interval.shadow_prices)) == (None, 10_000)
    assert results.at("12:00").pricing_mw == 50
    assert {name: each for name, each in interval.shadow_prices.items() if each} == {
        "L10000": pytest.approx((90 - 30.01) / 0.5)
    }
    log.solve("12:05", {"A": 40}, constraints=limits)
    with pytest.raises(ValueError, match=r"10,?000"):
        decode_event(log.lines[-1].encode())
