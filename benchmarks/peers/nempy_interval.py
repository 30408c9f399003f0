"""Has nempy price each market on standard input: one region, energy only, and no constraints."""

import json
import sys
import time
from importlib.metadata import version

import pandas as pd
from nempy.markets import SpotMarket

REGION = "PJM"


def frames(bands, demand_mw):
    """nempy's inputs. A unit with few bands is padded with empty ones, which nempy drops."""
    width = max(map(len, bands.values()))
    padded = [own + [[0.0, own[-1][1]]] * (width - len(own)) for own in bands.values()]
    units = {"unit": list(bands)}
    volumes, prices = (
        {str(band + 1): [float(own[band][part]) for own in padded] for band in range(width)}
        for part in (0, 1)
    )
    return (
        pd.DataFrame(units | {"region": REGION}),
        pd.DataFrame(units | volumes),
        pd.DataFrame(units | prices),
        pd.DataFrame({"region": [REGION], "demand": [float(demand_mw)]}),
    )


def price(units, volumes, prices, demand):
    """The seconds taken, and the price."""
    began = time.perf_counter()
    market = SpotMarket(market_regions=[REGION], unit_info=units)
    market.validate_inputs = False
    market.set_unit_volume_bids(volumes)
    market.set_unit_price_bids(prices)
    market.set_demand_constraints(demand)
    market.dispatch()
    answer = float(market.get_energy_prices()["price"].iloc[0])
    return time.perf_counter() - began, answer


def main():
    markets = json.load(sys.stdin)
    price(*frames(*markets[0]))  # Loads the solver.
    seconds, prices = zip(*(price(*frames(*market)) for market in markets), strict=True)
    print(json.dumps({"version": version("nempy"), "seconds": seconds, "prices": prices}))


if __name__ == "__main__":
    main()
