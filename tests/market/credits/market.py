"""A market whose price is known: a large unit with a flat offer is always marginal."""

from tests.market.log import DAY, Log

# At 100 MW an hour costs 600 + 100 x 50 = $5,600.
BLOCK = {
    "curve": [[100, 50]],
    "eco_min_mw": 100,
    "min_run_h": 1,
    "no_load_cost": 600,
    "startup_cost": 1000,
}


def market(schedule="cost", lmp=30, unit=None, day=DAY, first="13:00", dispatch=None, **offer):
    log = Log(day)
    log.register("BASE", online_since="-5 00:00")
    log.offer("BASE", curve=[[1000, lmp]], eco_max_mw=1000)
    log.register(**{"offline_since": "-5 00:00"} | (unit or {}))
    log.offer(schedule=schedule, **BLOCK | offer)
    log.solve(first, dispatch or {"BASE": 500, "A": 100})
    return log


def run(log, start="14:00", stop="15:00"):
    log.read(start, A=100)
    log.read(stop, A=0)
    return log


def credits(log, market="balancing"):
    """Each row's Segment, offer cost, market value and credit."""
    rows = log.replay().rows("credits", market=market)
    return [(row.segment, row.offer_cost, row.market_value, row.credit) for row in rows]


def codes(log):
    return [reason.code for row in log.replay().rows("credits") for reason in row.reasons]
