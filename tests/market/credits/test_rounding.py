from decimal import ROUND_HALF_UP, Decimal
from random import Random

from tests.market.log import Log


def test_a_days_sum_that_is_exactly_half_a_cent_rounds_up():
    random, log = Random(1), Log()
    prices = {f"U{n}": Decimal(random.randrange(10_000, 99_000)) / 100 for n in range(20)}
    no_load = Decimal("600.000625")  # Over 24 hours it ends in half a cent.
    for name, price in prices.items():
        log.register(name, online_since="-5 00:00")
        log.offer(name, curve=[[977, float(price)]], eco_max_mw=977, no_load_cost=float(no_load))
        log.commit_day_ahead(name)
    log.read("-1 23:00", **dict.fromkeys(prices, 977))
    log.solve("00:05", dict.fromkeys(prices, 977))
    log.tick("+1 00:00")
    costs = {row.resource: row.offer_cost for row in log.replay().rows("credits")}
    exact = {name: 24 * (no_load + 977 * price) for name, price in prices.items()}
    assert costs == {k: float(v.quantize(Decimal("0.01"), ROUND_HALF_UP)) for k, v in exact.items()}
