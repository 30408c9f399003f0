"""The charts of the market view. A chart with nothing to show is left out."""

from collections.abc import Mapping, Sequence
from datetime import datetime

from offerstream.analysis.explorer.views.days_shown import DaysShown, in_words
from offerstream.analysis.explorer.views.faults import flaws_of
from offerstream.analysis.explorer.views.parts import Ribbon, Series, TimeChart
from offerstream.events import Interval
from offerstream.market.amounts import dollars

# More lines than this cannot be told apart. The tables have them all.
_MAX_LINES = 8


def price_chart(shown: DaysShown, published: Mapping[datetime, float]) -> TimeChart:
    intervals = shown.intervals
    series = [
        Series("Energy price", [each.energy_price for each in intervals], style="main"),
        Series("Load", [point.load_mw for point in shown.points], "mw", "area"),
    ]
    if published:
        series.append(Series("Published by PJM", [published.get(e.target) for e in intervals]))
    return TimeChart(
        id="price",
        title="Energy price and load",
        note="Load is the sum of the dispatch. Click an interval to open it. "
        "Drag to zoom, and double-click to zoom out.",
        empty="No interval has an approved SCED case.",
        span=shown.span,
        ends=shown.ends,
        series=series,
        ribbon=Ribbon("Marginal", [in_words(point.marginal_kind) for point in shown.points]),
        remarks=list(map(_set_by, intervals)),
        flaws=list(map(flaws_of, intervals)),
        height=340,
    )


def lmp_chart(shown: DaysShown) -> TimeChart | None:
    points = shown.points
    hubs = sorted({hub for point in points for hub in point.hub_lmps})
    if not hubs and all(point.lowest_lmp == point.highest_lmp for point in points):
        return None
    return TimeChart(
        id="lmps",
        title="LMPs through time",
        note="The band runs from the lowest bus to the highest. " + _first_of(hubs, "hubs"),
        span=shown.span,
        ends=shown.ends,
        series=[
            Series("Lowest bus", [point.lowest_lmp for point in points], style="edge"),
            Series("Highest bus", [point.highest_lmp for point in points], style="band"),
            *(
                Series(hub, [each.hub_lmps.get(hub) for each in points])
                for hub in hubs[:_MAX_LINES]
            ),
        ],
    )


def constraint_chart(shown: DaysShown, ranked: Sequence[str]) -> TimeChart | None:
    if not ranked:
        return None
    return TimeChart(
        id="shadow-prices",
        title="Shadow prices",
        note="What one more MW of a constraint's limit would save. "
        + _first_of(ranked, "binding constraints"),
        span=shown.span,
        ends=shown.ends,
        series=[
            Series(name, [_shadow_price(each, name) for each in shown.intervals])
            for name in ranked[:_MAX_LINES]
        ],
    )


def reserve_chart(shown: DaysShown) -> TimeChart | None:
    prices = list(map(reserve_prices, shown.intervals))
    names = list(dict.fromkeys(name for each in prices for name in each))
    if not names:
        return None
    return TimeChart(
        id="reserves",
        title="Reserve prices",
        note="$/MWh, for the system and for each sub-zone that has a requirement.",
        empty="Every reserve price was $0.",
        span=shown.span,
        ends=shown.ends if any(any(each.values()) for each in prices) else [],
        series=[Series(name, [each.get(name) for each in prices]) for name in names],
    )


def reserve_prices(interval: Interval) -> dict[str, float]:
    """Every reserve price, by its product and sub-zone in words."""
    zones = {f" in {zone}": prices for zone, prices in interval.zone_reserve_prices.items()}
    return {
        f"{in_words(product)}{where}": price
        for where, prices in {"": interval.reserve_prices, **zones}.items()
        for product, price in prices.items()
    }


def _shadow_price(interval: Interval, constraint: str) -> float | None:
    """It is unknown, not zero, where the pricing run did not solve."""
    unsolved = interval.energy_price is None or interval.fallback
    return None if unsolved else interval.shadow_prices.get(constraint, 0.0)


def _set_by(interval: Interval) -> str | None:
    if (offer := interval.marginal) is None:
        return None
    return f"{offer.resource}, schedule {offer.schedule}, at {dollars(offer.price)}"


def _first_of(names: Sequence[str], plural: str) -> str:
    if len(names) <= _MAX_LINES:
        return ""
    return f"The chart has {_MAX_LINES} of the {len(names):,} {plural}, and the table has all."
