import json
import re
from collections import defaultdict
from datetime import UTC, date, datetime, timedelta
from itertools import pairwise

import pytest

from offerstream.events import InputError
from tests.sources.importers.helpers import DAY, offer_row, read_csv, run, stamps, starts, write_csv

BASE = [(50, 10), (400, 20)]
NEXT_DAY = DAY + timedelta(days=1)


def fleet(*days):
    return [offer_row(start, "BASE", BASE) for day in days or [DAY] for start in starts(day)]


def demand(*days, mw=lambda hour: 200):
    hours = (pair for day in days or [DAY] for pair in enumerate(starts(day)))
    return [{**stamps(start), "mw": mw(hour)} for hour, start in hours]


@pytest.fixture
def imported(tmp_path):
    def imported(*offer_files, load=None, options=()):
        paths = [write_csv(tmp_path / f"offers{n}.csv", rows) for n, rows in enumerate(offer_files)]
        load_path = write_csv(tmp_path / "load.csv", load or demand())
        return run("import", "pjm", *paths, "--load", load_path, "--out", "-", *options)

    return imported


def replayed(log, folder):
    (folder / "log.jsonl").write_text(log)
    run("replay", folder / "log.jsonl", "--out", folder / "results")
    return {
        name: list(map(json.loads, (folder / f"results/{name}.jsonl").read_text().splitlines()))
        for name in ("decisions", "resources", "intervals")
    }


def price_in_csv(row, mw):
    """The row's price at `mw`, read with none of the importer's or the market's code."""
    slots = [slot for slot in range(1, 21) if row.get(f"mw{slot}", "") != ""]
    points = [(float(row[f"mw{slot}"]), float(row[f"bid{slot}"])) for slot in slots]
    if mw <= points[0][0]:
        return points[0][1]
    for (low_mw, low), (high_mw, high) in pairwise(points):
        if low_mw < mw <= high_mw:
            sloped = row["bid_slope_flag"] == "True"
            return low + (high - low) * (mw - low_mw) / (high_mw - low_mw) if sloped else high
    return points[-1][1]


def check_against_csv(results, rows):
    """No offer is rejected, and each resource row has the price in its hour's CSV row."""
    assert [each for each in results["decisions"] if not each["accepted"]] == []
    by_hour = {(row["unit_code"], start_of(row["bid_datetime_beginning_utc"])): row for row in rows}
    for each in results["resources"]:
        hour = (datetime.fromisoformat(each["target"]) - timedelta(minutes=5)).replace(minute=0)
        expected = price_in_csv(by_hour[each["resource"], hour], each["dispatch_mw"])
        assert abs(each["incremental"] - expected) <= 0.00501, each


def start_of(text):
    return datetime.strptime(text, "%m/%d/%Y %I:%M:%S %p").replace(tzinfo=UTC)


@pytest.fixture(scope="module")
def real_day(shared):
    offers = shared / "data/pjm/energy_market_offers_2023-02-28.csv"
    load = shared / "data/pjm/load_2023-02-28.csv"
    return offers, load, run("import", "pjm", offers, "--load", load, "--out", "-")


def test_the_real_day_replays_on_the_curves_in_the_csv_and_meets_its_load(real_day, tmp_path):
    offers, load, result = real_day
    assert "10,968 hourly offers of 457 units" in result.stderr
    rows, results = read_csv(offers), replayed(result.stdout, tmp_path)
    assert [bool(each["marginal"]) for each in results["intervals"]] == [True] * 288
    assert {each["resource"] for each in results["decisions"]} == {r["unit_code"] for r in rows}
    assert len(results["resources"]) > 288 * 100
    check_against_csv(results, rows)

    served = defaultdict(float)
    for each in results["resources"]:
        served[each["target"]] += each["dispatch_mw"]
    totals = [served[target] for target in sorted(served)]
    means = [sum(totals[first : first + 12]) / 12 for first in range(0, 288, 12)]
    assert means == pytest.approx([float(row["mw"]) for row in read_csv(load)], rel=0.02)


def test_every_row_of_the_real_day_is_in_the_log_whether_or_not_it_ran(real_day):
    offers, _, result = real_day
    terms = terms_by_hour(result.stdout)
    first = starts(date(2023, 2, 28))[0]
    for row in read_csv(offers):
        hour = (start_of(row["bid_datetime_beginning_utc"]) - first) // timedelta(hours=1) + 1
        offer = terms[row["unit_code"], hour]
        slots = [slot for slot in range(1, 21) if row[f"mw{slot}"]]
        assert offer["curve"] == [[float(row[f"mw{n}"]), float(row[f"bid{n}"])] for n in slots]
        costs = offer["startup_cost"]
        costs = list(costs.values()) if isinstance(costs, dict) else [costs] * 3
        found = [*costs, *map(offer.get, ("no_load_cost", "min_run_h", "eco_min_mw", "eco_max_mw"))]
        columns = ["hot_start_cost", "inter_start_cost", "cold_start_cost", "no_load_cost"]
        columns += ["min_runtime", "avg_ecomin", "avg_ecomax"]
        assert found == [float(row[column] or 0) for column in columns]


