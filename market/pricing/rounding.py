"""Rounds the pricing run's results for publication, half away from zero."""

from math import copysign

from offerstream.market.amounts import cents

# A price on a slope carries the solver's error, and that of any MW within tolerance. One that is
# this close to half a cent is on it.
_PRICE_ERROR = 5e-7


def price_in_cents(price: float) -> float:
    return cents(price + copysign(_PRICE_ERROR, price))


def millionths(amount: float) -> float:
    """MW and shares have six decimals, which is as fine as the tolerance for MW."""
    return round(amount + copysign(2e-8, amount), 6) + 0.0
