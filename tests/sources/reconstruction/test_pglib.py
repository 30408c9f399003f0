import gzip
import json
from datetime import UTC, datetime

import pytest

from offerstream.events import ByTemperature, InputError, ResourceRegistered, ScedSolved
from offerstream.market import load_rulebook
from offerstream.market.offers.curve import area
from offerstream.replay.logs import read_logs
from offerstream.sources.importers.pglib import read_case
from tests.sources.reconstruction.commands import offerstream
from tests.sources.reconstruction.made_up import DAY, LONG_DAY, SHORT_DAY, made, only

RULES = load_rulebook("soak-2020")


def points(*pairs):
    return [{"mw": mw, "cost": cost} for mw, cost in pairs]


def thermal(**changes):
    return {
        "must_run": 0,
        "power_output_minimum": 50,
        "power_output_maximum": 200,
        "ramp_up_limit": 600,
        "ramp_down_limit": 900,
        "time_up_minimum": 4,
        "time_down_minimum": 2,
        "unit_on_t0": 1,
        "time_up_t0": 6,
        "time_down_t0": 0,
        "startup": [{"lag": 2, "cost": 500}, {"lag": 10, "cost": 900}],
        "piecewise_production": points((50, 1300), (100, 2300), (200, 5300)),
    } | changes


def case(steam=None, **changes):
    wind = {"power_output_minimum": [0] * 48, "power_output_maximum": list(range(48))}
    return {
        "time_periods": 48,
        "demand": [120 + hour for hour in range(48)],
        "reserves": [5] * 48,
        "thermal_generators": {"Müller 1": thermal(**steam or {})},
        "renewable_generators": {"Ridge_WIND": wind},
    } | changes


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "case.json"
        path.write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
        return path

    return save


def units_of(path):
    [day], _ = read_case(path, DAY, 1, RULES)
    return day.units


def test_a_thermal_generator_becomes_a_cost_based_offer(saved):
    steam, wind = units_of(saved(case()))
    offer = steam.offers[0]
    assert (offer.basis, offer.curve, offer.no_load_cost) == ("cost", ((100, 20), (200, 30)), 300)
    assert (offer.eco_min_mw, offer.eco_max_mw, offer.ramp_mw_per_min) == (50, 200, 10)
    assert (offer.min_run_h, offer.min_down_h) == (4, 2)
    assert offer.startup_cost == ByTemperature(500, 900, 900)
    assert (steam.hot_to_warm_h, steam.hot_to_cold_h) == (10, 10)
    assert (wind.kind, [each.eco_max_mw for each in wind.offers]) == ("wind", list(range(24)))


@pytest.mark.parametrize(
    ("production", "curve"),
    [
        # $20/MWh down to 0 MW would need a no-load cost of -$600.
        (points((50, 400), (200, 3400)), ((50, 8), (200, 20))),
        (points((50, 400)), ((50, 8),)),
        (points((50, 400), (50, 400)), ((50, 8),)),
    ],
)
def test_the_minimum_takes_a_block_of_its_own_where_no_load_cost_cannot_cover_it(
    saved, production, curve
):
    steam = {"piecewise_production": production, "power_output_maximum": production[-1]["mw"]}
    offer = units_of(saved(case(steam)))[0].offers[0]
    assert (offer.curve, offer.no_load_cost) == (curve, 0)


def test_a_curve_may_miss_its_limits_by_rounding(saved):
    steam = {"power_output_minimum": 49.95, "power_output_maximum": 200.05}
    offer = units_of(saved(case(steam)))[0].offers[0]
    assert (offer.curve, offer.eco_max_mw) == (((100, 20), (200, 30)), 200.05)


@pytest.mark.parametrize(
    ("key", "slip"), [("renewable_generators", "renewables"), ("reserves", "Reserve")]
)
def test_a_misspelled_key_is_refused_with_the_one_that_was_meant(saved, key, slip):
    content = case()
    content[slip] = content.pop(key)
    with pytest.raises(InputError, match=f"'{slip}' is not a key.*did you mean `{key}`"):
        units_of(saved(content))


def test_labels_and_the_formats_unused_keys_change_nothing(saved):
    plain = units_of(saved(case()))
    steam = {"name": "M", "power_output_t0": 60, "ramp_startup_limit": 5, "ramp_shutdown_limit": 5}
    assert units_of(saved(case(steam, comment="made up"))) == plain


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("Windsor_hydro", "hydro"),
        ("AggregateWind", "wind"),
        ("309_WIND_1", "wind"),
        ("wind2", "wind"),
        ("118_RTPV_3", "solar"),
        ("PVPlant", "solar"),
        ("Swindon", "other"),
        ("Hydrogen 1", "other"),
        ("Wind River Hydro", "other"),
    ],
)
def test_a_renewable_takes_its_kind_from_the_whole_words_of_its_name(saved, name, kind):
    [unit] = case()["renewable_generators"].values()
    path = saved(case(thermal_generators={}, renewable_generators={name: unit}))
    assert units_of(path)[0].kind == kind


def test_the_order_of_keys_does_not_choose_between_equal_units(saved):
    # The load of 80 MW has room for only one minimum of 50 MW.
    twin, logs = thermal(unit_on_t0=0, time_up_t0=0, time_down_t0=9), []
    for names in ("AB", "BA"):
        twins = dict.fromkeys(names, twin)
        path = saved(case(demand=[80] * 48, thermal_generators=twins, renewable_generators={}))
        logs.append(made(*read_case(path, DAY, 1, RULES)[0])[0])
    assert logs[0] == logs[1]
    assert list(only(logs[0], ScedSolved)[100].dispatch_mw.values()) == [80]