def terms_by_hour(log):
    """One 24-hour day's offers, with each override laid over its daily offer."""
    terms = defaultdict(
        lambda: {"startup_cost": 0, "no_load_cost": 0, "min_run_h": 0, "eco_min_mw": 0}
    )
    for event in map(json.loads, log.splitlines()):
        for hour in event.get("hours", range(1, 25)) if event["type"] == "offer_submitted" else ():
            terms[event["resource"], hour] |= event
    return terms


def test_only_offers_are_marked_published_and_the_output_says_so(imported):
    result = imported(fleet())
    events = list(map(json.loads, result.stdout.splitlines()))
    assert {each["type"] for each in events if each["origin"] == "published"} == {"offer_submitted"}
    assert {each["origin"] for each in events} == {"published", "reconstructed"}
    assert "From the source: 1 offer_submitted" in result.stderr
    assert "Reconstructed, not real:" in result.stderr


def test_days_across_a_clock_change_replay_with_units_that_come_go_and_change(imported, tmp_path):
    days = [date(2026, 10, 31), date(2026, 11, 1), date(2026, 11, 2)]
    rows = fleet(*days)
    for number, start in enumerate(start for day in days for start in starts(day)):
        steps = [(20, 21 + number), (60, 22 + number), (60, 100 + number), (150, 190)]
        changing = {"bid_slope_flag": str(number % 2 == 0), "min_runtime": number % 5 or ""}
        rows.append(offer_row(start, "007", steps, hot_start_cost=number, **changing))
        if not 20 <= number < 55:
            rows.append(offer_row(start, "1E5", [("", ""), (30, -5)] if number % 7 else []))
    result = imported(rows[::2], rows[1::2], load=demand(*days, mw=lambda hour: 380 + 6 * hour))
    results = replayed(result.stdout, tmp_path)
    assert len(results["intervals"]) == (24 + 25 + 24) * 12
    assert {each["resource"] for each in results["resources"]} == {"BASE", "007", "1E5"}
    check_against_csv(results, rows)


@pytest.mark.parametrize(
    ("curve", "cells", "expected", "told"),
    [
        ([(9, 1), (9, 1), (20, 2)], {}, {"curve": [[9, 1], [20, 2]]}, "a repeated MW"),
        (
            [(9, 1), (9, 2), (9, 3), (20, 4)],
            {},
            {"curve": [[9, 1], [9.0001, 3], [20, 4]]},
            "two prices at one MW",
        ),
        (
            [(9, 1), (9, 2), (20, 4)],
            {"bid_slope_flag": "FALSE"},
            {"curve": [[9, 1], [20, 4]]},
            "a repeated MW",
        ),
        (
            [(20, 1), (20, 2)],
            {"bid_slope_flag": "FALSE"},
            {"curve": [[20, 1], [20.0001, 2]]},
            "two prices at one MW",
        ),
        ([(20, 2), (9, 1)], {}, {"curve": [[9, 1], [20, 2]]}, "points out of MW order"),
        ([(20, 2), (0, 0), (0, 0)], {}, {"curve": [[20, 2]]}, "final slots of 0 MW"),
        ([(20, 2)], {"avg_ecomax": ""}, {"eco_max_mw": 20}, "no Economic Maximum"),
        ([(20, 2)], {"avg_ecomin": 25}, {"eco_min_mw": 20}, "an Economic Minimum above"),
        ([(20, 2)], {"min_runtime": 99999}, {"min_run_h": 8784}, "a `min_runtime` above"),
        ([(20, 2)], {"no_load_cost": ""}, {"no_load_cost": 0}, "a blank no-load"),
        ([(20, 1500)], {}, {"curve": [[20, 1500]]}, "a price that a replay caps"),
        ([], {}, {"available": False}, "no curve"),
    ],
)
def test_a_row_that_is_adjusted_is_counted_and_accepted(
    imported, tmp_path, curve, cells, expected, told
):
    result = imported([*fleet(), offer_row(starts()[5], "ODD", curve, **cells)])
    assert expected.items() <= terms_by_hour(result.stdout)["ODD", 6].items()
    assert f"1 row with {told}" in result.stderr
    assert "offers0.csv, row 26" in result.stderr
    assert all(each["accepted"] for each in replayed(result.stdout, tmp_path)["decisions"])


