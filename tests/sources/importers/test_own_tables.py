import json
import random
import re

import openpyxl
import pytest

from offerstream.events import InputError
from offerstream.sources.importers import spool
from offerstream.sources.importers.own_tables.offers import read_offers
from offerstream.sources.tables.errors import ManyErrors
from offerstream.sources.tables.table import Reading
from tests.sources.importers.helpers import read_csv, run, utc, write_csv

HOURLY = "resource,schedule,day,hours,eco_max_mw\n"
COMMIT = "resource,market,start,end"


def log_of(folder):
    return run("import", "tables", folder, "--out", "-").stdout


def test_the_template_replays_to_the_prices_worked_out_by_hand(example, tmp_path):
    run("import", "tables", example, "--out", tmp_path / "day.jsonl")
    run("replay", tmp_path / "day.jsonl", "--out", tmp_path / "results")
    decisions, intervals = (
        [json.loads(line) for line in (tmp_path / f"results/{name}.jsonl").read_text().splitlines()]
        for name in ("decisions", "intervals")
    )
    assert [each["accepted"] for each in decisions] == [True] * 12
    assert len(intervals) == 288
    assert all(each["marginal"] and not each["stale"] for each in intervals)
    marginal = {each["target"][11:16]: each["marginal"] for each in intervals}
    assert [
        (marginal[at]["resource"], marginal[at]["price"]) for at in ("04:30", "18:30", "20:30")
    ] == [
        ("RIVER_STEAM", 21),  # 400 MW, a third of the way from $18 to $27.
        ("MEADOW_CC", 39),
        ("HARBOR_CT", 79),  # $62, with $500 no-load and a $1,200 start over 100 MW.
    ]
    assert not any(each["shortage"] for each in intervals)
    # Both sides of the line are marginal: 0.98 E - 0.4 S = 25.20 at 540 MW, and E + 0.1 S = 34.
    congested = next(each for each in intervals if each["target"] == "2026-07-16T00:30:00Z")
    assert (congested["energy_price"], congested["shadow_prices"]) == (
        32.37,
        {"NORTH_SOUTH": 16.31},
    )


def test_the_excel_template_gives_the_same_log_as_a_folder_a_workbook_or_several_files(
    example, tmp_path
):
    run("template", tmp_path / "excel", "--excel")
    book = tmp_path / "excel/tables.xlsx"
    expected = log_of(example)
    assert log_of(book.parent) == log_of(book) == expected
    alone = openpyxl.Workbook()
    for row in openpyxl.load_workbook(book)["offers"].values:
        alone.active.append(row)
    alone.save(example / "Offers.xlsx")
    with pytest.raises(InputError, match="both hold the offers"):
        log_of(example)
    (example / "offers.csv").rename(example / "~$Offers.xlsx")
    assert log_of(example) == expected


def test_the_order_of_rows_and_columns_and_repeated_rows_change_nothing(example, monkeypatch):
    expected = log_of(example)
    monkeypatch.setattr(spool, "_MAX_HELD", 4)
    for path in example.iterdir():
        rows = [dict(reversed(row.items())) for row in read_csv(path) * 2]
        random.Random(1).shuffle(rows)
        write_csv(path, rows)
    result = run("import", "tables", example, "--out", "-")
    assert result.stdout == expected
    assert result.stderr.count("taken once") == 8


def test_the_log_is_in_time_order_and_ends_with_its_last_operating_day(example):
    events = [json.loads(line) for line in log_of(example).splitlines()]
    times = [event["at"] for event in events]
    assert times == sorted(times)
    assert (events[-1]["type"], times[-1]) == ("clock_ticked", "2026-07-16T04:00:00Z")
    assert not any("origin" in event for event in events)


@pytest.mark.parametrize("name", ["dispatch.csv", "Offers.xlsx", "tables.xlsx"])
def test_the_template_writes_nothing_beside_a_table_that_is_there(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="already there"):
        run("template", tmp_path)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "mine")]


def test_the_log_may_not_replace_a_table(example):
    with pytest.raises(InputError, match="is an input"):
        run("import", "tables", example, "--out", example / "offers.csv")


def test_two_tables_are_enough_and_names_stay_text(imported):
    first, second, offer, _ = imported()
    assert [first[name] for name in ("resource", "supplier", "kind")] == [
        "007",
        "007",
        "combustion_turbine",
    ]
    assert second["resource"] == "1E5"
    assert (offer["at"], offer["schedule"]) == ("2026-07-14T14:00:00Z", "price")
    assert "no table of dispatch" in imported.notes


