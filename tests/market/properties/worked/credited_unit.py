"""The unit of the credit examples. At 100 MW it costs $5,600 an hour, and its start $1,000."""

from datetime import date

from tests.market.properties.worked.market import Market, flat

OFFER = {"schedule": "cost", "curve": flat(50), "eco_min_mw": 20, "min_run_h": 1}
COSTS = {"no_load_cost": 600, "startup_cost": 1000}
SOAK = {"time_h": 1, "cost": 70, "profile_mwh": [40]}


BATTERY = {"curve": [[0, 18], [50, 60]], "eco_min_mw": -50, "eco_max_mw": 50}
CURTAILMENT = {"curve": flat(200, 10), "eco_max_mw": 10, "shutdown_cost": 500, "min_down_h": 1}


def unit(day=date(2026, 7, 15), **changes):
    return Market(day).idle(**OFFER | COSTS | changes)


def follow(log, steps, lmp=30):
    for start, mw in steps.items():
        log.follow(start, mw, lmp)
    return log
