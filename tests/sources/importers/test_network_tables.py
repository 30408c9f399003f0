"""The tables that make a day congested: constraints, dfax, losses, reserves, tests and hubs."""

import pytest

from offerstream.events import InputError

DAY = "2026-07-15"
BASE = {
    "resources": "resource,kind,supplier,bus,reserve_zone\n007,steam,Co,N,Z\n1E5,steam,,,\n",
    "dispatch": f"target,case,007\n{DAY} 08:00,a,1\n{DAY} 08:05,b,1\n{DAY} 08:10,c,1\n",
    "constraints": "constraint,flow_mw,limit_mw\nL,90,100\n",
    "dfax": "constraint,bus,dfax\nL,N,0.4\n",
}


@pytest.fixture
def events(imported):
    return lambda kind, **tables: imported(kind, **BASE | tables)


def test_a_narrower_row_overrides_a_wider_one_cell_by_cell(events):
    table = (
        "constraint,case,target,start,end,flow_mw,limit_mw,penalty\n"
        "L,,,,,,100,500\n"
        f"L,,,{DAY} 08:00,{DAY} 09:00,90,,\n"
        f"L,,{DAY} 08:10,,,95,110,\n"
        "L,c,,,,99,,\n"
    )
    first, second, third = events("sced_solved", constraints=table)
    assert "constraints" not in first  # Its interval ends as the span begins.
    line = {"name": "L", "dfax": {"N": 0.4}, "penalty": 500}
    assert second["constraints"] == [line | {"flow_mw": 90, "limit_mw": 100}]
    assert third["constraints"] == [line | {"flow_mw": 99, "limit_mw": 110}]


@pytest.mark.parametrize(
    "table",
    [
        "constraint,bus,dfax\nL,N,0.4\nL,1E5,-0.1\nL,LOAD,\n",
        "constraint,N,1E5,LOAD\nL,0.4,-0.1,\n",
        "Unnamed: 0,bus,L,note\n0,N,0.4,x\n1,1E5,-0.1,\n",
    ],
)
def test_dfax_may_be_long_or_wide_either_way(events, table):
    (line,) = events("sced_solved", dfax=table)[0]["constraints"]
    assert line["dfax"] == {"N": 0.4, "1E5": -0.1}


def test_loss_factors_and_reserves_go_to_the_cases_that_they_name(events):
    cases = events(
        "sced_solved",
        loss_factors=f"target,N\n,0.01\n{DAY} 08:05,0.02\n",
        reserve_requirements="product,zone,case,requirement_mw\nPrimary,,,90\nprimary,Z,a,30\n",
    )
    assert [each["loss_factors"] for each in cases] == [{"N": 0.01}, {"N": 0.02}, {"N": 0.01}]
    system = {"product": "primary", "requirement_mw": 90}
    assert cases[0]["reserves"] == [system, system | {"requirement_mw": 30, "zone": "Z"}]
    assert cases[1]["reserves"] == [system]


def test_what_has_no_effect_is_noted_and_stops_nothing(events, imported):
    events(
        None,
        dfax="constraint,bus,dfax\nL,N,0.4\nM,LOAD,0.1\n",
        loss_factors="bus,target,loss_factor\nN,2027-01-01,0.01\n",
        reserves="product,zone,requirement_mw\nprimary,RTO,5\n",
    )
    for told in ("no resource: LOAD", "not monitored: M", "1 row applies to no case", "'RTO'"):
        assert told in imported.notes


def test_a_limits_update_covers_its_hours_or_the_whole_day(events):
    table = f"resource,day,hours,eco_max_mw,available\n007,{DAY},7-8,40,\n1E5,2026-11-01,,,no\n"
    derated, out = events("limits_updated", limits=f"{table}007,{DAY},9,,\n")
    assert (derated["hours"], derated["eco_max_mw"]) == ([7, 8], 40)
    assert (out["hours"], out["available"]) == (list(range(1, 26)), False)


TEST = "at,constraint,relief_mw,resource,supplier,dfax,mw,cost\n"


