"""Every resource over a period: a table to choose from, and a timeline of clocks and caps."""

from collections import defaultdict

import polars as pl

from offerstream.analysis.explorer.views.days_shown import DaysShown
from offerstream.analysis.explorer.views.parts import Column, Figure, Timeline, View, table
from offerstream.analysis.explorer.views.period import HOURS

_STATES = {
    "soaking": pl.col("phase") == "soaking",
    "min_run": pl.col("phase") == "min_run",
    "capped": pl.col("offer_capped"),
}


def fleet_view(shown: DaysShown) -> View:
    fleet = _fleet(shown)
    figures = [
        Figure("Resources", len(fleet), "count", "known to the market"),
        Figure("Dispatched", int((fleet["mwh"] != 0).sum()), "count", "above or below 0 MW"),
        Figure(
            "Suppliers",
            fleet["supplier"].drop_nulls().n_unique(),
            "count",
            "affiliates count as one",
        ),
        Figure("Offer capped", int((fleet["capped"] > 0).sum()), "count", "at some time"),
    ]
    columns = {
        "resource": Column("Resource", "resource"),
        "supplier": Column("Supplier"),
        "kind": Column("Kind"),
        **({"fuel": Column("Fuel")} if fleet["fuel"].count() else {}),
        "mwh": Column("Dispatched (MWh)", "number", bar=True),
        "marginal": Column("Marginal intervals", "count"),
        "capped": Column("Capped hours", "number"),
        "rejected": Column("Rejected events", "count"),
        "credit": Column("Credits", "dollars"),
    }
    everyone = table(
        "fleet", "Resources", fleet, columns, empty="No resource is registered.", page_rows=20
    )
    return shown.view(figures, [everyone, _timeline(shown)], problems=shown.problems())


def _fleet(shown: DaysShown) -> pl.DataFrame:
    fleet = (
        shown.frame("resources")
        .group_by("resource")
        .agg(
            pl.col("supplier", "fuel").last(),
            pl.col("kind").last().str.replace_all("_", " "),
            pl.col("mwh").sum().round(3),
        )
    )
    totals = {
        "marginal": (shown.frame("shares"), pl.len()),
        "capped": (shown.frame("spans").filter("offer_capped"), HOURS.sum()),
        "rejected": (shown.frame("decisions").filter(~pl.col("accepted")), pl.len()),
        "credit": (shown.frame("credits"), pl.col("credit").sum()),
    }
    for name, (rows, total) in totals.items():
        fleet = fleet.join(rows.group_by("resource").agg(total.alias(name)), "resource", "left")
    return fleet.with_columns(pl.col(list(totals)).fill_null(0)).sort(
        "mwh", "resource", descending=[True, False]
    )


def _timeline(shown: DaysShown) -> Timeline:
    spans = shown.frame("spans").sort("start", "resource")
    bars: dict[str, list[tuple[str, int, int]]] = defaultdict(list)
    for state, holds in _STATES.items():
        for name, start, end in spans.filter(holds).select("resource", "start", "end").iter_rows():
            own = bars[name]
            joins = bool(own) and (own[-1][0], own[-1][2]) == (state, start)
            own.append((state, own.pop()[1] if joins else start, end))
    return Timeline(
        id="timeline",
        title="Soak, minimum run and offer capping",
        note="After its breaker closes, a unit soaks, and then must run for its minimum run time.",
        empty="No dispatched resource was soaking, in its minimum run or capped.",
        span=shown.span,
        rows=sorted(bars.items(), key=lambda row: (min(bar[1] for bar in row[1]), row[0])),
    )
