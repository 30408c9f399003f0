"""One bus or hub on one day: its LMP and the three parts of it."""

import polars as pl

from offerstream.analysis.explorer.recording.detail import DayDetail
from offerstream.analysis.explorer.recording.summary import DaySummary
from offerstream.analysis.explorer.views.days_shown import DaysShown, day_in_words
from offerstream.analysis.explorer.views.parts import Column, Figure, Series, TimeChart, View, table
from offerstream.events import InputError

_PARTS = {"lmp": "LMP", "energy": "Energy", "congestion": "Congestion", "loss": "Loss"}


def bus_view(summary: DaySummary, detail: DayDetail, name: str) -> View:
    shown, prices = DaysShown([summary]), detail.buses.frame().filter(pl.col("bus") == name)
    if prices.is_empty():
        raise InputError(f"no bus or hub {name!r} is priced on {summary.day}")
    chart = TimeChart(
        id="lmp",
        title="LMP and its parts",
        note="$/MWh. The LMP is the energy price plus congestion and loss.",
        span=shown.span,
        ends=prices["target"].to_list(),
        series=[
            Series(label, prices[part].to_list(), style="main" if part == "lmp" else "line")
            for part, label in _PARTS.items()
        ],
        height=340,
    )
    money = {part: Column(label, "money") for part, label in _PARTS.items()}
    hourly = detail.hourly_prices.frame().filter(pl.col("bus") == name)
    panels = [
        chart,
        table(
            "hours",
            "Hourly prices",
            hourly,
            {"hour": Column("Hour", "count"), **money, "intervals": Column("Intervals", "count")},
            empty="No priced hour has ended yet.",
            width="half",
        ),
        table(
            "intervals",
            "Every interval",
            prices,
            {"target": Column("Target time", "interval"), **money},
            width="half",
        ),
    ]
    means = prices.select(pl.col(list(_PARTS)).mean()).row(0, named=True)
    figures = [
        Figure(label, means[part], "money", "the day's mean") for part, label in _PARTS.items()
    ]
    return shown.view(figures, panels, title=name, subtitle=day_in_words(summary.day))
