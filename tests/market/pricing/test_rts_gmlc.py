"""`dispatch_marginal` against prices that PLEXOS published for RTS-GMLC (DOE/NREL/ALLIANCE)."""

import csv
from datetime import UTC, datetime, timedelta

import pytest
from msgspec.json import encode

from offerstream.events import decode_event
from offerstream.replay.runner import replay_events
from tests.market.pricing.builders import RULES

FIRST_TARGET = datetime(2020, 7, 5, 12, tzinfo=UTC)
THERMAL = {"CT", "CC", "STEAM", "NUCLEAR"}
# The published solution stops at breakpoints that are rounded to a tenth of a MW.
MW_DIGITS = 1


def rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def curve(generator):
    """Economic Minimum, and the blocks above it."""
    high_mw, fuel, vom = (float(generator[key]) for key in ("PMax MW", "Fuel Price $/MMBTU", "VOM"))
    shares = [generator[f"Output_pct_{point}"] for point in range(5)]
    low_mw, *points = (round(float(each) * high_mw, MW_DIGITS) for each in shares if each != "NA")
    return low_mw, [
        [mw, float(generator[f"HR_incr_{point}"]) * fuel / 1000 + vom]
        for point, mw in enumerate(points, 1)
    ]


def log(curves, generation):
    """Each published hour is one case. They are five minutes apart, as no offer has a ramp rate."""
    before = FIRST_TARGET - timedelta(days=3)
    for name, (low_mw, blocks) in curves.items():
        yield "resource_registered", before, {"resource": name, "supplier": name, "kind": "steam"}
        offer = {"resource": name, "schedule": "price", "basis": "price", "curve": blocks}
        offer |= {"day": FIRST_TARGET.date(), "eco_min_mw": low_mw, "eco_max_mw": blocks[-1][0]}
        yield "offer_submitted", before, offer
    for number, row in enumerate(generation):
        target = FIRST_TARGET + timedelta(minutes=5 * number)
        mw = {name: float(row[name]) for name in curves}
        yield "state_estimated", target - timedelta(minutes=4), {"mw": mw}
        case = {"case": row["time"], "target": target, "approved": True, "dispatch_mw": mw}
        yield "sced_solved", target - timedelta(minutes=3), case


def test_dispatch_marginal_is_the_published_price_in_every_hour_but_one(shared):
    folder = shared / "data" / "rts-gmlc"
    units = {row["GEN UID"]: row for row in rows(folder / "gen.csv") if row["Unit Type"] in THERMAL}
    curves = {name: curve(row) for name, row in units.items()}
    generation = rows(folder / "PLEXOS_DA_solution_generation.csv")
    events = (
        decode_event(encode({"type": kind, "id": str(number), "at": at, **fields}))
        for number, (kind, at, fields) in enumerate(log(curves, generation))
    )
    tables = replay_events(events, RULES, 1)
    intervals = [row for table, batch in tables if table == "intervals" for row in batch]
    ours = {each.case: each.dispatch_marginal for each in intervals if each.dispatch_marginal}
    # The solution has no transmission limits, so one bus stands for all.
    prices = rows(folder / "PLEXOS_DA_solution_price.csv")
    published = {row["time"]: float(row["101"]) for row in prices}
    misses = [hour for hour in ours if abs(ours[hour].price - published[hour]) > 0.00501]

    assert len(intervals) == len(published)
    assert len(ours) >= 285
    assert len(misses) == 1
    # The nuclear unit's incremental heat rates are 0, and the published price is its average cost.
    offer, nuclear = ours[misses[0]], units["121_NUCLEAR_1"]
    assert (offer.resource, offer.price) == ("121_NUCLEAR_1", 0)
    average_cost = float(nuclear["HR_avg_0"]) * float(nuclear["Fuel Price $/MMBTU"]) / 1000
    assert published[misses[0]] == pytest.approx(average_cost)