@pytest.mark.parametrize(
    ("cell", "hours"), [("7", [7]), ("7.0", [7]), ('"1-3, 23"', [1, 2, 3, 23]), ("4 to 5", [4, 5])]
)
def test_an_update_has_only_the_cells_that_are_filled(imported, cell, hours):
    (offer,) = imported("offer_submitted", offers=f"{HOURLY}007,price,2026-07-15,{cell},40\n")
    assert (offer["hours"], offer["eco_max_mw"]) == (hours, 40)
    assert not offer.keys() & {"curve", "basis", "no_load_cost"}


def test_a_soak_may_differ_by_temperature_in_some_of_its_parts(imported):
    header = "resource,schedule,day,soak_cost,soak_time_h,soak_profile_mwh_hot,"
    header += "soak_profile_mwh_warm,soak_profile_mwh_cold\n"
    (offer,) = imported(
        "offer_submitted", offers=header + "007,a,2026-07-15,40,2,5; 9,4;8;,3|7.5\n"
    )
    assert offer["soak"]["cold"] == {"time_h": 2, "cost": 40, "profile_mwh": [3, 7.5]}
    assert offer["soak"]["warm"]["profile_mwh"] == [4, 8]


def test_a_commitment_carries_its_award_and_its_release(imported):
    row = "007,Day-Ahead,2026-07-15 08:00,2026-07-15 10:00,50,31; 35,2026-07-15 09:30"
    *_, made, released, _ = imported(commitments=f"{COMMIT},award_mw,award_price,released\n{row}\n")
    assert (made["at"], made["award"]) == ("2026-07-14T17:30:00Z", [[50, 31], [50, 35]])
    assert (released["at"], released["commitment"]) == ("2026-07-15T13:30:00Z", made["id"])


def test_long_and_wide_tables_give_the_same_events(imported):
    at = "2026-07-15 08:00"
    long = imported(
        telemetry=f"at,resource,mw\n{at},007,5\n", dispatch=f"target,resource,mw\n{at},1E5,0\n"
    )
    wide = imported(telemetry=f"Time,007,1e5,Note\n{at},5,,x\n", dispatch=f"TARGET,1e5\n{at},0\n")
    assert long == wide
    assert (long[-3]["dispatch_mw"], long[-2]["mw"]) == ({"1E5": 0}, {"007": 5})


def test_a_dispatch_table_may_hold_several_cases_for_a_target(imported):
    header = "case,at,approved,target,resource,dispatch_mw,low_mw,high_mw\n"
    rows = "b,2026-07-15 07:56,no,2026-07-15 08:00,007,9,,\na,,,2026-07-15 08:00,007,5,2,7\n"
    first, second = imported("sced_solved", dispatch=header + rows)
    assert (first["case"], first["approved"], first["range_mw"]) == ("a", True, {"007": [2, 7]})
    assert (second["at"], second["approved"]) == ("2026-07-15T11:56:00Z", False)


def test_an_id_may_not_be_used_in_two_tables(imported):
    resources = "id,resource,kind\n1,007,wind\n"
    with pytest.raises(
        InputError, match=r"offers\.csv, row 2, column `id`: .*resources\.csv, row 2"
    ):
        imported(resources=resources, offers=OFFER("id", 1))


