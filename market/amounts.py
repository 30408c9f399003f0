"""Rounding and comparison that binary floating point cannot tip."""

from math import floor

from offerstream.events import fields

MW_TOLERANCE = fields.MW_TOLERANCE
# A hundred, and the few last bits by which a large amount may lie below its decimal value.
_CENTS = 100 * (1 + 1e-15)


def cents(dollars: float) -> float:
    """Rounds half away from zero. The nudge rescues a half that binary put just below."""
    if dollars >= 0:
        return floor(dollars * _CENTS + 0.5000001) / 100.0
    return -floor(0.5000001 - dollars * _CENTS) / 100.0


def above(value: float, limit: float) -> bool:
    """Whether `value` is really over `limit`: one exactly on a threshold is on it."""
    return value > limit + 1e-9 + 1e-12 * abs(limit)


def mw_above(mw: float, limit_mw: float) -> bool:
    """Whether `mw` is really over `limit_mw`: within a millionth of a MW, it is on it."""
    return mw > limit_mw + MW_TOLERANCE


def exact_mw(mw: float) -> float:
    """To the nearest millionth, so that noise in a MW value cannot break a tie in dollars."""
    return round(mw, 6)


def sign_of(mw: float) -> int:
    """1 for output, -1 for charging or pumping, and 0 for neither."""
    return 1 if mw > MW_TOLERANCE else -1 if mw < -MW_TOLERANCE else 0


def dollars(amount: float) -> str:
    """An amount for a sentence, with more than two decimals only where it has them."""
    sign = "-" if amount < 0 else ""
    return f"{sign}${abs(amount):,.4f}".removesuffix("00")


def number(value: float) -> str:
    """A quantity for a sentence, without the noise of binary floating point."""
    return f"{value:,.10g}"
