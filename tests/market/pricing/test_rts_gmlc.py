"""Replays against the prices that PLEXOS published for RTS-GMLC (DOE/NREL/ALLIANCE)."""

import pytest

from offerstream.replay.runner import replay_events
from tests.market.log import Results
from tests.market.pricing.builders import RULES
from tests.market.pricing.rts_gmlc import rows, target, with_transmission, without_transmission

HALF_A_CENT = 0.00501


@pytest.fixture
def folder(shared):
    return shared / "data" / "rts-gmlc"


def replayed(events):
    return Results(replay_events(events, RULES, tables=("intervals", "prices")))


def test_dispatch_marginal_is_the_published_price_in_every_hour_but_one(folder):
    intervals = replayed(without_transmission(folder)).rows("intervals")
    # The solution has no transmission limits, so one bus stands for all.
    published = [float(row["101"]) for row in rows(folder / "PLEXOS_DA_solution_price.csv")]
    pairs = [
        (interval.dispatch_marginal, price)
        for interval, price in zip(intervals, published, strict=True)
        if interval.dispatch_marginal
    ]
    assert len(pairs) == 286
    ((offer, price),) = (pair for pair in pairs if abs(pair[0].price - pair[1]) > HALF_A_CENT)
    # The nuclear unit's incremental heat rates are 0, and the published price is its average cost.
    assert (offer.resource, offer.price) == ("121_NUCLEAR_1", 0)
    (unit,) = (row for row in rows(folder / "gen.csv") if row["GEN UID"] == offer.resource)
    assert price == pytest.approx(float(unit["HR_avg_0"]) * float(unit["Fuel Price $/MMBTU"]) / 1e3)


def test_with_transmission_every_bus_price_is_the_published_one(folder):
    results = replayed(with_transmission(folder))
    ours = {(row.target, row.bus): row.lmp for row in results.rows("prices")}
    published = {
        (target(hour), bus): float(price)
        for hour, row in enumerate(rows(folder / "allTX_price.csv"))
        for bus, price in row.items()
        if bus != "time"
    }
    assert len(published) == 24_528
    assert [key for key, price in published.items() if abs(ours[key] - price) > HALF_A_CENT] == []
    congested = [
        interval
        for interval in results.rows("intervals")
        if any(price for name, price in interval.shadow_prices.items() if "DC" not in name)
    ]
    assert len(congested) == 13
    assert not any(interval.fallback for interval in results.rows("intervals"))