def test_a_pivotal_test_is_its_rows_and_comes_before_the_commitment_that_needs_it(events):
    rows = f"{DAY} 07:00,L,,007,,-0.4,50,30\n{DAY} 07:00,L,20,OUTSIDE,Other,-0.2,10,35\n"
    commitment = f"resource,market,start,constraint\n007,real_time,{DAY} 07:00,L\n"
    log = events(None, pivotal_tests=TEST + rows, commitments=commitment)
    test, made = (each for each in log if each.get("constraint") == "L")
    assert (test["relief_mw"], made["type"]) == (20, "resource_committed")
    assert test["supply"] == [
        {"resource": "007", "supplier": "Co", "dfax": -0.4, "mw": 50, "cost": 30},
        {"resource": "OUTSIDE", "supplier": "Other", "dfax": -0.2, "mw": 10, "cost": 35},
    ]


def test_a_hub_holds_from_the_start_with_equal_weights_unless_the_table_says_otherwise(events):
    log = events(None, hubs=f"hub,bus,weight,at\nH,N,,\nH,1E5,,\nH,N,3,{DAY} 08:00\n")
    first, second = (each for each in log if each["type"] == "aggregate_defined")
    assert (first["at"], first["weights"]) == (log[0]["at"], {"N": 1, "1E5": 1})
    assert (second["at"], second["weights"]) == (f"{DAY}T12:00:00Z", {"N": 3})


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("constraints", "constraint,flow_mw,limit_mw\nL,90,\n", "row 2: 'L' .* no `limit_mw`"),
        ("constraints", "constraint,flow_mw,limit_mw\nM,9,9\n", "row 2: 'M' .*table of dfax"),
        ("constraints", BASE["constraints"] + "L,91,\n", "row 3: row 2 gives another value"),
        ("dfax", "constraint,bus,dfax\nl,N,0.4\n", "row 2, column `constraint`: .*spell them"),
        ("dfax", "constraint,bus,dfax\nL,n,0.4\n", "row 2, column `bus`: .*spell them"),
        ("dfax", "constraint,bus,dfax\nL,007,0.4\n", "'007' is a resource; give its bus, 'N'"),
        ("dfax", "constraint,bus,dfax (%)\nL,N,4\n", "row 1: .*gives the unit '%'"),
        ("dfax", "constraint,bus,dfax\nL,N,40\n", "row 2, column `dfax`: .*from -10 to 10"),
        ("loss_factors", "bus,loss_factor\nN,2%\n", "row 2, .*as a fraction"),
        ("loss_factors", "bus,loss_factor\nN,1.02\n", "row 2, .*from -0.9 to 0.9"),
        ("loss_factors", f"case,target,N\na,{DAY} 08:05,0\n", "row 2, .*case 'a' is for"),
        ("loss_factors", f"case,start,N\na,{DAY},0\n", "row 2, column `case`: .*not both"),
        ("loss_factors", "bus,loss_factor\nN,0.1\nTotal,0.1\n", "row 3, .*looks like a total"),
        ("reserves", "product,requirement_mw\nspin,5\n", "row 2, .*'spin' is not one of"),
        ("limits", f"resource,day,eco_max_mw\n007,{DAY},1\n007,{DAY},2\n", "row 3, .*row 2 gives"),
        ("pivotal_tests", f"{TEST}{DAY},L,,007,,1,1,1\n", "row 2, column `relief_mw`: a value"),
        ("pivotal_tests", f"{TEST}{DAY},L,5,007,X,1,1,1\n", "row 2, .*resources gives 'Co'"),
        ("pivotal_tests", f"{TEST}{DAY},L,5,7,,1,1,1\n", "row 2, .*did you mean '007'"),
        ("hubs", "hub,bus,weight\nH,N,2\nH,1E5,\n", "row 3, column `weight`: blank"),
        ("hubs", "hub,bus,weight\nH,N,0\n", "row 2: `weights` are all 0"),
    ],
)
def test_a_mistake_gives_one_error_with_its_place_and_cause(events, name, text, message):
    with pytest.raises(InputError, match=rf"{name}\.csv.*{message}") as caught:
        events(None, **{name: text})
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("constraints", BASE["constraints"] + "M,,\n"),
        ("dfax", BASE["dfax"] + "L,1E5,n/a\n"),
        ("loss_factors", "bus,loss_factor\nN,0.01\n1E5,\n"),
        ("reserves", "product,requirement_mw\nprimary,5\nsynchronized,\n"),
    ],
)
def test_a_row_without_its_value_is_noted_because_it_changes_prices(events, imported, name, text):
    events(None, **{name: text})
    assert f"{name}.csv: 1 row has no value and was skipped; the first is row 3" in imported.notes
