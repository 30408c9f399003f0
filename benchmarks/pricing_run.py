"""Times the pricing run beside a bare, cold HiGHS solve of the same programme.

    python benchmarks/pricing_run.py [--resources N] [--repeats N]

The bare solve is handed its matrix ready-made, and is timed from a new HiGHS instance to the
optimum, with HiGHS's defaults and with the run's own options. The run is timed from its inputs to
its records. Exits 1 if it takes more than 3 times the quicker bare solve. Sloped curves make the
programme quadratic; a linear one with each slope at its mean price is timed too, for scale.
"""

import argparse
import random
import sys
import time
from datetime import UTC, datetime
from functools import partial

import highspy
import numpy as np

from offerstream.events import Constraint, ReserveRequirement
from offerstream.market import load_rulebook
from offerstream.market.pricing.fleet import Fleet
from offerstream.market.pricing.inputs import Conditions, Supply
from offerstream.market.pricing.network import Monitor
from offerstream.market.pricing.programme import build_programme
from offerstream.market.pricing.reserve_demand import PRODUCTS, ReserveDemand
from offerstream.market.pricing.reserve_offers import reserve_offers
from offerstream.market.pricing.run import price_interval
from offerstream.market.pricing.solver import OPTIONS

TARGET = datetime(2026, 7, 15, 16, tzinfo=UTC)
RULES = load_rulebook("soak-2020")
ALLOWED_RATIO = 3.0
DISPATCH_PRICE = 40.0
# HiGHS's quadratic solver is stopped here, so its time may be less than a solve would take.
BARE_LIMIT_S = 5.0


def make_supply(rng, name, sloped):
    """One to five segments, dispatched as if there were no network. A third offer reserve."""
    offer, segments, into_mw, dispatch_price = rng.uniform(5, 60), [], 0.0, None
    for _ in range(rng.randint(1, 5)):
        width_mw, rise = rng.uniform(5, 60), rng.uniform(0.5, 6)
        segments.append((width_mw, offer, offer + rise if sloped else offer))
        share = (DISPATCH_PRICE - offer) / rise if sloped else float(offer < DISPATCH_PRICE)
        into_mw += width_mw * min(max(share, 0.0), 1.0)
        dispatch_price = DISPATCH_PRICE if 0 < share < 1 else dispatch_price
        offer += rise
    low_mw = rng.uniform(0, 100)
    return Supply(
        resource=name,
        schedule="price",
        bus=name,
        reserve_zone=None,
        dispatch_mw=low_mw + into_mw,
        low_mw=low_mw,
        segments=tuple(segments),
        dispatch_price=dispatch_price,
        eco_max_mw=low_mw + sum(width_mw for width_mw, _, _ in segments),
        reserve_max_mw=rng.uniform(5, 30) if rng.random() < 1 / 3 else 0.0,
        reserve_price=rng.uniform(0, 7.5),
    )


def make_case(resources, sloped):
    """Losses at every bus, 10 overloaded constraints that touch every bus, and 3 products."""
    rng = random.Random(1)
    buses = [f"G{number:05}" for number in range(resources)]
    supplies = [make_supply(rng, bus, sloped) for bus in buses]
    constraints = [
        Constraint(
            f"L{number}",
            flow_mw=1000 + rng.uniform(0.02, 0.2) * resources,
            limit_mw=1000,
            dfax={bus: rng.uniform(-0.3, 0.3) for bus in buses},
        )
        for number in range(10)
    ]
    offered_mw = sum(each.reserve_max_mw for each in supplies)
    reserves = [
        ReserveRequirement(product, share * offered_mw)
        for product, share in zip(PRODUCTS, (0.3, 0.45, 0.6), strict=True)
    ]
    losses = {bus: rng.uniform(-0.04, 0.04) for bus in buses}
    return supplies, buses, Conditions("case", False, losses, (*constraints,), (*reserves,), ())


