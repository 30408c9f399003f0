from datetime import date, timedelta
from statistics import mean, median

import pytest

from offerstream.events import InputError, NoteRecorded, ScedSolved
from offerstream.replay.logs import read_logs
from offerstream.sources.importers.published_prices import read_published_prices
from tests.sources.importers.helpers import DAY, EASTERN, offer_row, run, stamps, starts, write_csv
from tests.sources.reconstruction.commands import replayed
from tests.sources.reconstruction.made_up import only

MIX = {"Gas": 2500, "Multiple Fuels": 100, "Nuclear": 2000, "Wind": 450, "Storage": -50}
LOAD_MW = 4800


def long_rows(mix=MIX, day=DAY):
    return [
        {**stamps(start), "fuel_type": fuel, "mw": mw, "is_renewable": fuel == "Wind"}
        for start in starts(day)
        for fuel, mw in mix.items()
    ]


def wide_rows(suffix=""):
    return [
        {
            "Interval Start": start.astimezone(EASTERN),
            "Interval End": (start + timedelta(hours=1)).astimezone(EASTERN),
            **{fuel + suffix: mw for fuel, mw in MIX.items()},
        }
        for start in starts()
    ]


def without(fuel, hours):
    gone = [stamps(starts()[hour])["datetime_beginning_utc"] for hour in hours]
    return [
        row
        for row in long_rows()
        if not (row["datetime_beginning_utc"] in gone and fuel in (None, row["fuel_type"]))
    ]


@pytest.fixture
def imported(tmp_path):
    """Imports one nuclear plant of 900 MW, 100 MW of wind and a gas plant."""

    def imported(generation, load_mw=(LOAD_MW,) * 24, day=DAY):
        units = {
            "NUCLEAR": ([(900, 6)], 900),
            "WIND": ([(100, -5)], 0),
            "GAS": ([(90_000, 30)], 0),
        }
        offers = [
            offer_row(start, unit, curve, avg_ecomin=least)
            for start in starts(day)
            for unit, (curve, least) in units.items()
        ]
        times = starts(day, 5 if len(load_mw) > 25 else 60)
        load = [{**stamps(start), "mw": mw} for start, mw in zip(times, load_mw, strict=True)]
        flags = ["--load", write_csv(tmp_path / "load.csv", load), "--no-check"]
        if generation:
            flags += "--generation", write_csv(tmp_path / "generation.csv", generation)
        log = tmp_path / "day.jsonl"
        run("import", "pjm", write_csv(tmp_path / "offers.csv", offers), *flags, "--out", log)
        events = list(read_logs([log]))
        served_mw = [round(sum(case.dispatch_mw.values()), 2) for case in only(events, ScedSolved)]
        return served_mw, [(each.code, each.message) for each in only(events, NoteRecorded)]

    return imported


@pytest.mark.parametrize(
    "rows",
    [
        long_rows(),
        long_rows() * 2,
        long_rows(MIX | {"Total": 5000}),
        wide_rows(),
        wide_rows(" (MW)"),
    ],
    ids=["gen_by_fuel", "twice", "with a total", "gridstatus", "with units"],
)
def test_nuclear_and_renewable_output_without_an_offer_is_taken_off_the_load(imported, rows):
    # 2,400 MW of it ran, and the offers have 1,000 MW of it.
    assert imported(rows) == ([LOAD_MW - 1400] * 288, [])


def test_offers_that_cover_all_such_output_serve_the_whole_load(imported):
    assert imported(long_rows({"Gas": 4000, "Nuclear": 900}))[0] == [LOAD_MW] * 288


def test_five_minute_load_keeps_its_movement(imported):
    assert imported(long_rows(), [4800, 4900] * 144)[0] == [3400, 3500] * 144


def test_the_day_of_the_repeated_hour_has_25(imported):
    day = date(2026, 11, 1)
    assert imported(long_rows(day=day), [LOAD_MW] * 25, day)[0] == [3400] * 300


def test_a_short_gap_in_one_fuel_is_interpolated_and_recorded(imported):
    blank = {**stamps(starts()[5]), "fuel_type": "Nuclear", "mw": ""}
    assert imported([*without("Nuclear", [5, 6]), blank]) == (
        [3400] * 288,
        [("source_note", "The nuclear generation of 2 hours on 2026-02-18 was interpolated.")],
    )


def test_a_row_with_an_unknown_fuel_is_set_aside_and_recorded(imported):
    served_mw, [(code, message)] = imported([*long_rows(), long_rows({"Peat": 9})[0]])
    assert (served_mw[0], code) == (3400, "rows_set_aside")
    assert "'Peat' is not one of PJM's fuel types" in message


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (without(None, [7]), "there is no generation for"),
        (long_rows(day=DAY + timedelta(1)), "there is no generation for"),
        (without("Nuclear", range(4)), "there is no nuclear generation for"),
        ([*long_rows(), long_rows({"Gas": 7})[0]], "row 2 has another value for that fuel"),
        (long_rows({"Gas": 2.6, "Nuclear": 2.4}), "averages 5 MW and the load 4,800 MW"),
        ([{**stamps(start), "mw": 5000} for start in starts()], "lacks `fuel_type`"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_generation_that_cannot_be_used_is_refused_with_the_cause(imported, rows, cause):
    with pytest.raises(InputError, match=f"generation.csv.*{cause}"):
        imported(rows)


def test_without_generation_a_few_units_under_the_load_of_all_pjm_look_partial(imported):
    _, [(code, message)] = imported(None, [80_000] * 24)
    assert code == "fleet_partial"
    assert "It has 3 units, and 900 MW of its offers look nuclear" in message
    assert imported(None)[1] == []


def test_the_real_day_is_within_10_dollars_where_a_constant_is_within_8(shared, tmp_path):
    data, log = shared / "data" / "pjm", tmp_path / "day.jsonl"
    files = [
        *(data / "energy_market_offers_2023-02-28.csv", "--load", data / "load_2023-02-28.csv"),
        *("--generation", data / "generation_by_fuel_2023-02-28.csv"),
    ]
    run("import", "pjm", *files, "--no-check", "--out", log)
    periods = read_published_prices(data / "rt_hrl_lmps_2023_western_hub.csv").periods
    by_start = {each.start: each.energy_price for each in periods}
    published = [by_start[start] for start in starts(date(2023, 2, 28))]
    prices = [each.energy_price for each in replayed(read_logs([log]), ["intervals"])["intervals"]]
    error = mean(abs(mean(prices[12 * hour :][:12]) - each) for hour, each in enumerate(published))
    constant = mean(abs(median(published) - each) for each in published)
    assert constant == pytest.approx(7.64, abs=0.005)
    assert error < 10
