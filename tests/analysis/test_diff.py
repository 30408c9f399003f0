"""`offerstream diff`. The expected figures are worked by hand: see `morning`."""

import json

import polars as pl
import pytest

from offerstream.events import InputError
from tests.analysis.helpers import four_days, morning, run, saved
from tests.market.log import Log

NO_FAST_START = ("--set", "fast_start.enabled=false")


def compared(*arguments, stdin=None):
    return json.loads(run("diff", *arguments, "--json", stdin=stdin))


def test_one_command_tells_what_fast_start_pricing_did(day):
    found = compared(day, *NO_FAST_START)
    # Without its adders the peaker sets $40, where it set $66 and then $42.
    assert [each["energy_price_change"] for each in found["intervals"]] == [-26] * 6 + [-2] * 6
    assert found["intervals"][0]["target"] == "2026-07-15T14:05:00Z"
    assert (found["before"]["mean_energy_price"], found["after"]["mean_energy_price"]) == (42, 35)
    assert found["decisions"] == []
    # Its hour costs 600 + 100 + 25 x 40 = $1,700. It earns 25 x $54 on average, or 25 x $40.
    assert sum(e["change"] for e in found["credits"] if e["resource"] == "PEAKER") == 350
    assert found["after"]["credits"] - found["before"]["credits"] == 350


def test_the_text_gives_totals_and_then_the_largest_changes(day):
    text = " ".join(run("diff", day, *NO_FAST_START, "--limit", 1).split())
    assert "Mean energy price $42.00 $35.00 -$7.00" in text
    assert "by -$14.00 on average. The changes range from -$26.00 to -$2.00" in text
    assert "10:05 EDT $66.00 $40.00 -$26.00 PEAKER (price) PEAKER (price) and 11 more" in text


def test_a_flipped_decision_is_shown_with_both_verdicts(day):
    text = " ".join(run("diff", day, "--against", "hourly-2015").split())
    assert "1 decision changed: 1 now accepted" in text
    assert "raise BASE rejected: price_raised_on_committed_hour accepted: raised_offer" in text


def test_a_log_does_not_differ_from_itself(day):
    text = run("diff", day, day)
    assert "No price or marginal offer changed.\n\nNo decision changed." in text
    assert text.endswith("No credit changed.\n")


def test_two_logs_are_matched_by_target_and_by_event_id(day, tmp_path):
    log = morning(peaker_price=45)
    log.update("10:30", "BASE", id="extra", hours=[20], no_load_cost=0)
    log.tick("11:05")
    other = saved(log, tmp_path / "other.jsonl")
    found = compared(day, other)
    assert [each["energy_price_change"] for each in found["intervals"]] == [5] * 12 + [None]
    assert found["intervals"][-1]["before"] is None
    assert [(each["event"], each["before"]) for each in found["decisions"]] == [("extra", None)]
    assert "Only one side prices 1 interval" in run("diff", other, day)


def test_a_change_in_one_buss_price_is_found_when_the_energy_price_stays(tmp_path):
    paths = []
    for factor in (0.02, 0.1):
        log = Log()
        log.register(online_since="-1 00:00")
        log.offer()
        log.solve("10:00", {"A": 60}, loss_factors={"FAR": factor})
        paths.append(saved(log, tmp_path / f"{factor}.jsonl"))
    (change,) = compared(*paths)["intervals"]
    # 8% more of $30 is lost.
    assert (change["energy_price_change"], change["bus"], change["lmp_change"]) == (0, "FAR", -2.4)


def test_settings_go_on_top_of_a_users_rulebook_and_the_log_may_be_piped(day, tmp_path):
    rules = tmp_path / "mine.toml"
    rules.write_text("[pricing]\nenergy_price_cap = 35\n")
    arguments = ("-", "--against", rules, "--set", "locks.reject_raised_price = False")
    found = compared(*arguments, stdin=day.read_bytes())
    assert (found["after"]["highest_energy_price"], found["after"]["rejected"]) == (35, 0)
    assert (found["before"]["highest_energy_price"], found["before"]["rejected"]) == (66, 1)


@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_every_change_can_be_written_as_tables(day, tmp_path, form):
    run("diff", day, "--against", "hourly-2015", "--out", tmp_path / "out", "--format", form)
    read = getattr(pl, f"read_{form}")
    assert read(tmp_path / f"out/interval_changes.{form}")["energy_price_change"].sum() == -168
    assert read(tmp_path / f"out/decision_changes.{form}")["event"].to_list() == ["raise"]
    assert read(tmp_path / f"out/credit_changes.{form}")["change"].sum() == 350


def price_changes(found):
    return [each["energy_price_change"] for each in found["intervals"]]


def extra(tmp_path, log, count=1):
    """A file of the last events of a log."""
    path = tmp_path / "extra.jsonl"
    path.write_text("\n".join(log.lines[-count:]))
    return path


