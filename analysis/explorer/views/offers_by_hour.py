"""A resource's Committed Offer against its Final Offer, hour by hour."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from offerstream.analysis.explorer.recording.spans import seconds
from offerstream.analysis.explorer.views.parts import Column, Series, Table, TimeChart, table
from offerstream.events import Offer, ResourceHour
from offerstream.market.amounts import cents, dollars, number
from offerstream.market.calendar import hour_start, hours_of
from offerstream.market.offers.curve import incremental

_NO_HOURS = "It was neither committed nor dispatched in any hour that has ended."


def offer_chart(hours: Sequence[ResourceHour], span: tuple[int, int]) -> TimeChart:
    return TimeChart(
        id="offers",
        title="Committed and Final Offer",
        note="Each offer's price at its Economic Maximum, as submitted.",
        empty=_NO_HOURS,
        width="half",
        span=span,
        ends=[seconds(hour_start(hours_of(each.day).start + each.hour)) for each in hours],
        step_s=3600,
        series=[
            Series("Final Offer", [_top_price(each.final) for each in hours], style="main"),
            Series("Committed Offer", [_top_price(e.committed) for e in hours], style="dashed"),
        ],
        remarks=[_changes(each) for each in hours],
    )


def offer_table(hours: Sequence[ResourceHour]) -> Table:
    columns = {
        "first": Column("From hour", "count"),
        "last": Column("To hour", "count"),
        "committed": Column("Committed Offer", "prose"),
        "final": Column("Final Offer", "prose"),
        "changes": Column("What differs"),
        "flexible": Column("Flexible", "yes_no"),
    }
    return table(
        "hours",
        "Offers by hour",
        _merged_rows(hours),
        columns,
        note="The Committed Offer is the one that it was committed on. "
        "The Final Offer is the one that it was dispatched on.",
        empty=_NO_HOURS,
        page_rows=25,
    )


def _merged_rows(hours: Sequence[ResourceHour]) -> Iterator[tuple[object, ...]]:
    """Hours that follow one another and have the same offers share a row."""

    def run_of(numbered: tuple[int, ResourceHour]) -> object:
        position, hour = numbered
        return hour.hour - position, hour.committed, hour.final, hour.flexible

    for _, run in groupby(enumerate(hours), run_of):
        same = [hour for _, hour in run]
        first = same[0]
        offers = _terms(first.committed), _final_terms(first), _changes(first)
        yield first.hour, same[-1].hour, *offers, first.flexible


def _final_terms(hour: ResourceHour) -> str | None:
    return "The same" if hour.final and hour.final == hour.committed else _terms(hour.final)


def _top_price(offer: Offer | None) -> float | None:
    return cents(incremental(offer, offer.eco_max_mw)) if offer else None


def _terms(offer: Offer | None) -> str | None:
    if offer is None:
        return None
    curve = ", ".join(f"{number(mw)} MW at {dollars(price)}" for mw, price in offer.curve)
    return (
        f"{offer.schedule}{', sloped' * offer.sloped}: {curve}; "
        f"no-load {dollars(offer.no_load_cost)}; "
        f"{number(offer.eco_min_mw)} to {number(offer.eco_max_mw)} MW"
    )


def _changes(hour: ResourceHour) -> str | None:
    committed, final = hour.committed, hour.final
    if committed is None or final is None:
        return None
    if committed.schedule != final.schedule:
        return "schedule"
    names = Offer.__struct_fields__
    return ", ".join(e for e in names if getattr(committed, e) != getattr(final, e)) or None
