"""Results as CSV, Parquet and data frames."""

import csv
import json
import os
import subprocess
import sys
from datetime import UTC, date, datetime
from pathlib import Path

import polars as pl
import pytest

from offerstream.events import BusPrice, InputError
from offerstream.events.results import DEFAULT_TABLES, TABLES
from offerstream.market import load_rulebook
from offerstream.replay import replay_frames
from offerstream.replay.formats.batches import BATCH_BYTES
from offerstream.replay.results import write_results
from tests.analysis.helpers import morning, run, saved
from tests.market.log import Log, when

# About as many rows of `prices` as fill a batch.
BATCH_ROWS = BATCH_BYTES // 100
FORMATS = pytest.mark.parametrize("form", ["csv", "parquet"])


def replayed(log, form):
    out = log.parent / f"{log.stem}-{form}"
    run("replay", log, "--out", out, "--format", form)
    return out


def cells(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def contents(folder):
    return {each.name: each.read_bytes() for each in folder.iterdir()}


def prices(count):
    return [BusPrice(when("10:00"), f"bus {n}", n / 4, 1.0, 0.0, -0.5) for n in range(count)]


def test_csv_gives_each_part_of_a_record_its_own_column(day):
    out = replayed(day, "csv")
    row = cells(out / "intervals.csv")[12]
    assert (row["target"], row["stale"]) == ("2026-07-15T14:05:00Z", "false")
    assert (row["marginal_resource"], row["marginal_price"]) == ("PEAKER", "66.0")
    assert row["dispatch_marginal_resource"] == ""
    assert json.loads(row["marginals"]) == [
        {"resource": "PEAKER", "schedule": "price", "price": 66}
    ]
    (raised,) = [each for each in cells(out / "decisions.csv") if each["event"] == "raise"]
    assert raised["reason_codes"] == "price_raised_on_committed_hour"
    (hour,) = [each for each in cells(out / "hours.csv") if each["resource"] == "PEAKER"]
    assert (hour["final_curve"], hour["committed_startup_cost_warm"]) == ("[[50.0,40.0]]", "600.0")


def test_parquet_holds_what_json_lines_does_with_times_in_utc(day):
    lines, parquet = replayed(day, "jsonl"), replayed(day, "parquet")
    for table in ("decisions", "resources", "prices", "credits"):
        frame = pl.read_parquet(parquet / f"{table}.parquet")
        frame = frame.with_columns(
            pl.col(pl.Datetime("us", "UTC")).dt.strftime("%Y-%m-%dT%H:%M:%SZ"),
            pl.col(pl.Date).cast(pl.String),
        )
        expected = (lines / f"{table}.jsonl").read_text().splitlines()
        assert frame.to_dicts() == [json.loads(each) for each in expected] != []


def test_values_by_temperature_and_maps_of_names_take_one_shape(tmp_path):
    log, soak = Log(), {"time_h": 1, "cost": 9, "profile_mwh": [5]}
    log.register(online_since="-1 00:00", reserve_zone="MAD")
    log.offer(startup_cost={"hot": 1, "warm": 2, "cold": 3}, soak=soak)
    line = {"name": "line", "flow_mw": 0, "limit_mw": 500, "dfax": {"A": 0.5}}
    reserve = {"product": "synchronized", "requirement_mw": 10, "zone": "MAD"}
    log.solve("10:00", {"A": 60}, constraints=[line], reserves=[reserve])
    out = replayed(saved(log, tmp_path / "day.jsonl"), "parquet")
    (hour,) = pl.read_parquet(out / "hours.parquet").to_dicts()
    assert hour["committed"] is None
    assert hour["final"]["startup_cost"] == {"hot": 1, "warm": 2, "cold": 3}
    assert hour["final"]["soak"] == {"hot": soak, "warm": soak, "cold": soak}
    (interval,) = pl.read_parquet(out / "intervals.parquet").to_dicts()
    assert interval["shadow_prices"] == [{"constraint": "line", "price": 0}]
    (zone,) = interval["zone_reserve_prices"]
    assert (zone["zone"], zone["synchronized"]) == ("MAD", 850)  # It offers no reserve.


def test_a_fraction_of_a_second_is_kept(tmp_path):
    log = Log()
    log.offer(at="2026-07-14T09:00:00.250001-04:00")
    path = saved(log, tmp_path / "day.jsonl")
    (row,) = cells(replayed(path, "csv") / "decisions.csv")
    assert row["received"] == "2026-07-14T13:00:00.250001Z"
    assert replay_frames(path)["decisions"]["received"][0].microsecond == 250001


def test_an_empty_table_has_the_same_columns(day, tmp_path):
    empty = tmp_path / "empty.jsonl"
    empty.touch()
    texts, frames = ([replayed(log, form) for log in (day, empty)] for form in ("csv", "parquet"))
    for table in DEFAULT_TABLES:
        full, bare = ((each / f"{table}.csv").read_text().splitlines() for each in texts)
        assert bare == full[:1]
        full, bare = (pl.read_parquet(each / f"{table}.parquet") for each in frames)
        assert (bare.schema, bare.height) == (full.schema, 0)
        assert tuple(bare.columns) == TABLES[table].record.__struct_fields__


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("=1+1", "'=1+1"),
        ("+A", "'+A"),
        ("-5", "'-5"),
        ("@A", "'@A"),
        (" =A", "' =A"),
        ("\uff1dA", "'\uff1dA"),
        ("A;=B", "A;'=B"),
        ("A\n=B", "A\n'=B"),
        ('Müller, "A-1"', 'Müller, "A-1"'),
    ],
)
def test_a_name_cannot_pass_for_a_formula_and_a_negative_price_stays_a_number(tmp_path, name, cell):
    log = Log()
    log.register(name, online_since="-1 00:00")
    log.offer(name, id=name, curve=[[100, -12.5]])
    log.solve("10:00", {name: 50})
    path = saved(log, tmp_path / "day.jsonl")
    out = replayed(path, "csv")
    (interval,), (decision,) = cells(out / "intervals.csv"), cells(out / "decisions.csv")
    assert (interval["marginal_resource"], interval["energy_price"]) == (cell, "-12.5")
    assert (decision["event"], decision["resource"]) == (cell, cell)
    assert replay_frames(path)["prices"]["bus"].to_list() == [name]