OFFER = "resource,schedule,day,{}\n007,a,2026-07-15,{}\n".format
REFUSED = [
    ("resources", "resource,kind\n007,coal\n", "row 2, column `kind`: 'coal' is not one of"),
    ("resources", "resource,kind\n007,\n", "row 2, column `kind`: a value is needed"),
    ("resources", "resource\n007\n", "row 1: the header lacks `kind`"),
    ("resources", "resource,kind\n007,wind\n007,solar\n", "row 3, .*row 2 describes"),
    ("resources", "resource,kind,id\n007,wind,a\nB,wind,a\n", "row 3, column `id`: .*row 2"),
    ("resources", "resource,kind,supplier\nA,wind,Co\nB,wind,co.\n", "row 3, .*spell them"),
    ("offers", HOURLY + "007,a,2026-07-15,1,1\n007,A,2026-07-15,2,1\n", "row 3, .*spell them"),
    ("offers", "resource,day\n", "has a header and no offers"),
    ("offers", HOURLY + "7,a,2026-07-15,,1\n", "row 2, column `resource`: .*did you mean '007'"),
    ("offers", HOURLY + "007,a,2026-07-15,25,1\n", "row 2, column `hours`: .* from 1 to 24"),
    ("offers", HOURLY + "007,a,2026-07-15,7-Sep,1\n", "row 2, column `hours`: .*`first_hour`"),
    ("offers", HOURLY + "007,a,2026-07-15 05:00,,1\n", "row 2, column `day`: this must be a date"),
    ("offers", HOURLY + "007,a,2026-07-15,1-3,1\n007,a,2026-07-15,3,2\n", "row 3, .*row 2 gives"),
    ("offers", OFFER("eco_max", 1), "row 1: .*did you mean `eco_max_mw`"),
    ("offers", OFFER("eco_max_mw", 1e12), "row 2, column `eco_max_mw`: .* to 10,000,000"),
    ("offers", OFFER("mw1,price1", "5,"), "row 2, column `price1`: blank"),
    ("offers", OFFER("mw1", 5), "only one of `mw1` and `price1`"),
    ("offers", OFFER("first_hour", 5), "row 2, column `last_hour`: a value is needed"),
    ("offers", OFFER("startup_cost_hot", 5), "row 2, column `startup_cost_warm`: needed"),
    ("offers", OFFER("startup_h,startup_h_hot", "1,2"), "row 2, column `startup_h`: .*not both"),
    ("offers", OFFER("soak_profile_mwh", '"60,120"'), "row 2, .*one number or several"),
    ("offers", OFFER("soak_profile_mwh", "60 120"), "row 2, .*one number or several"),
    ("commitments", f"{COMMIT}\n007,real_time,2026-07-15,2026-07-14\n", "row 2, column `end`"),
    ("comitments", COMMIT, "call it `commitments`"),
    ("telemetry", "at,resource,mw\n,007,1\n", "row 2, column `at`: a value is needed"),
    ("telemetry", "at,007 (kW)\n", "row 1: the heading .* gives the unit 'kW'"),
    ("telemetry", "at,007\n2026-07-15 16:00 EST,1\n", "row 2, column `at`: .*not in EST"),
    ("resources", "resource,kind,agents\n007,wind,a b\n", "row 2, column `agents`: .*letters"),
    ("offers", OFFER("sender", "a b"), "row 2, column `sender`: .*letters, digits"),
    ("offers", OFFER("soak_profile_mwh", '"30,35"'), "row 2, .*one number or several"),
    ("telemetry", "at,007\n2026-07-15,1\n2026-07-15,2\n", "row 3: .* other MW than row 2"),
    ("telemetry", "at,007,B\n", "row 1: column 'B' is not in the table of resources"),
    ("telemetry", "at,resource,mw,mvar\n", "row 1: 'mvar' is not a column"),
    ("dispatch", "target,007\n2026-07-15 08:02,1\n", "row 2, column `target`: .*five-minute"),
    (
        "dispatch",
        "target,case,007\n2026-07-15,a,1\n2026-07-16,a,1\n",
        "row 3, column `target`: row 2 gives",
    ),
    ("dispatch", "target,case,007\n2026-07-15,a,1\n2026-07-15,b,2\n", "row 3, .*which came later"),
]


@pytest.mark.parametrize(("name", "text", "message"), REFUSED)
def test_a_table_in_doubt_is_refused_with_its_place_and_cause(imported, name, text, message):
    with pytest.raises(InputError, match=rf"{name}\.csv.*{message}"):
        imported(**{name: text})


@pytest.mark.parametrize(
    ("cell", "mw"),
    [('"1,100.5"', [1100.5] * 2), ('"1,100"', [1100] * 2), ('"1,100; 1,200.5"', [1100, 1200.5])],
)
def test_an_award_is_read_like_any_other_number(imported, cell, mw):
    row = f'007,day_ahead,2026-07-15 08:00,2026-07-15 10:00,{cell},"$1,000.25"'
    (made,) = imported("resource_committed", commitments=f"{COMMIT},award_mw,award_price\n{row}\n")
    assert made["award"] == [[each, 1000.25] for each in mw]


def test_an_award_may_have_a_decimal_comma_where_the_table_does(imported):
    table = "resource;market;start;end;award_mw;award_price\n"
    table += "007;day_ahead;2026-07-15 08:00;2026-07-15 09:00;1.100,5;30,25\n"
    assert imported("resource_committed", commitments=table)[0]["award"] == [[1100.5, 30.25]]


AT = "2026-07-15 08:00"
# A table, and the same with blanks, row numbers, units or drifting times.
ALIKE = [
    ("resources", "resource,kind\n007,wind\n", "resource,kind,bus\n007,,NA\n007,wind,\n"),
    (
        "resources",
        "resource,kind\n007,wind\n",
        "Unnamed: 0,index,resource,kind\n0,5,007,wind\n1,6,,\n",
    ),
    ("offers", OFFER("eco_max_mw", 5), OFFER("Eco Max [MW],hours,sender,basis", "5,NaN,NA,null")),
    ("offers", OFFER("mw1,price1", "5,9"), OFFER("MW1 (MW),Price 1 ($/MWh)", "5,9")),
    (
        "commitments",
        f"{COMMIT}\n007,real_time,{AT},2026-07-16\n",
        f"{COMMIT},award_mw\n007,real_time,{AT}:00.000003,,NA\n"
        f"007,real_time,{AT},2026-07-15 23:59:59.997,\n",
    ),
    ("telemetry", f"at,007\n{AT},5\n", f"at,resource,mw\n{AT},007,\n{AT},007,5\n,other,\n"),
    ("telemetry", f"at,007\n{AT},5\n", "index,Time (UTC),007 (MW)\n0,2026-07-15 12:00,5\n1,,NA\n"),
    ("dispatch", f"target,007\n{AT},5\n", f"target,007\n{AT},\n{AT}:00.2,5\n2026-07-16,\n"),
    ("dispatch", f"target,007\n{AT},5\n", f"target,resource,mw\n{AT},007,5\n{AT},1E5,\n"),
    (
        "dispatch",
        f"target,case,approved,007,1E5\n{AT},a,no,5,6\n",
        f"target,case,approved,resource,mw\n{AT},a,,007,5\n{AT},a,no,1E5,6\n",
    ),
]


