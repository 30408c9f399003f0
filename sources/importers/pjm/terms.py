"""Turns a row of `energy_market_offers` into a valid offer with the same meaning."""

from enum import Enum
from itertools import groupby, pairwise
from typing import NamedTuple

from offerstream.events import ByTemperature, Offer
from offerstream.events.fields import MAX_COUNT, MAX_DOLLARS, MAX_MW
from offerstream.market.rules.rulebook import Rulebook
from offerstream.sources.importers.curves import CurveColumns, Point
from offerstream.sources.tables.row import Row

SCHEDULE = "price"
SLOPED = "bid_slope_flag"
_STARTS = ("hot_start_cost", "inter_start_cost", "cold_start_cost")
_COSTS = ("no_load_cost", *_STARTS)
# Each limit's hourly mean, then what stands in for it.
_ECO_MAX, _ECO_MIN = ("avg_ecomax", "max_ecomax"), ("avg_ecomin", "min_ecomin")
TERMS = (*((each,) for each in (*_COSTS, "min_runtime", "max_daily_starts")), _ECO_MAX, _ECO_MIN)

# Far below the 0.1 MW that offers are made in, and above the tolerance for equal MW.
_STEP_MW = 0.0001
# An offer needs a curve even where it is unavailable.
_NO_CURVE = ((0.0, 0.0),)


class Adjustment(Enum):
    """A change made to a row. Each value completes "12 rows with ..."."""

    EMPTY = "no curve: the unit is unavailable in those hours"
    ZERO_FILLED = "final slots of 0 MW at $0, which were taken as unused"
    UNORDERED = "points out of MW order, which were sorted"
    REPEATED_POINT = "a repeated MW at a price that never applies, which was left out"
    STEP = f"two prices at one MW: the higher price begins {_STEP_MW} MW later"
    NO_SLOPE_FLAG = "no `bid_slope_flag`: the curve was taken as blocks"
    NO_COST = "a blank no-load or start-up cost, which was taken as 0"
    NO_MIN_RUN = "a blank `min_runtime`, which was taken as 0"
    LONG_MIN_RUN = "a `min_runtime` above the rulebook's limit, which was lowered to the limit"
    NO_MAXIMUM = "no Economic Maximum: the end of the curve was used"
    NO_MINIMUM = "no Economic Minimum: 0 was used"
    MINIMUM_ABOVE = "an Economic Minimum above the maximum, which was lowered to the maximum"
    UNBACKED = "a price that a replay caps, because the feed has no cost offer to support it"


class Terms(NamedTuple):
    offer: Offer
    adjustments: list[Adjustment]


def read_terms(row: Row, curve_of: CurveColumns, rules: Rulebook) -> Terms:
    made: list[Adjustment] = []
    sloped = row.flag(SLOPED)
    curve = _valid_curve(row, curve_of(row), bool(sloped), made)
    available = bool(curve)
    curve = curve or _NO_CURVE
    if len(curve) > rules.form.max_points:
        raise row.error("mw1", f"the curve has over the limit of {rules.form.max_points} points")
    if sloped is None and len(curve) > 1:
        made.append(Adjustment.NO_SLOPE_FLAG)
    if curve[-1][1] > rules.caps.verification_threshold:
        made.append(Adjustment.UNBACKED)

    def given(value: float | None, default: float, adjustment: Adjustment) -> float:
        if value is None and adjustment not in made:
            made.append(adjustment)
        return default if value is None else value

    no_load, hot, warm, cold = (
        given(_within(row, (each,), 0, MAX_DOLLARS), 0.0, Adjustment.NO_COST) for each in _COSTS
    )
    high = given(_within(row, _ECO_MAX, -MAX_MW, MAX_MW), curve[-1][0], Adjustment.NO_MAXIMUM)
    low = given(_within(row, _ECO_MIN, -MAX_MW, MAX_MW), 0.0, Adjustment.NO_MINIMUM)
    min_run = given(_within(row, ("min_runtime",), 0, MAX_DOLLARS), 0.0, Adjustment.NO_MIN_RUN)
    if low > high:
        made.append(Adjustment.MINIMUM_ABOVE)
    if min_run > rules.form.max_duration_h:
        made.append(Adjustment.LONG_MIN_RUN)
    offer = Offer(
        schedule=SCHEDULE,
        basis="price",
        curve=curve,
        sloped=bool(sloped),
        eco_min_mw=min(low, high),
        eco_max_mw=high,
        no_load_cost=no_load,
        startup_cost=hot if hot == warm == cold else ByTemperature(hot, warm, cold),
        min_run_h=min(min_run, rules.form.max_duration_h),
        max_daily_starts=_daily_starts(row),
        available=available,
    )
    return Terms(offer, made if available else [Adjustment.EMPTY])