def bare_model(supplies, buses, conditions, flattened=False):
    """The run's own programme, with slopes as the quadratic terms that they are."""
    places = {bus: place for place, bus in enumerate(buses)}
    fleet, demand = Fleet.of(supplies, places), ReserveDemand(conditions, RULES.pricing)
    network = Monitor(conditions, fleet, places).network()
    offers = reserve_offers(supplies, (), demand)
    programme = build_programme(fleet, network, demand, offers, RULES.pricing)
    curves, model = programme.curves, highspy.HighsModel()
    lp, matrix = model.lp_, programme.columns(curves.owner)
    lp.num_col_, lp.num_row_ = (
        len(curves.owner),
        len(programme.required) + len(programme.shared.limit_mw),
    )
    lp.col_cost_, lp.col_upper_ = curves.price, curves.width_mw
    lp.col_lower_ = np.zeros(lp.num_col_)
    lp.row_lower_ = np.append(programme.required, np.full(len(programme.shared.limit_mw), -np.inf))
    lp.row_upper_ = np.append(programme.required, programme.shared.limit_mw)
    lp.a_matrix_.start_ = np.append(matrix.start, len(matrix.value))
    lp.a_matrix_.index_, lp.a_matrix_.value_ = matrix.row, matrix.value
    if flattened:
        lp.col_cost_ = curves.price + curves.slope * curves.width_mw / 2
    elif len(sloped := np.flatnonzero(curves.slope)):
        hessian = model.hessian_
        hessian.dim_, hessian.start_ = lp.num_col_, np.append(0, np.cumsum(curves.slope > 0))
        hessian.index_, hessian.value_ = sloped, curves.slope[sloped]
    return model


def bare_solve(model, options):
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "time_limit": BARE_LIMIT_S, **options}.items():
        highs.setOptionValue(name, value)
    highs.passModel(model)
    highs.run()
    return highs


def side_by_side(jobs, repeats):
    """Each job's least time in ms, and its answer. They take turns, so noise falls on all."""
    times_ms, answers = {}, {}
    for _ in range(repeats):
        for label, job in jobs.items():
            least_ms = times_ms.get(label, float("inf"))
            if label not in times_ms or least_ms < 1000 * BARE_LIMIT_S:
                began = time.perf_counter()
                answers[label] = job()
                times_ms[label] = min(least_ms, 1000 * (time.perf_counter() - began))
    return times_ms, answers


def compare(resources, repeats, sloped):
    case = make_case(resources, sloped)
    model = bare_model(*case)
    tuned = {name: value for name, value in OPTIONS.items() if not (sloped and name == "solver")}
    bare = {
        "bare, defaults": partial(bare_solve, model, {}),
        "bare, the run's options": partial(bare_solve, model, tuned),
    }
    jobs = {"run": partial(price_interval, TARGET, *case, RULES), **bare}
    if sloped:
        jobs["bare, slopes flattened"] = partial(bare_solve, bare_model(*case, True), OPTIONS)
    times_ms, answers = side_by_side(jobs, repeats)
    run_ms, interval = times_ms.pop("run"), answers["run"].interval
    if interval.fallback:
        sys.exit(f"the run fell back: {interval.fallback}")
    binding = sum(map(bool, interval.shadow_prices.values()))
    print(f"{'sloped' if sloped else 'block'} curves: {model.lp_.num_col_} columns,", end=" ")
    print(f"{model.lp_.num_row_} rows, {binding} constraints bind")
    print(f"  {'pricing run':<24}{run_ms:9.1f} ms  energy price {interval.energy_price:.2f}")
    for label, ms in times_ms.items():
        highs = answers[label]
        answer = highs.modelStatusToString(highs.getModelStatus())
        if answer == "Optimal":
            answer = f"energy price {highs.getSolution().row_dual[0]:.2f}"
        print(f"  {label:<24}{ms:9.1f} ms  {answer}  ratio {run_ms / ms:.2f}")
    return run_ms / min(times_ms[label] for label in bare)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--resources", type=int, default=1200)
    parser.add_argument("--repeats", type=int, default=20)
    options = parser.parse_args()
    ratios = [compare(options.resources, options.repeats, sloped) for sloped in (False, True)]
    return int(max(ratios) > ALLOWED_RATIO)


if __name__ == "__main__":
    sys.exit(main())
