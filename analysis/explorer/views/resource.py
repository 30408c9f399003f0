"""One resource on one day: its offers, output, clocks, caps, decisions and credits."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from offerstream.analysis.explorer.recording.detail import DayDetail
from offerstream.analysis.explorer.recording.summary import DaySummary, FrameName
from offerstream.analysis.explorer.views.days_shown import DaysShown, day_in_words, in_words
from offerstream.analysis.explorer.views.faults import notices_table
from offerstream.analysis.explorer.views.offers_by_hour import offer_chart, offer_table
from offerstream.analysis.explorer.views.parts import (
    Column,
    Figure,
    Ribbon,
    Series,
    Table,
    TimeChart,
    View,
    table,
)
from offerstream.analysis.explorer.views.period import HOURS
from offerstream.events import InputError
from offerstream.market.amounts import cents

_OWN_FRAMES: tuple[FrameName, ...] = ("resources", "spans", "shares", "credits")


def resource_view(
    summary: DaySummary, detail: DayDetail, name: str, day_before: DaySummary | None
) -> View:
    """`day_before` has the decisions on the offers for this day, which were sent a day ahead."""
    shown, own = DaysShown([summary]), pl.col("resource") == name
    frames = {key: summary.frame(key).filter(own) for key in _OWN_FRAMES}
    days = DaysShown([day_before, summary] if day_before else [summary])
    decisions = days.frame("decisions").filter(own)
    if frames["resources"].is_empty() and decisions.is_empty():
        raise InputError(f"there is no resource {name!r} on {summary.day}")
    unit = next(frames["resources"].iter_rows(named=True), {})
    spans = (
        frames["spans"]
        .sort("start")
        .with_columns(pl.col("phase").replace("min_run", "minimum run"))
    )
    by_target = _by_target(shown, detail, name, unit.get("bus"), spans)
    hours = detail.hours.get(name, [])
    panels = [
        _output_chart(shown, by_target),
        offer_chart(hours, shown.span),
        _price_chart(shown, by_target),
        offer_table(hours),
        _clocks(spans),
        _decisions(decisions),
        _credits(frames["credits"], complete=summary.complete),
        notices_table(each for each in summary.notices if each.resource == name),
    ]
    figures = [
        Figure("Dispatched", unit.get("mwh", 0.0), "number", "MWh"),
        Figure("Marginal", len(frames["shares"]), "count", "intervals"),
        Figure(
            "Offer capped",
            spans.filter("offer_capped").select(HOURS.sum()).item(),
            "number",
            "hours",
        ),
        Figure(
            "Rejected",
            int((~decisions["accepted"]).sum()),
            "count",
            f"of {len(decisions):,} submitted",
        ),
        _credit_figure(frames["credits"], complete=summary.complete),
    ]
    subtitle = " · ".join([day_in_words(summary.day), *_facts(unit)])
    return shown.view(figures, panels, title=name, subtitle=subtitle)


def _facts(unit: dict[str, Any]) -> Iterator[str]:
    yield in_words(unit.get("kind")) or "not registered"
    yield from filter(None, (unit.get("fuel"), unit.get("supplier")))
    if unit.get("bus"):
        yield f"bus {unit['bus']}"


def _credit_figure(credits: pl.DataFrame, *, complete: bool) -> Figure:
    total = cents(float(credits["credit"].sum())) if complete else None
    return Figure("Credits", total, "money", "an estimate" if complete else "when the day ends")


def _by_target(
    shown: DaysShown, detail: DayDetail, name: str, bus: str | None, spans: pl.DataFrame
) -> pl.DataFrame:
    """A row for each interval of the day, with nulls where the case leaves the resource out."""
    own, found = pl.col("resource") == name, pl.DataFrame({"target": shown.ends}, {"target": int})
    for rows in (
        detail.resources.frame().filter(own).drop("resource"),
        detail.readings.frame().filter(own).drop("resource"),
        detail.buses.frame().filter(pl.col("bus") == (bus or name)),
    ):
        found = found.join(rows, "target", "left", maintain_order="left")
    phase = pl.when("offer_capped").then(pl.lit("offer capped")).otherwise("phase")
    return found.join_asof(
        spans, left_on="target", right_on="end", strategy="forward"
    ).with_columns(phase=pl.when(pl.col("start") < pl.col("target")).then(phase))


def _output_chart(shown: DaysShown, by_target: pl.DataFrame) -> TimeChart:
    series = [
        Series("Dispatch", by_target["dispatch_mw"].to_list(), "mw", "main"),
        Series("Output", by_target["output_mw"].to_list(), "mw"),
    ]
    if (by_target["pricing_mw"] != by_target["dispatch_mw"]).any():
        series.append(Series("Pricing run", by_target["pricing_mw"].to_list(), "mw", "dashed"))
    return TimeChart(
        id="output",
        title="Output against dispatch",
        note="Output is the State Estimator's last reading at each target time.",
        empty="No interval of this day has an approved SCED case.",
        span=shown.span,
        ends=shown.ends,
        series=series,
        ribbon=Ribbon("Status", by_target["phase"].to_list()),
        height=290,
    )


def _price_chart(shown: DaysShown, by_target: pl.DataFrame) -> TimeChart:
    return TimeChart(
        id="prices",
        title="Its offer and its LMP",
        note="The offer at the dispatch MW, after caps and amortization.",
        empty="No interval of this day has an approved SCED case.",
        width="half",
        span=shown.span,
        ends=shown.ends,
        series=[
            Series("Offer", by_target["price"].to_list(), style="main"),
            Series("LMP", by_target["lmp"].to_list()),
            Series("Cost-based offer", by_target["cost_price"].to_list(), style="dashed"),
        ],
    )


def _clocks(spans: pl.DataFrame) -> Table:
    columns = {
        "start": Column("From", "time"),
        "end": Column("To", "interval"),
        "phase": Column("Phase"),
        "schedule": Column("Schedule"),
        "temperature": Column("Started"),
        "soak_ends": Column("Soak ends", "time"),
        "min_run_ends": Column("Minimum run ends", "time"),
        "constraint": Column("Offer capped for"),
        "eligible": Column("Eligible", "yes_no"),
    }
    return table("clocks", "Clocks and caps", spans, columns, empty="It was not in any SCED case.")


def _decisions(decisions: pl.DataFrame) -> Table:
    columns = {
        "received": Column("Received", "time"),
        "type": Column("Type", "code"),
        "event": Column("Event"),
        "outcome": Column("Decision"),
        "reasons": Column("Reasons and price caps", "prose"),
    }
    outcome = pl.when("accepted").then(pl.lit("accepted")).otherwise(pl.lit("rejected"))
    return table(
        "decisions",
        "Decisions",
        decisions.with_columns(outcome=outcome).reverse(),
        columns,
        note="On events received this day and the day before, the latest first.",
        empty="Nothing was submitted for it on this day or the day before.",
    )


def _credits(credits: pl.DataFrame, *, complete: bool) -> Table:
    columns = {
        "market": Column("Market", "code"),
        "start": Column("Start", "time"),
        "segment": Column("Segment", "count"),
        "offer_cost": Column("Offer cost", "money"),
        "market_value": Column("Market value", "money"),
        "offset": Column("Offset", "money"),
        "credit": Column("Credit", "money"),
        "awaiting_approval": Column("Awaiting approval", "money"),
        "unpriced_intervals": Column("Unpriced intervals", "count"),
        **({"reasons": Column("Reasons", "prose")} if credits["reasons"].count() else {}),
    }
    empty = "It has no credit for this day." if complete else "Credits come when the day ends."
    return table("credits", "Operating Reserve credits", credits, columns, empty=empty)
