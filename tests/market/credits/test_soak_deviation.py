"""A price-based soak must make 90% to 110% of its profile (Manual 11 2.3.3.2)."""

import pytest

from tests.market.log import Log


def soaking(mw, basis="price", cost_profile=(10, 10), closes="13:32"):
    """A soak of two hours, whose profile has 40 MWh."""
    log = Log()
    log.register(startup_basis=basis, offline_since="-5 00:00")
    for schedule, profile in (("price", (15, 25)), ("cost", cost_profile)):
        log.offer(schedule=schedule, soak={"time_h": 2, "cost": 5, "profile_mwh": profile})
    log.read(closes, A=mw)
    return log


@pytest.mark.parametrize(
    ("mw", "deviates"), [(17.99, True), (18, False), (22, False), (22.01, True)]
)
def test_the_band_includes_its_edges(mw, deviates):
    log = soaking(mw)
    log.tick("18:00")
    assert log.replay().notices() == deviates * ["soak_deviation"]


@pytest.mark.parametrize("fields", [{"basis": "cost"}, {"cost_profile": (15, 25)}])
def test_a_cost_based_soak_or_profile_counts_as_following_dispatch(fields):
    log = soaking(5, **fields)
    log.tick("18:00")
    assert log.replay().notices() == []


@pytest.mark.parametrize("opens", ["14:00", "14:10"])
def test_a_soak_that_is_cut_short_is_judged_on_what_it_made(opens):
    log = soaking(20)
    log.read(opens, A=0)
    log.tick("18:00")
    assert log.replay().notices() == ["min_run_broken", "soak_deviation"]


def test_a_soak_is_not_judged_before_its_last_interval_is_metered():
    log = soaking(18)
    log.tick("15:33")
    assert log.replay().notices() == []
