"""A market monitor's figures for a period: marginal shares, markup, caps, tests and credits."""

import polars as pl

from offerstream.analysis.explorer.views.days_shown import DaysShown
from offerstream.analysis.explorer.views.market import credits_figure
from offerstream.analysis.explorer.views.parts import (
    Column,
    Figure,
    Series,
    Table,
    TimeChart,
    View,
    Width,
    table,
)
from offerstream.replay.trouble import counted

HOURS = (pl.col("end") - pl.col("start")) / 3600
_MARKUP = pl.col("share") * pl.col("markup")
# A sum of nothing but nulls would be 0, and would pass for "no markup".
_KNOWN_MARKUP = pl.when(_MARKUP.count() > 0).then(_MARKUP.sum())


def period_view(shown: DaysShown) -> View:
    kind = pl.col("kind").str.replace_all("_", " ")
    shares = shown.frame("shares").with_columns(
        fuel=pl.coalesce("fuel", pl.format("{} (no fuel given)", kind), pl.lit("not registered"))
    )
    capped, tests = shown.frame("spans").filter("offer_capped"), shown.frame("tests")
    failed = tests.filter("pivotal")
    figures = [
        _markup_figure(shares),
        Figure("Marginal resources", shares["resource"].n_unique(), "count", "set the price"),
        Figure(
            "Offer-capped hours",
            capped.select(HOURS.sum()).item(),
            "number",
            f"over {counted(capped['resource'].n_unique(), 'resource')}",
        ),
        Figure(
            "Failed pivotal tests",
            failed.n_unique(["event", "received"]),
            "count",
            f"of {counted(tests.n_unique(['event', 'received']), 'test')}",
        ),
        credits_figure(shown),
    ]
    note = (
        "The mean share of one more MW of load. With losses, the shares need not add up to 100%. "
        "Markup is the part of the price above cost."
    )
    panels = [
        _shares_by(shares, "fuel", Column("Fuel"), "half", note),
        _shares_by(shares, "supplier", Column("Supplier"), "half", note),
        _markup_chart(shown, shares),
        _shares_by(shares, "resource", Column("Resource", "resource"), "half", note),
        _credits(shown.frame("credits")),
        _capped(capped),
        _tests(tests),
    ]
    return shown.view(figures, panels, problems=shown.problems())


def _markup_figure(shares: pl.DataFrame) -> Figure:
    total, note = shares.select(_KNOWN_MARKUP).item(), "per MWh of the energy price"
    if total is None:
        return Figure("Mean markup", None, "money", "no marginal resource has a cost offer")
    if lacking := shares.filter(pl.col("markup").is_null())["target"].n_unique():
        note = f"per MWh; {counted(lacking, 'interval lacks', 'intervals lack')} a cost offer"
    return Figure("Mean markup", total / shares["target"].n_unique(), "money", note)


def _shares_by(shares: pl.DataFrame, key: str, column: Column, width: Width, note: str) -> Table:
    intervals = shares["target"].n_unique() or 1
    grouped = shares.group_by(key).agg(
        pl.col("day").last(),
        share=(pl.col("share").sum() / intervals).round(6),
        intervals=pl.col("target").n_unique(),
        offer=pl.col("price").mean(),
        markup=_KNOWN_MARKUP / intervals,
    )
    columns = {
        key: column,
        "share": Column("Share", "percent", bar=True),
        "intervals": Column("Intervals", "count"),
        "offer": Column("Mean offer", "money"),
        "markup": Column("Markup", "money"),
        "day": Column("Day", "link_day"),
    }
    rows, empty = grouped.sort("share", key, descending=[True, False]), "No resource was marginal."
    title = f"Marginal share by {key}"
    return table(f"by-{key}", title, rows, columns, note=note, empty=empty, width=width)


def _markup_chart(shown: DaysShown, shares: pl.DataFrame) -> TimeChart | None:
    markups = dict(shares.group_by("target").agg(_KNOWN_MARKUP.round(6).alias("m")).iter_rows())
    if all(each is None for each in markups.values()):
        return None
    return TimeChart(
        id="markup",
        title="Markup in the energy price",
        note="Each marginal resource's offer less its cost-based offer, weighted by its share.",
        span=shown.span,
        ends=shown.ends,
        series=[
            Series("Energy price", [each.energy_price for each in shown.intervals], style="main"),
            Series("Markup", [markups.get(end) for end in shown.ends]),
        ],
    )


def _capped(spans: pl.DataFrame) -> Table:
    grouped = spans.group_by("resource").agg(
        pl.col("constraint").drop_nulls().unique().sort().str.join(", "),
        pl.col("day").last(),
        hours=HOURS.sum().round(6),
    )
    columns = {
        "resource": Column("Resource", "resource"),
        "hours": Column("Hours", "number", bar=True),
        "constraint": Column("Capped for", "prose"),
        "day": Column("Day", "link_day"),
    }
    return table(
        "capped",
        "Offer-capped hours",
        grouped.sort("hours", "resource", descending=[True, False]),
        columns,
        note="Time in the dispatch under an offer cap for local market power (6.4.1).",
        empty="No dispatched resource was offer capped.",
        width="half",
    )


def _tests(tests: pl.DataFrame) -> Table:
    test = pl.struct("event", "received")
    grouped = tests.group_by("constraint").agg(
        tests=test.n_unique(),
        failed=test.filter("pivotal").n_unique(),
        suppliers=pl.col("supplier").filter("pivotal").unique().sort().str.join(", "),
    )
    columns = {
        "constraint": Column("Constraint"),
        "failed": Column("Failed", "count"),
        "tests": Column("Tests", "count"),
        "suppliers": Column("Pivotal suppliers", "prose"),
    }
    return table(
        "tests",
        "Failed tests by constraint",
        grouped.sort("failed", "constraint", descending=[True, False]),
        columns,
        note="A three pivotal supplier test counts as failed if any supplier fails it.",
        empty="No constraint was tested.",
        width="half",
    )


def _credits(credits: pl.DataFrame) -> Table:
    credit, market = pl.col("credit"), pl.col("market")
    grouped = credits.group_by("resource").agg(
        pl.col("day").get(credit.arg_max()),
        pl.col("awaiting_approval").sum(),
        credit=credit.sum().round(2),
        day_ahead=credit.filter(market == "day_ahead").sum(),
        balancing=credit.filter(market == "balancing").sum(),
    )
    awaited = grouped["awaiting_approval"].sum()
    columns = {
        "resource": Column("Resource", "resource"),
        "credit": Column("Credit", "money", bar=True),
        "day_ahead": Column("Day-ahead", "money"),
        "balancing": Column("Balancing", "money"),
        **({"awaiting_approval": Column("Awaiting approval", "money")} if awaited else {}),
        "day": Column("Day", "link_day"),
    }
    owed = grouped.filter((credit != 0) | (pl.col("awaiting_approval") != 0))
    return table(
        "credits",
        "Credits by unit",
        owed.sort("credit", "resource", descending=[True, False]),
        columns,
        note="Estimated Operating Reserve credits. They are worked out when each day ends.",
        empty="No resource has a credit.",
        width="half",
    )
