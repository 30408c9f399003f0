from datetime import date, timedelta

import pytest

from offerstream.events import InputError
from offerstream.sources.importers.pjm.load import Load
from offerstream.sources.tables.table import Reading
from tests.sources.importers.helpers import DAY, EASTERN, read_csv, stamps, starts, write_csv

NOVEMBER = date(2026, 11, 1)


def load_on(day, *paths, area=None, reading=None, **options):
    span = starts(day)[0], starts(day)[-1] + timedelta(hours=1)
    return Load(paths, area, span, reading or Reading(), **options).on(day)


@pytest.fixture
def read(tmp_path):
    return lambda rows, day=DAY, **more: load_on(day, write_csv(tmp_path / "l.csv", rows), **more)


def two_columns(start, mw):
    return [{"datetime_beginning_utc": f"{start:%Y-%m-%dT%H:%M:%S}", "mw": mw}]


def instantaneous(start, mw):
    stamp = stamps(start + timedelta(seconds=mw % 3))
    return [
        {**stamp, "area": area, "instantaneous_load": value}
        for area, value in (("AE", 7), ("PJM RTO", mw), ("PJM WESTERN REGION", 9))
    ]


def metered(start, mw):
    return [
        {**stamps(start), "zone": zone, "load_area": area, "mw": value, "is_verified": False}
        for zone, area, value in (("AE", "AECO", 7), ("AE", "VMEU", 1), ("RTO", "RTO", mw))
    ]


def gridstatus(start, mw):
    local = str(start.astimezone(EASTERN))
    return [{"": mw, "Time": local, "Interval Start": local, "Load": mw, "AE": 7, "PJM RTO": mw}]


def gridstatus_metered(start, mw):
    return [
        {"Interval Start": start.astimezone(EASTERN), "Zone": area, "Load Area": area, "MW": value}
        for area, value in (("DOM", 7), ("RTO", mw))
    ]


def series(form, day=DAY, minutes=60):
    return [row for n, start in enumerate(starts(day, minutes)) for row in form(start, 1000 + n)]


@pytest.mark.parametrize(
    "form", [two_columns, instantaneous, metered, gridstatus, gridstatus_metered]
)
@pytest.mark.parametrize(
    ("day", "minutes", "count"),
    [(date(2026, 3, 8), 60, 23), (NOVEMBER, 60, 25), (NOVEMBER, 5, 300)],
)
def test_each_form_gives_the_whole_systems_load_in_time_order(read, form, day, minutes, count):
    assert read(series(form, day, minutes)[::-1], day) == list(range(1000, 1000 + count))


def test_one_area_can_be_chosen_and_several_are_never_guessed_between(read):
    assert read(series(metered), area="aeco") == [7] * 24
    with pytest.raises(InputError, match="choose with --area from AECO, VMEU"):
        read([row for row in series(metered) if row["zone"] != "RTO"])


def test_a_short_gap_in_five_minute_load_is_bridged_and_told_and_a_long_one_refused(read):
    rows, reading = series(two_columns, minutes=5), Reading()
    assert read(rows[:10] + rows[15:], reading=reading) == pytest.approx(range(1000, 1288))
    assert "5 missing five-minute loads of 2026-02-18" in reading.notes[0]
    with pytest.raises(InputError, match="no load for 2026-02-18 00:50:00 EST"):
        read(rows[:10] + rows[16:])


@pytest.mark.parametrize(
    ("last", "message"),
    [
        ([], "no load for 2026-02-18 23:00:00 EST"),
        (two_columns(starts()[-1], ""), "row 25, column `mw`: blank"),
        (two_columns(starts()[0], 5), "row 25, column `mw`: .*row 2 has another load"),
        (two_columns(starts(minutes=1)[2], 5), "row 25, .* off the five-minute marks"),
    ],
)
def test_load_that_is_missing_or_in_doubt_is_refused(read, last, message):
    with pytest.raises(InputError, match=rf"l\.csv.*{message}"):
        read(series(two_columns)[:-1] + last)