@pytest.mark.parametrize(("name", "plain", "ordinary"), ALIKE)
def test_blanks_row_numbers_units_and_drift_change_no_event(imported, name, plain, ordinary):
    assert imported(**{name: ordinary}) == imported(**{name: plain})


def test_fuel_agents_senders_and_breakers_reach_their_events(imported):
    resource, offer, *_ = imported(
        resources="resource,kind,fuel,agents\n007,steam,coal,desk-1; desk_2\n",
        offers=OFFER("sender,secondary_reserve_max_mw", "desk-1,20"),
    )
    assert (resource["fuel"], resource["agents"]) == ("coal", ["desk-1", "desk_2"])
    assert (offer["sender"], offer["secondary_reserve_max_mw"]) == ("desk-1", 20)


def test_breaker_status_is_read_long_or_wide_with_or_without_mw(imported):
    long = f"at,resource,mw,breaker_closed\n{AT},007,0,true\n{AT},1E5,,0.0\n"
    wide = f"at,007,007 breaker,1E5 breaker_closed\n{AT},0,closed,Open\n"
    (reading,) = imported("state_estimated", telemetry=long)
    assert (reading["mw"], reading["breaker_closed"]) == ({"007": 0}, {"007": True, "1E5": False})
    assert imported("state_estimated", telemetry=wide) == [reading]


def test_the_errors_of_every_cell_and_table_are_reported_together(imported):
    with pytest.raises(ManyErrors) as caught:
        imported(
            resources="resource,kind\n007,coal\n",
            offers="resource,day,basis,mw1,price1\n007,soon,dear,x,y\n",
            commitments="resource,markt,strat\n",
            telemetry="at,007\n" + "".join(f"{AT},{n}x\n" for n in range(50)),
            dispatch=f"target,007\n{AT},1\n{AT},2\n",
        )
    *lines, last = caught.value.lines
    places = [re.search(r"(\w+)\.csv, row (\d+)(?:, column `(\w+)`)?", e).groups("") for e in lines]
    assert sorted(" ".join(each).strip() for each in places) == [
        *("commitments 1", "commitments 1", "dispatch 3"),
        *("offers 2 basis", "offers 2 day", "offers 2 mw1", "offers 2 price1", "resources 2 kind"),
        *("telemetry 2 007", "telemetry 3 007", "telemetry 4 007"),
    ]
    assert last == "found 58 errors, and 11 are shown"


def test_no_more_errors_than_a_screenful_are_shown(imported):
    with pytest.raises(ManyErrors) as caught:
        imported(telemetry="at," + ",".join(f"unit{n}" for n in range(99)))
    assert len(caught.value.lines) == 21


def test_a_table_of_offers_can_be_read_alone(tmp_path):
    (tmp_path / "o.csv").write_text(f"{HOURLY}ANY,price,2026-07-15,7,40\n")
    (offer,) = read_offers(tmp_path / "o.csv", Reading(), utc(2026, 7, 15, 9))
    assert (offer.resource, offer.hours, offer.at) == ("ANY", (7,), utc(2026, 7, 15, 9))


def test_a_self_schedule_without_a_time_is_made_in_time(imported):
    imported(commitments=f"{COMMIT},self_scheduled\n007,real_time,2026-07-15 08:30,,yes\n")
    assert "rejected" not in imported.notes


def test_a_limit_on_a_list_is_given_in_words(imported):
    offers = "resource,day,basis,soak_time_h,soak_profile_mwh\n007,2026-07-15,price,1,5; 2e9\n"
    with pytest.raises(
        InputError, match=r"row 2, column `soak`: .*profile_mwh.* at most 10,000,000"
    ):
        imported(offers=offers)


def test_a_unit_that_is_left_out_of_the_telemetry_is_reported(example):
    path = example / "telemetry.csv"
    path.write_text(
        "".join(row for row in path.read_text().splitlines(True) if "HARBOR" not in row)
    )
    told = run("import", "tables", example, "--out", "-").stderr
    assert "'HARBOR_CT', from 2026-07-15 16:05:00 EDT: It was dispatched at 50 MW" in told
