import re
from datetime import date, timedelta

import pytest

from offerstream.events import InputError
from offerstream.replay import replay_frames
from offerstream.sources.importers.published_prices import read_published_prices
from offerstream.sources.tables.table import Reading
from tests.market.log import Log, when
from tests.sources.importers.helpers import EASTERN, stamps, starts, utc, write_csv

NOON = utc(2026, 2, 18, 17)
HOUR = timedelta(hours=1)


def lmp_row(start, energy, node=(7, "NORTH HUB"), current=True, version=1):
    return {
        **stamps(start),
        "pnode_id": node[0],
        "pnode_name": node[1],
        "system_energy_price_rt": energy,
        "total_lmp_rt": energy + 1.5,
        "congestion_price_rt": 2,
        "marginal_loss_price_rt": -0.5,
        "row_is_current": current,
        "version_nbr": version,
    }


@pytest.fixture
def read(tmp_path):
    def read(rows, without=(), **options):
        kept = [{name: row[name] for name in row if name not in without} for row in rows]
        return read_published_prices(write_csv(tmp_path / "lmps.csv", kept), **options)

    return read


@pytest.mark.parametrize("without", [(), ["row_is_current"], ["version_nbr"]])
@pytest.mark.parametrize("order", [1, -1])
def test_a_superseded_row_is_left_out(read, without, order):
    rows = [lmp_row(NOON, 99, current=False), lmp_row(NOON, 20, version=2)][::order]
    assert read(rows, without) == ("NORTH HUB", [(NOON, NOON + HOUR, 20, 21.5)])


def test_a_gap_is_told_and_stretches_no_period(read):
    reading = Reading()
    periods = read([lmp_row(NOON + 3 * HOUR, 30), lmp_row(NOON, 20)], reading=reading).periods
    assert [each[:2] for each in periods] == [
        (NOON, NOON + HOUR),
        (NOON + 3 * HOUR, NOON + 4 * HOUR),
    ]
    assert "lacks 2 periods, the first from 2026-02-18 13:00:00 EST" in reading.notes[0]


def test_five_minute_prices_get_their_energy_part_from_the_other_two(read):
    rows = [lmp_row(start, 20.1) for start in starts(minutes=5)]
    periods = read(rows, ["system_energy_price_rt"]).periods
    assert len(periods) == 288
    assert {(each.end - each.start, each.energy_price) for each in periods} == {(HOUR / 12, 20.1)}


def test_the_repeated_november_hour_needs_the_utc_column(read):
    rows = [lmp_row(start, number) for number, start in enumerate(starts(date(2026, 11, 1)))]
    assert [each.energy_price for each in read(rows).periods] == list(range(25))
    reading = Reading()
    periods = read(rows, ["datetime_beginning_utc"], reading=reading).periods
    assert [each.energy_price for each in periods] == [0, *range(3, 25)]
    assert re.search("2 bad rows were set aside.*row 3, .* came twice", reading.notes[0])


def test_one_of_several_nodes_is_chosen_by_name_or_id_or_else_is_the_whole_system(read):
    rows = [lmp_row(NOON, 20), lmp_row(NOON, 30, (8, "SOUTH HUB"))]
    assert read(rows, pnode="south hub").periods[0].lmp == 31.5
    assert read(rows, pnode="7").periods[0].lmp == 21.5
    assert read([*rows, lmp_row(NOON, 40, (1, "PJM-RTO"))]).pnode == "PJM-RTO"
    with pytest.raises(InputError, match=r"2 nodes.*--pnode: NORTH HUB \(7\), SOUTH HUB \(8\)"):
        read(rows)


def test_two_current_prices_for_one_period_are_both_set_aside(read):
    reading = Reading()
    rows = [lmp_row(NOON, 20), lmp_row(NOON, 21), lmp_row(NOON + HOUR, 22)]
    assert [each.energy_price for each in read(rows, reading=reading).periods] == [22]
    assert re.search(r"row 3, .*row 2 has another current price", reading.notes[0])


@pytest.mark.parametrize(
    "cells",
    [
        dict.fromkeys(("system_energy_price_rt", "total_lmp_rt"), ""),
        {"system_energy_price_rt": "oops"},
        {"datetime_beginning_utc": "never"},
        {"pnode_id": ""},
        stamps(NOON + HOUR / 12),
    ],
)
def test_a_blank_twin_or_one_bad_row_changes_no_other_price(read, cells):
    rows = [lmp_row(start, 20) for start in starts()]
    assert read([lmp_row(NOON, 99) | cells, *rows]) == read(rows)


def test_a_file_without_real_time_prices_is_refused(read):
    with pytest.raises(InputError, match="the header lacks `total_lmp_rt`"):
        read([lmp_row(NOON, 20)], ["total_lmp_rt", "system_energy_price_rt"])
    with pytest.raises(InputError, match="DAY_AHEAD_HOURLY, not real-time"):
        read([gridstatus_row(NOON, 20, "DAY_AHEAD_HOURLY")])


def gridstatus_row(start, energy, market):
    times = dict.fromkeys(("Time", "Interval Start"), start.astimezone(EASTERN))
    node = {"Location Id": 7, "Location Name": "NORTH HUB", "Location Type": "HUB"}
    prices = {"LMP": energy + 1.5, "Energy": energy, "Congestion": 2, "Loss": -0.5}
    return {"Unnamed: 0": 0, **times, "Market": market, **node, **prices}


def test_a_gridstatus_frame_gives_its_real_time_rows(read):
    rows = [
        gridstatus_row(NOON, 99, "DAY_AHEAD_HOURLY"),
        gridstatus_row(NOON, 20, "REAL_TIME_HOURLY"),
    ]
    assert read(rows) == ("NORTH HUB", [(NOON, NOON + HOUR, 20, 21.5)])


@pytest.mark.parametrize(
    ("table", "write"),
    [("prices", "write_csv"), ("prices", "write_parquet"), ("intervals", "write_parquet")],
)
def test_the_frames_that_a_replay_gives_are_read_back(tmp_path, table, write):
    log = Log()
    for name in "AB":
        log.register(name, online_since="-5 00:00")
        log.offer(name)
    log.solve("12:00", {"A": 100, "B": 80})
    log.solve("12:05", {"A": 50, "B": 40})
    (tmp_path / "log").write_text("\n".join(log.lines))
    getattr(replay_frames(tmp_path / "log", gridstatus=True)[table], write)(tmp_path / "lmps")
    periods = read_published_prices(tmp_path / "lmps").periods
    assert [(each.start, each.end, each.energy_price) for each in periods] == [
        (when("11:55"), when("12:00"), 30),
        (when("12:00"), when("12:05"), 20),
    ]


def test_the_real_year_gives_each_current_row_once(shared):
    path = shared / "data/pjm/rt_hrl_lmps_2023_western_hub.csv"
    current = [line.split(",") for line in path.read_text().splitlines() if ",True," in line]
    reading = Reading()
    periods = read_published_prices(path, reading=reading).periods
    assert sorted(each[2:] for each in periods) == sorted(
        (float(c[8]), float(c[9])) for c in current
    )
    assert {utc(2023, 11, 5, 5), utc(2023, 11, 5, 6)} <= {each.start for each in periods}
    assert "24 superseded" in reading.notes[0]
