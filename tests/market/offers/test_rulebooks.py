"""Rulebooks: their sections, a user's own file, and that each value is in use."""

import re
from datetime import date, time
from functools import cache

import pytest

from offerstream.events import InputError
from offerstream.market import Rulebook, load_rulebook
from offerstream.market.rules.loading import SHIPPED, fingerprint
from tests.conftest import ROOT
from tests.market.log import Log
from tests.market.offers.helpers import ACCEPTED, file_costs, offered, reasons, replay, send

KEYS = [
    f"{group}.{key}"
    for group in Rulebook.__struct_fields__
    for key in getattr(getattr(load_rulebook(), group), "__struct_fields__", ())
]


@pytest.fixture
def write(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "mine.toml").write_bytes(text.encode(encoding))
        return tmp_path / "mine.toml"

    return write


@pytest.mark.parametrize("name", SHIPPED)
def test_every_value_has_a_section(name):
    sections = load_rulebook(name).sections
    assert sorted(sections) == sorted(KEYS)
    assert all(sections.values())


def test_a_file_changes_what_it_names_and_keeps_the_rest(write):
    text = 'extends = "hourly-2015"\ncaps.ceiling = 3000\nparameters.matrix.small_ct.min_down_h = 1'
    rules = load_rulebook(write(text))
    row = rules.parameters.matrix["small_ct"]
    assert (rules.name, rules.caps.ceiling, rules.windows.update_deadline_min) == ("mine", 3000, 60)
    assert (row.min_down_h, row.max_weekly_starts) == (1, 14)
    assert load_rulebook("hourly-2015").parameters.matrix["small_ct"].min_down_h == 2


def test_a_files_own_section_is_the_one_that_reasons_cite(write):
    path = write('[windows]\nupdate_deadline_min = { value = 30, section = "Our rule 7" }')
    log = offered()
    in_time, late = (log.update(at, hours=[15], no_load_cost=1) for at in ("13:30", "13:31"))
    assert log.replay(path).verdict(in_time) == ACCEPTED
    assert reasons(log, late, path)[0][:2] == ("past_deadline", "Our rule 7")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_is_read(write, encoding):
    path = write("[windows]\r\nday_ahead_closes = 11:00:00\r\n", encoding)
    assert load_rulebook(path).windows.day_ahead_closes == time(11)


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("[caps]\nceilling = 1", "unknown key `caps.ceilling` (did you mean `caps.ceiling`?)"),
        ("[caps]\nx = 1\n[y]", "unknown key `caps.x`; unknown key `y`"),
        ("ceiling = 1", "unknown key `ceiling` (did you mean `caps.ceiling`?)"),
        ('[caps]\nextends = "soak-2020"', "unknown key `caps.extends`"),
        ("[sections]", "unknown key `sections`"),
        ("caps.ceiling = { value = 1, source = 2 }", "unknown key `caps.ceiling.source`"),
        ("parameters.matrix.small_ct.colour = 1", "colour"),
        ("parameters.matrix.tiny_ct.min_down_h = 1", "tiny_ct"),
        ("", "the file sets nothing"),
        ("caps = 1", "`caps` must be a table"),
        ('extends = "other.toml"', "`extends` must be one of soak-2020"),
        ('caps.ceiling = "high"', "`caps.ceiling`"),
        ("caps.ceiling = nan", "`caps.ceiling`"),
        ("caps.ceiling = 999", "`verification_threshold` is above `ceiling`"),
        ("soak.deviation_low = 2", "`deviation_low` is above `deviation_high`"),
        ("windows.rebidding_opens = 15:00:00", "must be in order"),
        ('windows.updates_open = "6 pm"', "must be a time of day, such as 10:30:00"),
        ('windows.updates_open = "18:30:00Z"', "take no offset"),
        ('credits.max_gen_notice = "11:00:00Z"', "take no offset"),
        ("[caps]\nceiling =", "not valid TOML"),
        pytest.param("x = " + "[" * 5000, "nested too deeply", id="deep"),
        pytest.param("#" * (2**20 + 1), "over the limit", id="large"),
    ],
)
def test_a_fault_in_a_file_is_named(write, text, says):
    with pytest.raises(InputError, match=f"mine.toml: .*{re.escape(says)}"):
        load_rulebook(write(text))


def test_an_unknown_name_is_told_the_shipped_ones():
    with pytest.raises(InputError, match="soak-2020, hourly-2015, fast-start-2021"):
        load_rulebook("soak")


def test_the_fingerprint_follows_the_values_and_not_the_name(write):
    assert fingerprint(load_rulebook(write('name = "ours"'))) == fingerprint(load_rulebook())
    assert len({fingerprint(load_rulebook(name)) for name in SHIPPED}) == len(SHIPPED)


