"""The unit of the bidding examples. It has run for days, and offers $30."""

from datetime import timedelta

from tests.market.log import DAY
from tests.market.properties.worked.market import Market, flat

NEXT_DAY = DAY + timedelta(days=1)


def unit(**offer):
    return Market().running(**{"curve": flat(30), **offer})


def price_at(log, target, rules="soak-2020"):
    log.solve(target, {"A": 80})
    return log.run(rules).at(target).price
