"""Congestion and losses, worked by hand."""

from msgspec.structs import replace

from tests.market.pricing.builders import RULES, line, lmps, marginals, parts, price, unit

CHEAP, DEAR = (400, 10), (400, 40)


def test_a_binding_constraint_has_a_marginal_resource_on_each_side():
    # 10 = e - 0.4 s and 40 = e + 0.2 s, so the shadow price s is 50 and the energy price e is 30.
    limit = line(200, 200, A=0.4, B=-0.2, TOWN=0.1)
    priced = price(unit("A", 250, CHEAP), unit("B", 50, DEAR), constraints=[limit])
    assert marginals(priced) == [("A", 10), ("B", 40)]
    assert priced.interval.marginal.resource == "B"
    assert priced.interval.shadow_prices == {"LINE": 50}
    assert parts(priced, "TOWN") == (25, 30, -5, 0)


def test_a_constraint_with_room_costs_nothing():
    limit = line(200, 231, A=0.4, B=-0.2)
    priced = price(unit("A", 250, CHEAP), unit("B", 50, DEAR), constraints=[limit])
    assert (priced.interval.shadow_prices, lmps(priced)) == ({"LINE": 0}, {"A": 10, "B": 10})


def test_slopes_move_to_relieve_an_overload():
    # 10 MW too many flow, so 20 MW move from A, now at 80 MW, to B, now at 40.
    fleet = unit("A", 100, (200, 10, 30)), unit("B", 20, (100, 30, 80))
    priced = price(*fleet, constraints=[line(110, 100, A=0.5)])
    assert lmps(priced) == {"A": 18, "B": 50}
    assert priced.interval.shadow_prices == {"LINE": 64}


def test_a_violated_constraint_is_priced_at_its_penalty():
    for penalty, shadow_price in ((None, 2000), (500, 500), (0, 0)):
        limit = line(110, 100, penalty=penalty, A=0.1)
        priced = price(unit("A", 250, CHEAP), constraints=[limit])
        assert priced.interval.shadow_prices == {"LINE": shadow_price}
        assert parts(priced, "A") == (10, 10 + shadow_price / 10, -shadow_price / 10, 0)


def test_relief_that_costs_more_than_the_penalty_is_not_bought():
    limit = line(110, 100, A=0.01)
    priced = price(unit("A", 250, CHEAP), unit("B", 0, DEAR), constraints=[limit])
    assert (marginals(priced), lmps(priced)) == ([("A", 10)], {"A": 10, "B": 30})


def test_losses_change_the_merit_order():
    # Delivered, A costs 20 / 0.9 = 22.22 and B costs 21 / 1.05 = 20.
    fleet = unit("A", 50, (100, 20)), unit("B", 10, (100, 21))
    priced = price(*fleet, losses={"A": 0.1, "B": -0.05})
    assert marginals(priced) == [("B", 21)]
    assert parts(priced, "A") == (18, 20, 0, -2)


def test_the_lmp_and_each_part_are_rounded_once():
    # The energy price is 20 / 0.95 = 21.0526 and the loss 1.0526, so the LMP is 22.1053.
    priced = price(unit("A", 5, (10, 20)), losses={"A": 0.05, "TOWN": -0.05})
    assert parts(priced, "TOWN") == (22.11, 21.05, 0, 1.05)


def test_with_no_mw_left_the_dearest_in_use_is_marginal_whoever_sets_the_price():
    fleet = unit("A", 100, (100, 49)), unit("B", 100, (100, 50))
    lossy = price(*fleet, losses={"A": 0.05}).interval
    assert (lossy.marginal.resource, lossy.marginal.price, lossy.energy_price) == ("B", 50, 51.58)
    violated = price(*fleet, constraints=[line(60, 50, A=0.5)]).interval
    assert (violated.marginal.resource, violated.marginal.price) == ("B", 50)


def test_a_line_just_at_its_limit_prices_the_next_mw_at_each_bus():
    # B is idle, and any shadow price from 0 to 50 supports that. Load at B needs B; load at FAR
    # relieves the line, so A serves it at 10, not at the -5 that a shadow price of 50 would give.
    limit = line(200, 200, A=0.4, B=-0.2, FAR=0.7)
    priced = price(unit("A", 250, CHEAP), unit("B", 0, DEAR), constraints=[limit])
    assert lmps(priced) == {"A": 10, "B": 40, "FAR": 10}
    assert parts(priced, "FAR") == (10, 30, -20, 0)
    assert priced.interval.shadow_prices == {"LINE": 50}
    assert marginals(priced) == [("A", 10), ("B", 40)]


def test_a_limit_that_no_next_mw_would_strain_has_no_shadow_price():
    limits = [line(200, 200, A=-0.4), line(0, 0, name="UNUSED")]
    priced = price(unit("A", 250, CHEAP), constraints=limits)
    assert priced.interval.shadow_prices == {"LINE": 0, "UNUSED": 0}


def test_twin_constraints_are_not_charged_twice():
    limits = [line(200, 200, name=name, A=0.4, B=-0.2) for name in ("ONE", "TWO")]
    priced = price(unit("A", 250, CHEAP), unit("B", 50, DEAR), constraints=limits)
    assert sum(priced.interval.shadow_prices.values()) == 50


def test_equal_offers_behind_a_constraint_go_by_name():
    fleet = [unit(name, mw, (100, 10), bus="WEST") for name, mw in (("A", 0), ("B", 50), ("C", 80))]
    priced = price(*fleet, unit("D", 50, DEAR), constraints=[line(90, 90, WEST=0.5)])
    assert marginals(priced) == [("B", 10), ("D", 40)]


def test_the_cap_lowers_the_energy_price_and_its_losses_but_not_congestion():
    # Uncapped, the energy price is 10 + 0.9 x 5,000 = 4,510.
    limit = line(110, 100, penalty=5000, A=0.9)
    priced = price(unit("A", 250, CHEAP), constraints=[limit], losses={"TOWN": -0.01})
    assert parts(priced, "TOWN") == (3737, 3700, 0, 37)
    assert parts(priced, "A") == (-800, 3700, -4500, 0)


def test_a_rulebook_s_cap_holds_in_the_merit_order_too():
    rules = replace(RULES, pricing=replace(RULES.pricing, energy_price_cap=25.0))
    priced = price(unit("B", 50, DEAR), rules=rules)
    assert (priced.interval.energy_price, marginals(priced)) == (25, [("B", 40)])
