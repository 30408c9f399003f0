"""The same commitment problem as a mixed-integer programme, for an answer from outside."""

import highspy

from offerstream.events import ScedSolved
from tests.sources.reconstruction.made_up import offer, only, unit


def random_fleet(count, dice, **shared):
    """Block offers, every unit long off."""
    units = []
    for number in range(count):
        high, price = dice.randint(40, 300), dice.uniform(15, 70)
        terms = offer(
            None,
            high,
            low=round(high * dice.uniform(0.2, 0.5)),
            curve=((0.7 * high, price), (high, price * dice.uniform(1, 1.3))),
            no_load_cost=high * dice.uniform(1, 6),
            startup_cost=high * dice.uniform(2, 30),
            min_run_h=dice.randint(1, 6),
            min_down_h=dice.randint(1, 4),
            **shared,
        )
        units.append(unit(f"U{number}", terms, offline_h=99))
    return units


def running_cost(terms, mw):
    (knee, first), (_, second) = terms.curve
    return terms.no_load_cost + first * min(mw, knee) + second * max(mw - knee, 0)


def cost_of_log(events, units):
    total, before = 0.0, {}
    terms = {each.name: each.offers[0] for each in units}
    for case in only(events, ScedSolved):
        for name, mw in case.dispatch_mw.items():
            total += running_cost(terms[name], mw) / 12
            total += terms[name].startup_cost * (name not in before)
        before = case.dispatch_mw
    return total


def least_cost(units, hourly_mw, gap):
    """A bound below the cost of every feasible plan, within `gap` of the best."""
    model = highspy.Highs()
    model.silent()
    model.setOptionValue("mip_rel_gap", gap)
    hours, supply = range(len(hourly_mw)), [0] * len(hourly_mw)
    for each in units:
        terms = each.offers[0]
        (knee, first), (high, second) = terms.curve
        on = [model.addBinary(obj=terms.no_load_cost) for _ in hours]
        start = [model.addVariable(0, 1, obj=terms.startup_cost) for _ in hours]
        stop = [model.addVariable(0, 1) for _ in hours]
        for hour in hours:
            cheap, dear = model.addVariable(obj=first), model.addVariable(obj=second)
            model.addConstrs(
                cheap <= knee * on[hour],
                dear <= (high - knee) * on[hour],
                cheap >= terms.eco_min_mw * on[hour],
                start[hour] - stop[hour] == on[hour] - (on[hour - 1] if hour else 0),
                sum(start[max(hour + 1 - terms.min_run_h, 0) : hour + 1]) <= on[hour],
                sum(stop[max(hour + 1 - terms.min_down_h, 0) : hour + 1]) <= 1 - on[hour],
            )
            supply[hour] = cheap + dear + supply[hour]
    model.addConstrs(total == mw for total, mw in zip(supply, hourly_mw, strict=True))
    model.run()
    assert model.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return model.getInfo().mip_dual_bound
