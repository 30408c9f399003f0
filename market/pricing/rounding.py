"""Rounds the pricing run's results for publication, half away from zero."""

from math import copysign

from offerstream.market.amounts import cents

# Results carry the solver's error, and that of any MW within tolerance. A result that is this close
# to a half is on it. The first two are amounts, and the third is a fraction of the share.
_PRICE_ERROR, _MW_ERROR, _SHARE_ERROR = 5e-7, 2e-8, 1e-9
# A smaller share is the solver's error.
SMALLEST_SHARE = 5e-7


def price_in_cents(price: float) -> float:
    return cents(price + copysign(_PRICE_ERROR, price))


def rounded_mw(mw: float) -> float:
    """To six decimals, which is as fine as the tolerance for MW."""
    return round(mw + copysign(_MW_ERROR, mw), 6) + 0.0


def rounded_share(share: float) -> float:
    """To six decimals. A small share keeps six digits, so that many of them still add up."""
    if abs(share) < SMALLEST_SHARE:
        return 0.0
    share *= 1 + _SHARE_ERROR
    return round(share, 6) if abs(share) >= 0.1 else float(f"{share:.6g}")