def _within(row: Row, columns: tuple[str, ...], least: float, most: float) -> float | None:
    """The first of these columns that has a value."""
    for column in columns:
        if (value := row.number(column)) is not None:
            if not least <= value <= most:
                raise row.error(column, f"{value:g} is not from {least:,.0f} to {most:,.0f}")
            return value
    return None


def _daily_starts(row: Row) -> int | None:
    starts = row.whole_number("max_daily_starts")
    if starts is not None and starts < 0:
        raise row.error("max_daily_starts", f"{starts} is negative")
    # Sellers write a row of nines for "no limit".
    return None if starts is None or starts > MAX_COUNT else starts


def _valid_curve(
    row: Row, points: list[Point], sloped: bool, made: list[Adjustment]
) -> tuple[tuple[float, float], ...]:
    for point in points:
        if abs(point.mw) >= MAX_MW or abs(point.price) > MAX_DOLLARS:
            _within(row, (f"mw{point.slot}",), 1 - MAX_MW, MAX_MW - 1)
            _within(row, (f"bid{point.slot}",), -MAX_DOLLARS, MAX_DOLLARS)
    if not all(a.mw < b.mw and a.price <= b.price for a, b in pairwise(points)):
        points = _in_order(row, _without_filler(points, made), made)
        points = _without_repeats(points, sloped, made)
    return tuple((point.mw, point.price) for point in points)


def _without_filler(points: list[Point], made: list[Adjustment]) -> list[Point]:
    used = max((at for at, point in enumerate(points, 1) if point.mw or point.price), default=1)
    if used < len(points):
        made.append(Adjustment.ZERO_FILLED)
    return points[:used]


def _in_order(row: Row, points: list[Point], made: list[Adjustment]) -> list[Point]:
    ordered = sorted(points, key=lambda point: point.mw)
    if ordered != points:
        made.append(Adjustment.UNORDERED)
    for before, point in pairwise(ordered):
        # A falling curve has no valid equivalent.
        if point.price < before.price:
            raise row.error(
                f"bid{point.slot}",
                f"the price falls from {before.price:g} at {before.mw:g} MW to {point.price:g} "
                f"at {point.mw:g} MW, which no offer may do",
            )
    return ordered


def _without_repeats(points: list[Point], sloped: bool, made: list[Adjustment]) -> list[Point]:
    """At a repeated MW the first price applies, and the curve continues from the last price."""
    kept: list[Point] = []
    for _, same_mw in groupby(points, lambda point: point.mw):
        first, *rest = same_mw
        kept.append(first)
        if not rest:
            continue
        last, later_mw = rest[-1], round(first.mw + _STEP_MW, 9)
        # A block of zero width prices nothing. Only the last block also applies beyond its MW.
        steps = last.price > first.price and (sloped or last is points[-1])
        if steps and not any(first.mw < point.mw <= later_mw for point in points):
            kept.append(last._replace(mw=later_mw))
        adjustment = Adjustment.STEP if steps else Adjustment.REPEATED_POINT
        if adjustment not in made:
            made.append(adjustment)
    return kept