def test_the_state_at_the_start_of_the_case_is_registered(saved):
    days, _ = read_case(saved(case()), DAY, 1, RULES)
    steam, _ = only(made(*days)[0], ResourceRegistered)
    assert steam.online_since == datetime(2026, 7, 14, 22, tzinfo=UTC)


@pytest.mark.parametrize(
    ("day", "days", "left"), [(DAY, 1, 24), (DAY, 2, 0), (SHORT_DAY, 2, 1), (LONG_DAY, 1, 23)]
)
def test_each_day_takes_as_many_of_the_cases_hours_as_it_has(saved, day, days, left):
    taken, unused_h = read_case(saved(case()), day, days, RULES)
    assert [mw for each in taken for mw in each.load_mw] == list(range(120, 168 - left))
    assert unused_h == left


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_a_case_reads_the_same_however_it_was_saved(saved, encoding):
    plain, text = units_of(saved(case())), json.dumps(case(), ensure_ascii=False)
    assert units_of(saved(text.encode(encoding))) == plain
    assert units_of(saved(gzip.compress(text.encode(encoding)))) == plain


def test_a_whole_number_may_have_a_decimal_point(saved):
    plain = units_of(saved(case()))
    assert units_of(saved(case({"unit_on_t0": 1.0}, time_periods=48.0))) == plain


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "not a pglib-uc case"),
        (b'{"demand": [1,\n2', "line 2"),
        (b"[]", "the case must be an object, not a list"),
        (b"[" * 100_000, "nested"),
        (json.dumps(case(), ensure_ascii=False).encode("cp1252"), "not UTF-8"),
        (b'{"thermal_generators": {"A": {}, "A": {}}}', "'A' appears twice"),
        (case(thermal_generators={"\ud800": thermal()}), "not UTF-8"),
        ({"time_periods": 48}, "lacks the required field `demand`"),
        (case(demand=[100] * 47), "`demand` has 47 values"),
        (case(demand=[float("nan")] * 48), r"`demand\[0\]` is NaN, and a finite number"),
        (case(reserves=[5, "nan"] * 24), r"`reserves\[1\]` is NaN"),
        (case(time_periods=float("inf")), "`time_periods` is Infinity"),
        (case({"startup": [{"lag": 1, "cost": float("nan")}]}), r"1': `startup\[0\].cost` is NaN"),
        (case(demand=[-1] * 48), r"`demand\[0\]` must be at least 0"),
        (case(time_period_minutes=15), "'time_period_minutes' is not a key.*remove it"),
        (case({"shutdown_cost": 90}), "generator 'Müller 1': 'shutdown_cost' is not a key"),
        (case({"startup": [{"lag": 1, "cost": 5, "fuel": 2}]}), "unknown field `fuel`"),
        (case({"power_output_maximum": 201}), "ends at 200 MW, short of .*, 201"),
        (case({"power_output_minimum": 20}), "begins at 50 MW, above .*, 20"),
        (case(time_periods=12, demand=[9] * 12, reserves=None), "has 12 hours, and it takes 24"),
        (case(thermal_generators={}, renewable_generators={}), "no generators"),
        (case(thermal_generators={"Ridge_WIND": thermal()}), "both a thermal and a renewable"),
        (case({"ramp_up_limit": "fast"}), "generator 'Müller 1'.*ramp_up_limit"),
        (case({"power_output_minimum": 300}), "above `power_output_maximum`"),
        (case({"piecewise_production": points((50, 0), (40, 9))}), "must rise"),
        (case({"piecewise_production": points((0, 0), (50, 90), (200, 99))}), "convex at 50 MW"),
        (case({"piecewise_production": points(*((n, n * n) for n in range(30)))}), "29 segments"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_case_is_refused_with_the_file_and_the_cause(saved, content, cause):
    with pytest.raises(InputError, match=f"case.json: .*{cause}"):
        units_of(saved(content))


def test_the_command_says_what_is_reconstructed_and_what_is_left_out(saved, tmp_path):
    log = tmp_path / "day.jsonl"
    done = offerstream("import", "pglib", saved(case()), "--day", DAY, "--out", log)
    assert (done.returncode, done.stderr) == (0, "")
    assert "From the source: 25 offer_submitted\nReconstructed, not real: " in done.stdout
    assert "last 24 hours are not in the log" in done.stdout
    assert len(only(read_logs([log]), ScedSolved)) == 288


def test_the_command_reports_a_shortfall(saved, tmp_path):
    path = saved(case(demand=[500] * 48))
    done = offerstream("import", "pglib", path, "--day", DAY, "--out", tmp_path / "day.jsonl")
    assert "fell short of the load in 288 intervals, by up to 300.0 MW" in done.stderr


def test_the_command_writes_nothing_for_a_bad_case(saved, tmp_path):
    log = tmp_path / "day.jsonl"
    done = offerstream("import", "pglib", saved(case()), "--day", DAY, "--days", 3, "--out", log)
    assert (done.returncode, log.exists()) == (2, False)
    assert done.stderr.endswith("it takes 72 to reach the end of 2026-07-17\n")


@pytest.mark.parametrize("name", ["2015-01-01_lw", "2015-04-01_hw"])
def test_the_offers_cost_what_the_published_case_does_at_every_point(shared, name):
    path = shared / "data" / "pglib-uc" / f"{name}.json"
    offers = {each.name: each.offers[0] for each in units_of(path)}
    for generator, published in json.loads(path.read_text())["thermal_generators"].items():
        offer = offers[generator]
        for point in published["piecewise_production"]:
            cost = offer.no_load_cost + area(offer.curve, offer.sloped, point["mw"])
            assert cost == pytest.approx(point["cost"], abs=0.005), generator