def test_the_real_instantaneous_load_agrees_with_the_real_metered_load(shared):
    day, metered_path = date(2025, 6, 4), shared / "data/pjm/hrl_load_metered_2025_rto.csv"
    hourly = load_on(day, metered_path)
    rows = [r for r in read_csv(metered_path) if r["datetime_beginning_ept"].startswith("6/4/2025")]
    assert hourly == [float(row["mw"]) for row in rows]
    five_minute = load_on(day, shared / "data/pjm/inst_load_2025.csv")
    means = [sum(five_minute[first : first + 12]) / 12 for first in range(0, 288, 12)]
    assert means == pytest.approx(hourly, rel=0.02)


@pytest.mark.parametrize("blank", ["", " ", "NaN"])
@pytest.mark.parametrize("order", [1, -1])
def test_a_blank_twin_is_no_value(read, blank, order):
    rows = [*series(two_columns), *two_columns(starts()[5], blank)]
    assert read(rows[::order]) == list(range(1000, 1024))


@pytest.mark.parametrize("day", [NOVEMBER - timedelta(days=1), NOVEMBER + timedelta(days=1)])
def test_a_row_of_another_day_cannot_stop_the_import_or_leave_a_note(read, day):
    def eastern_only(start, mw):
        return [{"datetime_beginning_ept": f"{start.astimezone(EASTERN):%F %R}", "mw": mw}]

    others = [("2026-03-08 02:00", 1), ("2026-07-01 12:00 EST", 1), ("2026-07-01 12:02", "oops")]
    rows = [{"datetime_beginning_ept": at, "mw": mw} for at, mw in others]
    rows += series(eastern_only, NOVEMBER) + series(eastern_only, day)
    reading = Reading()
    assert (read(rows, day, reading=reading), reading.notes) == (list(range(1000, 1024)), [])
    with pytest.raises(InputError, match="came twice"):
        read(rows, NOVEMBER)


@pytest.mark.parametrize("bad", [[-5], ["oops"], [7, 8]])
def test_one_bad_hour_is_set_aside_and_interpolated(read, bad):
    rows, reading = series(two_columns), Reading()
    rows[5:6] = [row for mw in bad for row in two_columns(starts()[5], mw)]
    assert read(rows, reading=reading) == list(range(1000, 1024))
    assert "1 bad row was set aside" in reading.set_aside[0]


def test_a_missing_hour_is_interpolated_only_on_request(tmp_path):
    rows = series(two_columns)
    path = write_csv(tmp_path / "l.csv", rows[:5] + rows[6:])
    with pytest.raises(InputError, match="fill the gap with --max-load-gap 120"):
        load_on(DAY, path)
    assert load_on(DAY, path, max_gap_min=120) == list(range(1000, 1024))


def test_two_files_that_disagree_are_refused(tmp_path):
    paths = write_csv(tmp_path / "a.csv", series(two_columns)), tmp_path / "b.csv"
    write_csv(paths[1], two_columns(starts()[5], 1) + series(two_columns))
    with pytest.raises(InputError, match=r"b\.csv, row 2, .*a\.csv, row 7 has another load"):
        load_on(DAY, *paths)


def test_a_bad_first_or_last_hour_takes_the_load_of_its_neighbour(read):
    rows, reading = series(two_columns), Reading()
    rows[0]["mw"], rows[-1]["mw"] = "oops", -5
    assert read(rows, reading=reading) == [1001, *range(1001, 1023), 1022]
    assert "2 bad rows were set aside" in reading.set_aside[0]


def test_the_area_may_be_spelled_in_several_ways(read):
    rows = series(metered)
    rows[2]["load_area"], rows[5]["load_area"] = "rto", "PJM RTO"
    assert read(rows) == list(range(1000, 1024))
