"""The market through time: price, load, LMPs, constraints and reserves."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from statistics import fmean

from offerstream.analysis.explorer.views import addresses, faults
from offerstream.analysis.explorer.views.days_shown import DaysShown
from offerstream.analysis.explorer.views.market_charts import (
    constraint_chart,
    lmp_chart,
    price_chart,
    reserve_chart,
)
from offerstream.analysis.explorer.views.market_tables import (
    binding_prices,
    bus_table,
    constraint_table,
    day_table,
    energy_prices,
    interval_table,
)
from offerstream.analysis.explorer.views.parts import (
    Figure,
    View,
    side_by_side,
)
from offerstream.analysis.target_times import show_target
from offerstream.events import Interval
from offerstream.market.amounts import cents
from offerstream.replay.trouble import counted


def market_view(shown: DaysShown, published: Mapping[datetime, float] | None = None) -> View:
    """`published` has PJM's own energy price by target time, to draw beside ours."""
    binding = binding_prices(shown.intervals)
    ranked = sorted(binding, key=lambda name: -len(binding[name]))
    charts = [lmp_chart(shown), constraint_chart(shown, ranked), reserve_chart(shown)]
    drawn = [chart for chart in charts if chart]
    filled = [chart for chart in drawn if chart.ends]
    for chart in filled[: len(filled) // 2 * 2]:
        chart.width = "half"
    panels = [
        price_chart(shown, published or {}),
        *drawn,
        day_table(shown),
        *side_by_side(bus_table(shown), constraint_table(binding, ranked)),
        faults.flawed_intervals(shown),
        faults.mismatches(shown),
        faults.rejections_by_rule(shown),
        faults.rejected_events(shown),
        faults.notices(shown),
        faults.dead_letters(shown),
        interval_table(shown),
    ]
    return shown.view(list(_figures(shown)), panels, problems=shown.problems())


def _figures(shown: DaysShown) -> Iterator[Figure]:
    if shown.intervals and not shown.complete:
        yield _price_figure("Latest energy price", shown.intervals[-1])
    if shown.dearest:
        prices = energy_prices(shown.intervals)
        note = f"over {counted(len(prices), 'interval')}"
        yield Figure("Mean energy price", cents(fmean(prices)), "money", note)
        yield _price_figure("Highest", shown.dearest.interval)
    if shown.points:
        peak = max(shown.points, key=lambda each: each.load_mw)
        at = peak.interval.target
        yield Figure("Peak load", peak.load_mw, "mw", show_target(at), addresses.of_interval(at))
        short = sum(each.shortage for each in shown.intervals)
        yield Figure("Reserve shortage", short, "count", "interval" if short == 1 else "intervals")
    rejected, decided = (
        sum(len(day.rejections) for day in shown.days),
        len(shown.frame("decisions")),
    )
    yield Figure("Rejected", rejected, "count", f"of {counted(decided, 'submission')}")
    if shown.complete or len(shown.days) > 1:
        yield credits_figure(shown)


def credits_figure(shown: DaysShown) -> Figure:
    note = "an estimate" if shown.complete else "for the days that have ended"
    total = cents(float(shown.frame("credits")["credit"].sum()))
    return Figure("Operating Reserve credits", total, "dollars", note)


def _price_figure(label: str, interval: Interval) -> Figure:
    at = interval.target
    return Figure(label, interval.energy_price, "money", show_target(at), addresses.of_interval(at))