def test_other_exports_of_the_same_offers_give_the_same_log(imported):
    expected = imported(fleet()).stdout
    iso = [
        offer_row(
            start, "BASE", [("", ""), *BASE], 20, bid_datetime_beginning_utc=start.isoformat()
        )
        for start in reversed(starts())
    ]
    assert imported([{name.upper(): row[name] for name in row} for row in iso]).stdout == expected
    assert imported([dict(list(row.items())[1:]) for row in fleet()]).stdout == expected
    overlapping = imported(fleet()[:20], fleet()[15:])
    assert overlapping.stdout == expected
    assert "they repeat another: 5." in overlapping.stderr


@pytest.mark.parametrize("options", [["--day", DAY], ["--to", DAY], ["--from", DAY, "--to", DAY]])
def test_a_range_leaves_out_the_other_days_and_says_so(imported, options):
    result = imported(fleet(DAY, NEXT_DAY), options=options)
    assert result.stdout == imported(fleet()).stdout
    assert "outside the days asked for: 24." in result.stderr


def with_row(curve=BASE, start=None, **cells):
    return [*fleet(), offer_row(start or starts()[0], "B", curve, **cells)]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (with_row([(10, 5), (20, 4)]), "column `bid2`: the price falls"),
        (with_row([(10, 5), (20, "")]), "column `bid2`: blank"),
        (with_row([(1e8, 5)]), "column `mw1`: 1e"),
        (with_row(no_load_cost=-1), "column `no_load_cost`: -1"),
        (with_row(min_runtime="four"), "column `min_runtime`: 'four' is not a number"),
        (with_row(unit_code=""), "column `unit_code`: a value is needed"),
        (with_row(bid_datetime_beginning_utc="Total"), "'Total' is not a date"),
        (with_row(start=starts(minutes=30)[1]), "not the start of an hour"),
    ],
)
def test_a_bad_row_is_set_aside_counted_and_recorded_in_the_log(imported, rows, cause):
    result = imported(rows)
    events = list(map(json.loads, result.stdout.splitlines()))
    (note,) = [each for each in events if each.get("code") == "rows_set_aside"]
    assert re.match(rf"1 bad row was set aside.*offers0\.csv, row 26, .*{cause}", note["message"])
    assert {each["resource"] for each in events if "resource" in each} == {"BASE"}
    assert result.stderr.startswith("What went wrong:\n  Rows of the source were set aside")


def test_two_offers_for_one_hour_are_set_aside_in_one_file_and_refused_in_two(imported):
    first, second = (offer_row(starts()[0], "B", [(10, price)]) for price in (5, 6))
    assert "2 bad rows were set aside" in imported([*fleet(), first, second]).stderr
    with pytest.raises(InputError, match=r"offers1\.csv, row 2, .*another offer .*row 26"):
        imported([*fleet(), first], [second])


def test_a_blank_twin_and_the_bad_rows_of_other_days_change_nothing(imported):
    late = starts(NEXT_DAY, minutes=30)
    others = [
        offer_row(starts()[3], "BASE", []),
        offer_row(late[1], "B", BASE),
        offer_row(late[2], "B", [(10, 5), (20, 4)]),
        offer_row(late[4], "B", BASE, bid_datetime_beginning_ept="2/20/2026 5:00"),
    ]
    assert imported(others + fleet(), options=["--day", DAY]).stdout == imported(fleet()).stdout


def test_a_row_that_is_cut_short_is_set_aside(tmp_path):
    offers, load = (
        write_csv(tmp_path / "o.csv", with_row()),
        write_csv(tmp_path / "l.csv", demand()),
    )
    offers.write_text(offers.read_text()[:-20])
    assert "row 26: has " in run("import", "pjm", offers, "--load", load, "--out", "-").stderr


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([row | {"bid2": 1} for row in fleet()], "row 2, column `bid2`: the price falls"),
        ([fleet()[0] | {"bid2": 1}, *fleet()[1:]], "hour 1 of .*1 bad row was set aside"),
        (with_row(bid_datetime_beginning_ept="2/18/2026 5:00"), "row 26, .*disagrees with the UTC"),
        (fleet()[:-2], "no unit has an offer for hours 23-24 of 2026-02-18"),
        (demand(), "row 1: the header lacks `unit_code`"),
    ],
)
def test_offers_in_doubt_are_refused_with_their_place_and_cause(imported, rows, message):
    with pytest.raises(InputError, match=rf"offers0\.csv.*{message}"):
        imported(rows)


def test_a_day_without_offers_or_without_load_is_refused(imported):
    with pytest.raises(InputError, match="no offers for 2026-02-19: they run from 2026-02-18"):
        imported(fleet(), options=["--from", NEXT_DAY])
    with pytest.raises(InputError, match=r"load\.csv: no load for 2026-02-19 00:00:00 EST"):
        imported(fleet(DAY, NEXT_DAY))