def generator():
    """A unit that runs into each window and lock."""
    log = Log(date(2026, 10, 1))
    log.register(startup_basis="price", capacity_mw=100, unit_class="small_ct")
    log.offer(notification_h=25)
    log.offer(schedule="cost", min_down_h=2)
    send(log, "startup_basis_elected", "-1 10:50", basis="price")
    log.commit_day_ahead(start="10:00", end="12:00")
    for at in ("-1 10:20", "-1 13:40", "-1 14:10", "-1 18:40", "-1 22:50"):
        log.update(at, schedule="cost", no_load_cost=len(log.lines))
    log.update("-1 09:30", day=date(2026, 10, 7), curve=[[50, 20], [100, 31]])
    locked = {"min_run_h": 1, "max_run_h": 5, "available": False, "startup_cost": 1}
    log.update("05:00", hours=[12], curve=[[60, 99]], cost_estimate=[[100, 15]], **locked)
    return log


def dear():
    """Offers and bids near each limit on price or size."""
    log = Log()
    kinds = ["steam", "economic_load_response", "emergency_load_response", "pumped_storage"]
    for name, kind in zip("ABCD", kinds, strict=True):
        log.register(name, kind)
        log.offer(name, curve=[[1, 5], [100, 2500]], min_run_h=2)
    file_costs(log, hub_fuel_price=100, heat_input=[[100, 1000]])
    log.offer(schedule="cost", curve=[[100, 1300]], soak={"cost": 1001, "profile_mwh": [1]})
    log.commit_day_ahead("D", end="+2 00:00")
    offers = {"capability_price": 101, "performance_price": 0, "mileage": 0, "cost_adder": 13}
    send(log, "regulation_offered", "-1 09:00", mw=1, **offers)
    send(log, "synchronized_reserve_offered", "-1 09:00", mw=1, price=8)
    path = {"participant": "T", "source": "West", "sink": "East"}
    log.add("up_to_congestion_bid", "-1 09:00", day=log.day, mw=1, price=51, **path)
    return log


def peaker():
    """A flexible fast-start unit, and a wind farm that offers less than its capacity."""
    log = Log()
    log.register(kind="combustion_turbine", offline_since="-9 00:00")
    log.offer(min_run_h=1, startup_h=1, startup_cost=100)
    log.register("W", "wind", capacity_mw=200)
    log.offer("W")
    log.commit("13:00", "14:00")
    log.read("14:00", A=100)
    log.solve("14:05", {"A": 100})
    return log


@cache
def by_default(scenario):
    return replay(scenario()).tables


CHANGES = {
    generator: {
        "windows.day_ahead_closes": time(10),
        "windows.rebidding_opens": time(13, 45),
        "windows.rebidding_closes": time(14),
        "windows.updates_open": time(19),
        "windows.update_deadline_min": 75,
        "windows.enrolment_months": [1, 7],
        "windows.enrolment_closes": time(10),
        "locks.reject_raised_price": False,
        "locks.rebid_when_committed": False,
        "locks.curve_mw": False,
        "locks.min_run": False,
        "locks.max_run": False,
        "locks.availability": False,
        "locks.price_based_costs": False,
        "locks.cost_update_margin": 50,
        "locks.long_lead_h": 25,
        "locks.binding_days": 6,
        "parameters.matrix": {"small_ct": {"min_down_h": 1}},
    },
    dear: {
        "form.max_points": 1,
        "form.load_response_max_points": 1,
        "form.load_response_step_mw": 2,
        "form.max_duration_h": 1,
        "form.max_commitment_days": 1,
        "form.max_schedules": 1,
        "caps.verification_threshold": 1300,
        "caps.ceiling": 2500,
        "caps.fuel_margin": 0.2,
        "caps.adder_fraction": 0.2,
        "caps.economic_load_response": 1100,
        "caps.economic_load_response_ceiling": 1900,
        "caps.emergency_load_response": [[30, 1900]],
        "caps.pumped_storage": 5,
        "soak.enabled": False,
        "other_bids.min_mw": 2,
        "other_bids.regulation_max_price": 101,
        "other_bids.regulation_max_adder": 13,
        "other_bids.synchronized_reserve_margin": 8,
        "other_bids.up_to_congestion_max_spread": 51,
    },
    peaker: {
        "fast_start.enabled": False,
        "fast_start.max_start_h": 0.5,
        "fast_start.max_min_run_h": 0.5,
        "fast_start.capable_kinds": [],
        "parameters.flexible_start_h": 0.5,
        "parameters.flexible_min_run_h": 0.5,
        "parameters.varying_capacity_kinds": [],
    },
}


@pytest.mark.parametrize(
    ("scenario", "name"), [(scenario, name) for scenario in CHANGES for name in CHANGES[scenario]]
)
def test_changing_an_offer_rule_changes_the_results(scenario, name):
    group, key = name.split(".")
    changed = replay(scenario(), {group: {key: CHANGES[scenario][name]}})
    assert changed.tables != by_default(scenario)


def test_every_other_value_is_read_by_the_market():
    files = (path for path in (ROOT / "market").rglob("*.py") if path.parent.name != "rules")
    attributes = {
        name for path in files for name in re.findall(r"\.(\w+)", path.read_text("utf-8"))
    }
    others = set(KEYS).difference(*CHANGES.values())
    assert {name for name in others if name.split(".")[1] not in attributes} == set()
