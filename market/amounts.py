"""Rounding and comparison that binary floating point cannot tip."""

from math import floor

# Below this, two MW values are the same point.
MW_TOLERANCE = 1e-6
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


def dollars(amount: float) -> str:
    """An amount for a sentence, with more than two decimals only where it has them."""
    sign = "-" if amount < 0 else ""
    return f"{sign}${abs(amount):,.4f}".removesuffix("00")


def number(value: float) -> str:
    """A quantity for a sentence, without the noise of binary floating point."""
    return f"{value:,.10g}"
