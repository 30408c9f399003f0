"""One five-minute interval: its stack, its marginal shares and its explanation."""

from collections.abc import Iterator, Sequence
from datetime import datetime

import polars as pl

from offerstream.analysis.explain.facts import Explanation
from offerstream.analysis.explain.text import paragraphs
from offerstream.analysis.explorer.recording.detail import ConstraintFlow, DayDetail
from offerstream.analysis.explorer.recording.spans import seconds
from offerstream.analysis.explorer.recording.summary import DaySummary, MarketPoint
from offerstream.analysis.explorer.views import addresses
from offerstream.analysis.explorer.views.days_shown import DaysShown, day_in_words, in_words
from offerstream.analysis.explorer.views.market_charts import reserve_prices
from offerstream.analysis.explorer.views.parts import (
    Column,
    Figure,
    Link,
    Prose,
    Table,
    View,
    side_by_side,
    table,
)
from offerstream.analysis.explorer.views.stack import stack_of
from offerstream.analysis.offer_text import Paragraph
from offerstream.analysis.target_times import not_priced, show_target
from offerstream.events import InputError, Interval
from offerstream.market.calendar import INTERVAL, day_ending, hour_ending, hour_number
from offerstream.replay.trouble import Trouble


def interval_view(summary: DaySummary, detail: DayDetail, target: datetime) -> View:
    shown, at = DaysShown([summary]), pl.col("target") == seconds(target)
    point = _point_at(summary, target)
    interval, inside = point.interval, detail.interval(target)
    trouble = Trouble()
    trouble.add("intervals", [interval])
    panels = [
        stack_of(interval, inside.supplies),
        _shares(summary.frame("shares").filter(at)),
        Prose(
            id="explanation",
            title="Why it has this price",
            note="Tariff sections are in round brackets, and event ids in square brackets.",
            paragraphs=list(_explanation(inside.explanations)),
        ),
        *side_by_side(
            _buses(detail.buses.frame().filter(at)), _constraints(interval, inside.constraints)
        ),
        _dispatch(detail.resources.frame().filter(at), summary, target),
    ]
    return shown.view(
        list(_figures(point)),
        panels,
        title=show_target(target),
        subtitle=f"The five minutes up to this time, in hour {hour_number(hour_ending(target))} of "
        f"{day_in_words(summary.day)}, under {inside.explanations[0].rulebook}",
        problems=trouble.problems() or None,
        links=list(_neighbours(shown, target)),
    )


def _point_at(summary: DaySummary, target: datetime) -> MarketPoint:
    points = {point.interval.target: point for point in summary.points}
    if not points:
        raise InputError(f"{show_target(target)} is not priced: {summary.day} has no interval")
    if target not in points:
        before = max((each for each in points if each < target), default=None)
        raise not_priced(target, before, min((e for e in points if e > target), default=None))
    return points[target]


def _neighbours(shown: DaysShown, target: datetime) -> Iterator[Link]:
    targets = [each.target for each in shown.intervals]
    at = targets.index(target)
    for label, step in (("Earlier", -1), ("Later", 1)):
        if 0 <= at + step < len(targets):
            yield Link(label, addresses.of_interval(targets[at + step]))
        elif day_ending(beside := target + step * INTERVAL) != day_ending(target):
            yield Link(label, addresses.of_interval(beside))


def _figures(point: MarketPoint) -> Iterator[Figure]:
    interval = point.interval
    yield Figure("Energy price", interval.energy_price, "money", "per MWh")
    if offer := interval.marginal:
        note = f"{in_words(point.marginal_kind)}, schedule {offer.schedule}"
        address = addresses.of_named("resource", offer.resource, day_ending(interval.target))
        yield Figure("Marginal resource", offer.resource, "text", note, address)
    yield Figure("Load", point.load_mw, "mw", "the sum of the dispatch")
    if point.lowest_lmp != point.highest_lmp:
        yield Figure("Lowest LMP", point.lowest_lmp, "money", "at any bus")
        yield Figure("Highest LMP", point.highest_lmp, "money", "at any bus")
    if reserves := reserve_prices(interval):
        name = max(reserves, key=reserves.__getitem__)
        note = name + (", in shortage" if interval.shortage else "")
        yield Figure("Highest reserve price", reserves[name], "money", note)