@pytest.mark.parametrize("name", ["PEAKER", "PEAKER:price"])
def test_one_command_tells_what_offering_five_dollars_less_would_do(day, name):
    found = compared(day, "--shift", f"{name}=-5")
    assert price_changes(found) == [-5] * 12
    assert found["after"]["label"].endswith(f"with {name} offering $5.00 less")


def test_an_extra_event_with_the_id_of_one_in_the_log_replaces_it(day, tmp_path):
    log = morning(peaker_price=33)
    log.lines = [line for line in log.lines if "peaker-offer" in line]
    found = compared(day, "--with", extra(tmp_path, log))
    assert price_changes(found) == [-7] * 12
    assert found["notes"] == ["The extra events replace 1 event with the same id."]


def test_extra_offers_may_be_a_table(day, tmp_path):
    table = tmp_path / "offers.csv"
    table.write_text(
        "resource,schedule,day,at,mw1,price1\nPEAKER,price,2026-07-15,2026-07-14 10:00,50,38\n"
    )
    assert price_changes(compared(day, "--with", table)) == [-2] * 12


def test_an_extra_event_that_has_no_effect_is_reported_first(day, tmp_path):
    log = morning()
    log.update("10:30", "PEAKER", id="late", hours=[11], curve=[[50, 35]])
    log.update("10:30", "PEAKER", id="call", hours=[20], curve=[[50, 35]])
    lines = run("diff", day, "--with", extra(tmp_path, log, 2)).splitlines()
    assert lines[2].startswith("Note:   The extra event [late] is rejected.")
    assert lines[3].startswith("Note:   The extra event [call] has no effect.")


def test_an_extra_offer_that_the_logs_own_overrides_is_reported(day, tmp_path):
    log = morning()
    log.offer("PEAKER", at="-1 08:00", id="early", curve=[[100, 5]])
    found = compared(day, "--with", extra(tmp_path, log))
    assert found["intervals"] == []
    assert found["notes"] == [
        "The log's later offer [peaker-offer] may override the extra event [early]."
    ]


def test_two_senders_events_with_one_id_are_not_mixed_up(tmp_path):
    paths = []
    for senders in (["one", "two"], ["two"]):
        log = Log()
        log.register(supplier="two")
        for sender in senders:
            log.offer(id="offer-1", sender=sender)
        paths.append(saved(log, tmp_path / f"{len(senders)}.jsonl"))
    (change,) = compared(*paths)["decisions"]
    assert (change["sender"], change["before"]["accepted"], change["after"]) == ("one", False, None)


def test_a_change_in_a_hubs_weights_is_found(tmp_path):
    log = Log()
    log.register(online_since="-1 00:00")
    log.offer()
    log.add("aggregate_defined", "08:00", name="HUB", weights={"A": 1})
    log.solve("10:00", {"A": 60}, loss_factors={"FAR": 0.1})
    path = saved(log, tmp_path / "day.jsonl")
    log.add("aggregate_defined", "09:00", name="HUB", weights={"A": 1, "FAR": 1})
    (change,) = compared(path, "--with", extra(tmp_path, log))["intervals"]
    # FAR is 10% below $30, and is half of the hub.
    assert (change["bus"], change["lmp_change"]) == ("HUB", -1.5)


def test_it_says_when_the_logs_own_rule_change_undoes_the_setting(tmp_path):
    log = four_days()
    log.add("rules_changed", "12:00", id="order", day="2026-07-16", rules="soak-2020")
    found = compared(saved(log, tmp_path / "log"), "--set", "pricing.energy_price_cap=25")
    assert found["intervals"][-1]["target"] == "2026-07-16T04:00:00Z"
    assert found["notes"] == [
        "From 2026-07-16, the log changes the rules [order]. "
        "From then on, both sides have the same rules."
    ]


def test_a_name_cannot_drive_the_terminal(tmp_path):
    printed = run("diff", saved(morning(peaker="A\x1b[2J"), tmp_path / "day.jsonl"), *NO_FAST_START)
    assert "A\\x1b[2J" in printed
    assert "\x1b" not in printed


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "nothing to compare with"),
        (["--shift", "PEAKR=-5"], "no offer of 'PEAKR'"),
        (["--shift", "PEAKER"], "as in UNIT=-5"),
        (["--shift", "PEAKER=nan"], "must be a number"),
        (["--shift", "PEAKER=1e30"], "cannot be shifted that far"),
        (["--set", "enabled=false"], "write GROUP.KEY=VALUE"),
        (["--set", "fast_start.enable=false"], "--set fast_start.enable=false: .*`.*enable`"),
        (["--set", "fast_start.enabled=no"], "TOML value"),
        (["--set", "caps.ceiling=-1"], "caps.ceiling"),
        (["--set", "caps.ceiling=1500", "--set", "caps.ceiling=1600"], "each key once"),
        ([*NO_FAST_START, "--format", "csv"], "written with --out"),
    ],
)
def test_a_comparison_that_makes_no_sense_is_refused_with_its_cause(day, arguments, cause):
    with pytest.raises(InputError, match=cause):
        run("diff", day, *arguments)