@FORMATS
@pytest.mark.parametrize("count", [BATCH_ROWS, 2 * BATCH_ROWS + 7])
def test_no_row_is_lost_between_batches_however_they_are_handed_in(tmp_path, form, count):
    rows = prices(count)
    write_results([("prices", rows)], tmp_path / "whole", form, ["prices"])
    pieces = (("prices", rows[at : at + 999]) for at in range(0, count, 999))
    write_results(pieces, tmp_path / "pieces", form, ["prices"])
    assert contents(tmp_path / "whole") == contents(tmp_path / "pieces")
    frame = getattr(pl, f"read_{form}")(tmp_path / f"whole/prices.{form}")
    assert frame["lmp"].to_list() == [n / 4 for n in range(count)]


def test_parquet_bytes_do_not_depend_on_the_number_of_cores(tmp_path):
    script = (
        "import sys; from tests.replay.test_formats import *;"
        "write_results([('prices', prices(9 * BATCH_ROWS))], Path(sys.argv[1]), 'parquet')"
    )
    for threads in "17":
        env = os.environ | {"POLARS_MAX_THREADS": threads}
        command = [sys.executable, "-c", script, tmp_path / threads]
        subprocess.run(command, env=env, cwd=Path(__file__).parents[2], check=True)
    assert contents(tmp_path / "1") == contents(tmp_path / "7")


@FORMATS
def test_a_bad_line_leaves_earlier_results_as_they_were(day, form):
    out = replayed(day, form)
    before, log = contents(out), morning(peaker_price=50)
    log.add("clock_ticked", "11:30", colour="red")
    with pytest.raises(InputError, match="colour"):
        replayed(saved(log, day), form)
    assert contents(out) == before