def _explanation(explanations: Sequence[Explanation]) -> Iterator[Paragraph]:
    """Each explanation begins with the same account of the interval, which is given once."""
    for number, each in enumerate(explanations):
        # The page has the heading and the shares already.
        _, *rest = (part for part in paragraphs(each) if part[0] != "Shares" or not part[1])
        resource_at = next((at for at, (_, lines) in enumerate(rest) if not lines), len(rest))
        yield from rest[resource_at if number else 0 :]


def _shares(shares: pl.DataFrame) -> Table:
    columns = {
        "resource": Column("Resource", "resource"),
        **({"fuel": Column("Fuel")} if shares["fuel"].count() else {}),
        "share": Column("Share", "percent"),
        "price": Column("Offer", "money"),
        "cost_price": Column("Cost", "money"),
        "markup": Column("Markup", "money"),
    }
    return table(
        "shares",
        "Marginal shares",
        shares.sort("share", "resource", descending=[True, False]),
        columns,
        note="What each resource adds for one more MW of load. Congestion can make it negative.",
        empty="No resource is marginal.",
        width="half",
    )


def _constraints(interval: Interval, flows: Sequence[ConstraintFlow]) -> Table:
    rows = [(e.name, e.flow_mw, e.limit_mw, interval.shadow_prices.get(e.name)) for e in flows]
    rows.sort(key=lambda row: (-abs(row[3] or 0), row[2] - row[1]))
    columns = {
        "name": Column("Constraint"),
        "flow": Column("Flow (MW)", "number"),
        "limit": Column("Limit (MW)", "number"),
        "price": Column("Shadow price", "money"),
    }
    note, empty = "Flows are at the case's dispatch.", "The case monitors no constraint."
    return table("constraints", "Constraints", rows, columns, note=note, empty=empty)


def _buses(prices: pl.DataFrame) -> Table:
    columns = {
        "bus": Column("Bus or hub", "bus"),
        "lmp": Column("LMP", "money"),
        "energy": Column("Energy", "money"),
        "congestion": Column("Congestion", "money"),
        "loss": Column("Loss", "money"),
    }
    rows, note = prices.sort("lmp", "bus", descending=[True, False]), "In $/MWh."
    return table("buses", "LMPs", rows, columns, note=note, empty="No bus is priced.")


def _dispatch(rows: pl.DataFrame, summary: DaySummary, target: datetime) -> Table:
    end = seconds(target)
    states = summary.frame("spans").filter(pl.col("start") < end, pl.col("end") >= end)
    joined = rows.join(states, "resource", "left").with_columns(
        pl.col("phase").replace("min_run", "minimum run")
    )
    columns = {
        "resource": Column("Resource", "resource"),
        "schedule": Column("Schedule"),
        "phase": Column("Phase"),
        "dispatch_mw": Column("Dispatch (MW)", "number"),
        "pricing_mw": Column("Pricing run (MW)", "number"),
        "price": Column("Offer", "money"),
        "cost_price": Column("Cost", "money"),
        "eligible": Column("Eligible", "yes_no"),
        "fast_start": Column("Fast-start", "yes_no"),
        "offer_capped": Column("Capped", "yes_no"),
    }
    dearest_first = joined.sort(
        "eligible", "price", "resource", descending=[True, True, False], nulls_last=True
    )
    note = "Only an eligible resource may set the price."
    empty = "The case dispatches no resource."
    return table("dispatch", "Dispatch", dearest_first, columns, note=note, empty=empty)
