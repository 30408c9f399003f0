"""`offerstream check`. In `morning`, BASE is committed all day on $20 and $30."""

import gzip
import json

import pytest

from offerstream.events import InputError
from tests.analysis.helpers import morning, run, saved
from tests.market.log import Log

UPDATE = {"type": "offer_submitted", "resource": "BASE", "schedule": "price", "day": "2026-07-15"}
LOWER = UPDATE | {"hours": [20], "curve": [[50, 20], [100, 25]]}
RAISE = UPDATE | {"hours": [20], "curve": [[50, 20], [100, 35]]}


def checked(log, offer, *more, status=0):
    content = offer if isinstance(offer, bytes | str) else json.dumps(offer)
    return json.loads(
        run("check", log, "--offer", "-", "--json", *more, stdin=content, status=status)
    )


def outcomes(found):
    return [(e["outcome"], *(r["code"] for r in e["reasons"])) for e in found["events"]]


def test_the_exit_status_tells_whether_it_would_be_accepted_and_the_log_stays_as_it_is(day):
    before = day.read_bytes()
    assert outcomes(checked(day, LOWER)) == [("accepted",)]
    found = checked(day, RAISE, status=1)
    assert outcomes(found) == [("rejected", "price_raised_on_committed_hour")]
    assert found["events"][0]["received"] == "2026-07-15T15:00:00Z"
    assert day.read_bytes() == before


def test_at_a_given_time_only_the_events_until_then_count(day):
    # The commitment is made at 13:30 on the day before, and updates are due 65 minutes ahead.
    assert checked(day, RAISE, "--at", "2026-07-14 10:00")["accepted"]
    assert checked(day, LOWER, "--at", "2026-07-15 17:55")["accepted"]
    late = checked(day, LOWER, "--at", "2026-07-15 17:55:01", status=1)
    assert outcomes(late) == [("rejected", "past_deadline")]


def test_an_offer_dated_in_the_past_is_judged_now_and_a_later_one_at_its_own_time(day):
    early = checked(day, RAISE | {"at": "2026-07-14T14:00:00Z"}, status=1)
    assert "judged at 2026-07-15 11:00:00 EDT" in early["notes"][0]
    late = checked(day, LOWER | {"at": "2026-07-15T23:00:00Z"}, status=1)
    assert (outcomes(late), late["notes"]) == ([("rejected", "past_deadline")], [])


def test_an_offer_above_the_cap_is_accepted_and_capped(tmp_path):
    log = Log()
    log.register("BASE")
    log.offer("BASE", "cost")
    offer = UPDATE | {"basis": "price", "curve": [[100, 1500]], "eco_max_mw": 100}
    (found,) = outcomes(checked(saved(log, tmp_path / "log"), offer))
    assert set(found) == {"capped", "capped_unbacked"}


def test_it_names_the_hours_in_which_the_unit_is_offer_capped(tmp_path):
    log = Log()
    log.register("BASE", offline_since="-1 00:00")
    log.offer("BASE", eco_min_mw=50)
    log.offer("BASE", "cost", eco_min_mw=50, curve=[[100, 10]])
    log.commit("08:50", "18:00", "BASE", end="20:00", constraint="Line 7", pivotal=True)
    offer = json.dumps(LOWER | {"hours": [18, 19, 20]})
    text = run("check", saved(log, tmp_path / "log"), "--offer", "-", stdin=offer)
    assert "offer capped in hours 19, 20," in text


def test_a_used_id_would_be_ignored_and_the_offer_is_judged_under_a_new_one_too(day):
    found = checked(day, LOWER | {"id": "base-offer"}, status=1)
    assert outcomes(found) == [("ignored", "id_reused")]
    assert found["events"][0]["with_new_id"]["accepted"]
    again = next(line for line in morning().lines if '"raise"' in line)
    assert outcomes(checked(day, again, status=1)) == [("ignored", "already_received")]


def test_an_event_of_the_log_checked_at_its_own_time_gets_the_decision_that_it_had(day):
    own = next(line for line in morning().lines if '"raise"' in line)
    found = checked(day, own, "--at", "2026-07-15 06:00", status=1)
    assert outcomes(found) == [("rejected", "price_raised_on_committed_hour")]


def test_a_sender_is_held_to_its_own_resources(day):
    found = checked(day, LOWER | {"sender": "rival"}, status=1)
    assert outcomes(found) == [("rejected", "not_authorized")]


def test_each_event_is_judged_after_those_before_it(day):
    new = UPDATE | {"day": "2026-07-17", "schedule": "gas"}
    whole = new | {"basis": "cost", "curve": [[100, 20]], "eco_max_mw": 100}
    update = new | {"no_load_cost": 5}
    assert checked(day, [whole, update])["accepted"]
    found = checked(day, [update, whole], status=1)
    assert [each["accepted"] for each in found["events"]] == [False, True]


TABLE = "resource,schedule,day,hours,mw1,price1,mw2,price2\nBASE,price,2026-07-15,20,50,20,100,35\n"
FORMS = {
    "indented": json.dumps(RAISE, indent=2).encode(),
    "lines": f"\n{json.dumps(RAISE)}\r\n{json.dumps(RAISE)}\r\n".encode("utf-8-sig"),
    "UTF-16": json.dumps([RAISE]).encode("utf-16"),
    "gzip": gzip.compress(json.dumps(RAISE).encode()),
    "table": TABLE.encode(),
    "semicolons": TABLE.replace(",", ";").encode("utf-16"),
}


@pytest.mark.parametrize("form", FORMS)
def test_an_offer_is_read_from_events_or_a_table_in_a_file_or_a_pipe(day, tmp_path, form):
    (path := tmp_path / "offer").write_bytes(FORMS[form])
    assert "would be rejected" in run("check", day, "--offer", path, status=1)
    found = checked(day, FORMS[form], status=1)
    assert set(outcomes(found)) == {("rejected", "price_raised_on_committed_hour")}


@pytest.mark.parametrize(
    ("offer", "cause"),
    [
        ("[]", "no event to try"),
        ("", "standard input"),
        ("[" * 100_000, "standard input, line 1"),
        (json.dumps([LOWER, LOWER | {"curv": 1}]), "event 2: .*curv"),
        (json.dumps(LOWER) + "\n{", "line 2"),
        ('{\n  "type": "offer_submitted",\n}', "standard input: .*trailing comma"),
        ('{"type": "clock_ticked"}', "Only bids and events about one resource"),
    ],
    ids=lambda text: text[:20],
)
def test_an_offer_that_cannot_be_read_is_refused_with_its_place(day, offer, cause):
    with pytest.raises(InputError, match=cause):
        checked(day, offer)


def test_it_takes_logs_or_a_broker_and_not_both(day, monkeypatch):
    monkeypatch.delenv("OFFERSTREAM_BROKER", raising=False)
    with pytest.raises(InputError, match="give a log, or --broker"):
        run("check", "--offer", day)
    with pytest.raises(InputError, match="not both"):
        run("check", day, "--offer", day, "--broker", "")