def test_json_lines_need_neither_polars_nor_plotly(day):
    script = (
        "import sys; from offerstream.cli.main import app;"
        "app(sys.argv[1:], standalone_mode=False);"
        "sys.exit(' '.join({'polars', 'plotly'} & set(sys.modules)) or 0)"
    )
    command = [sys.executable, "-c", script, "replay", day, "--out", day.parent / "out"]
    assert subprocess.run(command, capture_output=True, text=True, check=False).stderr == ""
    assert (day.parent / "out/intervals.jsonl").stat().st_size > 0


def test_frames_have_flat_columns_and_times_that_know_their_zone(day):
    frames = replay_frames(day)
    assert list(frames) == list(DEFAULT_TABLES)
    row = frames["intervals"].row(12, named=True)
    assert (row["target"], row["marginal_price"]) == (datetime(2026, 7, 15, 14, 5, tzinfo=UTC), 66)


def test_frames_take_a_rulebook_by_name_or_loaded_and_only_some_tables(day):
    for rules in ("hourly-2015", load_rulebook("hourly-2015")):
        frames = replay_frames([str(day)], rules=rules, tables="intervals")
        assert list(frames) == ["intervals"]
        assert frames["intervals"]["energy_price"][12] == 40


def test_gridstatus_frames_are_eastern_and_keep_the_repeated_hour_apart(tmp_path):
    log = Log(date(2026, 11, 1))
    log.register(online_since="-1 00:00")
    log.offer()
    log.solve("2026-11-01T06:00Z", {"A": 60})
    log.solve("2026-11-01T06:05Z", {"A": 40})
    frames = replay_frames(saved(log, tmp_path / "day.jsonl"), gridstatus=True)
    period = ["Interval Start", "Interval End"]
    parts = ["LMP", "Energy", "Congestion", "Loss"]
    assert frames["prices"].columns == [*period, "Location Name", *parts]
    assert frames["intervals"]["Energy"].to_list() == [30, 20]
    assert frames["decisions"].schema["received"].time_zone == "US/Eastern"

    def periods(table):
        return frames[table].select(pl.col(period).dt.strftime("%H:%M%:z")).rows()

    assert periods("prices") == [("01:55-04:00", "01:00-05:00"), ("01:00-05:00", "01:05-05:00")]
    assert periods("hours") == [("01:00-04:00", "01:00-05:00"), ("01:00-05:00", "02:00-05:00")]


def test_frames_refuse_an_unknown_table_and_no_logs(day):
    with pytest.raises(InputError, match="no table 'price'; choose from decisions"):
        replay_frames(day, tables=["price"])
    with pytest.raises(InputError, match="nothing to replay"):
        replay_frames([])


@FORMATS
def test_every_table_of_a_congested_day_has_its_rows_and_columns_in_each_format(tmp_path, form):
    run("template", tmp_path / "day")
    run("import", "tables", tmp_path / "day", "--out", log := tmp_path / "day.jsonl", "--no-check")
    run("replay", log, "--out", tmp_path, "--format", form, "--advance")
    frames = replay_frames(log, tables=TABLES, gridstatus=True)
    found = {name: getattr(pl, f"read_{form}")(tmp_path / f"{name}.{form}") for name in TABLES}
    assert {name: len(each) for name, each in found.items()} == {n: len(frames[n]) for n in TABLES}
    assert len(found["advance_intervals"]) == 288
    assert set(found["marginal_shares"]["fuel"]) == {"coal", "gas"}
    assert {"pricing_mw", "cost_price"} <= set(found["resources"].columns)
    hub = frames["hourly_prices"].row(
        by_predicate=(pl.col("hour") == 21) & (pl.col("Location Name") == "VALLEY_HUB"), named=True
    )
    # A quarter at the north's $25.20, and three quarters at the south's $34.
    assert (hub["Interval Start"], hub["LMP"]) == (when("20:00"), 31.8)
