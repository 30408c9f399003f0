"""The tables of the market view: days, buses, binding constraints and intervals."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import datetime
from statistics import fmean

import polars as pl

from offerstream.analysis.explorer.recording.spans import seconds
from offerstream.analysis.explorer.views import faults
from offerstream.analysis.explorer.views.days_shown import DaysShown, in_words
from offerstream.analysis.explorer.views.parts import (
    Column,
    Table,
    table,
)
from offerstream.events import Interval
from offerstream.market.amounts import cents


def energy_prices(intervals: Sequence[Interval]) -> list[float]:
    return [each.energy_price for each in intervals if each.energy_price is not None]


def binding_prices(intervals: Sequence[Interval]) -> dict[str, dict[datetime, float]]:
    found: dict[str, dict[datetime, float]] = defaultdict(dict)
    for interval in intervals:
        for name, price in interval.shadow_prices.items():
            found[name][interval.target] = price
    return found


def constraint_table(binding: Mapping[str, dict[datetime, float]], ranked: Sequence[str]) -> Table:
    rows = []
    for name in ranked:
        prices = binding[name]
        worst = max(prices, key=lambda target: abs(prices[target]))
        rows.append(
            (name, len(prices), cents(fmean(prices.values())), prices[worst], seconds(worst))
        )
    columns = {
        "name": Column("Constraint"),
        "intervals": Column("Intervals", "count"),
        "mean": Column("Mean", "money"),
        "worst": Column("Highest", "money"),
        "at": Column("At", "interval"),
    }
    return table(
        "constraints",
        "Binding constraints",
        rows,
        columns,
        note="Shadow prices in $/MWh, over the intervals in which each constraint was binding.",
        empty="No constraint was binding.",
    )


def bus_table(shown: DaysShown) -> Table:
    count = pl.col("intervals").sum()
    means = (
        shown.frame("buses")
        .group_by("bus")
        .agg(
            (pl.col("lmp", "congestion", "loss").sum() / count).fill_nan(None),
            pl.col("is_hub").any(),
            count,
        )
        .with_columns(type=pl.when("is_hub").then(pl.lit("hub")).otherwise(pl.lit("bus")))
        .sort(
            "is_hub", pl.col("lmp").round(6), "bus", descending=[True, True, False], nulls_last=True
        )
    )
    columns = {
        "bus": Column("Name", "bus"),
        **({"type": Column("Type")} if means["is_hub"].any() else {}),
        "lmp": Column("LMP", "money"),
        "congestion": Column("Congestion", "money"),
        "loss": Column("Loss", "money"),
        "intervals": Column("Intervals", "count"),
    }
    note = "Means in $/MWh. A bus is priced only in the intervals whose SCED case has it."
    empty = "No bus was priced."
    return table("buses", "LMPs by bus and hub", means, columns, note=note, empty=empty)


def day_table(shown: DaysShown) -> Table | None:
    if sum(bool(day.points) for day in shown.days) < 2:
        return None
    rows = []
    for day in shown.days:
        if not day.feed and day.frame("credits").is_empty():
            continue
        intervals = [point.interval for point in day.points]
        prices = energy_prices(intervals)
        rows.append(
            (
                day.day,
                cents(fmean(prices)) if prices else None,
                max(prices, default=None),
                max((point.load_mw for point in day.points), default=None),
                len(prices),
                sum(each.stale for each in intervals),
                len(day.rejections),
                cents(float(day.frame("credits")["credit"].sum())),
            )
        )
    columns = {
        "day": Column("Operating Day", "day"),
        "mean": Column("Mean energy price", "money", bar=True),
        "highest": Column("Highest", "money"),
        "load": Column("Peak load (MW)", "number"),
        "priced": Column("Priced intervals", "count"),
        "stale": Column("Stale intervals", "count"),
        "rejected": Column("Rejected events", "count"),
        "credits": Column("Credits", "dollars"),
    }
    return table("days", "Day by day", rows, columns)


def interval_table(shown: DaysShown) -> Table | None:
    rows = [
        (
            end,
            point.interval.energy_price,
            point.load_mw,
            point.interval.marginal and point.interval.marginal.resource,
            in_words(point.marginal_kind),
            ", ".join(point.interval.shadow_prices),
            faults.flaws_of(point.interval),
            day.day,
        )
        for end, (day, point) in zip(
            shown.ends, ((day, point) for day in shown.days for point in day.points), strict=True
        )
    ]
    columns = {
        "target": Column("Target time", "interval"),
        "price": Column("Energy price", "money"),
        "load": Column("Load (MW)", "number"),
        "marginal": Column("Marginal resource", "resource"),
        "kind": Column("Kind"),
        "binding": Column("Binding constraints"),
        "flaws": Column("Status"),
        "day": Column("Day", "link_day"),
    }
    note = "A target time is the end of its five-minute interval."
    newest_first = rows if shown.complete else rows[::-1]
    return table("intervals", "Every interval", newest_first, columns, note=note) if rows else None
