"""The parts that a view is made of. Each kind of panel has a script in ../static that draws it.

Times are seconds since 1970. Text is plain text, which the page never reads as HTML.
"""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Literal, TypeAlias

import polars as pl
from msgspec import Struct, field

from offerstream.replay.trouble import Problem

# How a value is shown. The first four are links. `link_day` is a hidden column, which gives
# the day that the row's resource opens on.
Form: TypeAlias = (
    Literal["resource", "bus", "interval", "day", "link_day"]
    | Literal["text", "code", "prose", "time", "yes_no"]
    | Literal["money", "dollars", "mw", "number", "count", "percent"]
)
Width: TypeAlias = Literal["full", "half"]


class Address(Struct, frozen=True):
    """A view and its query. The page shows it after `#`, and the server answers it at `api/`."""

    view: str
    query: dict[str, str] = field(default_factory=dict)


class Link(Struct, frozen=True):
    label: str
    address: Address


class Figure(Struct, frozen=True):
    label: str
    value: float | str | None
    form: Form
    note: str = ""
    address: Address | None = None


class Panel(Struct, kw_only=True, tag_field="type"):
    id: str
    title: str
    note: str = ""
    width: Width = "full"
    # Shown in place of the contents when there are none.
    empty: str = ""


class Column(Struct, frozen=True):
    label: str
    form: Form = "text"
    # Whether a bar is drawn beside each number.
    bar: bool = False


class Table(Panel, kw_only=True, tag="table"):
    columns: list[Column]
    rows: list[Sequence[object]]
    page_rows: int = 10


class Series(Struct, frozen=True):
    name: str
    values: Sequence[float | None]
    form: Literal["money", "mw"] = "money"
    # `band` fills down to the series before it.
    style: Literal["main", "line", "dashed", "area", "edge", "band"] = "line"


class Ribbon(Struct, frozen=True):
    """A strip under a chart, coloured by a category such as a kind of resource."""

    label: str
    values: Sequence[str | None]


class TimeChart(Panel, kw_only=True, tag="time_chart"):
    """Each value holds for the `step_s` seconds up to its time in `ends`."""

    span: tuple[int, int]
    ends: Sequence[int]
    series: list[Series]
    step_s: int = 300
    ribbon: Ribbon | None = None
    # For each time: a line for the tooltip, and what is wrong with the interval.
    remarks: Sequence[str | None] = ()
    flaws: Sequence[str | None] = ()
    height: int = 240


class Timeline(Panel, kw_only=True, tag="timeline"):
    span: tuple[int, int]
    # For each resource, its bars: a state, a start and an end.
    rows: list[tuple[str, list[tuple[str, int, int]]]]


class Prose(Panel, kw_only=True, tag="prose"):
    """Labels with their lines. A label without lines is a heading."""

    paragraphs: list[tuple[str, list[str]]]


class View(Struct, kw_only=True):
    title: str
    subtitle: str = ""
    # The days that it shows, and the one on which a resource or a bus opens.
    first: date
    last: date
    day: date
    # False if a live market can still change it.
    complete: bool
    caveats: list[str]
    # None for a view that does not look for problems.
    problems: list[Problem] | None = None
    figures: list[Figure]
    links: list[Link] = field(default_factory=list)
    panels: Sequence[Panel]


class About(Struct, kw_only=True):
    """What a view comes from."""

    source: str
    first: date | None
    last: date | None
    live: bool
    # A long period is shown in part while it is being replayed.
    days_read: int = 1
    days_wanted: int = 1


def table(
    name: str,
    title: str,
    rows: pl.DataFrame | Iterable[Sequence[object]],
    columns: Mapping[str, Column],
    *,
    note: str = "",
    empty: str = "",
    width: Width = "full",
    page_rows: int = 10,
) -> Table:
    """`columns` picks from a frame by name. Other rows have their values in its order."""
    if isinstance(rows, pl.DataFrame):
        # Sums leave noise in the last digits.
        rows = rows.select(list(columns)).with_columns(pl.col(pl.Float64).round(6)).iter_rows()
    shown = list(columns.values())
    return Table(
        id=name,
        title=title,
        note=note,
        empty=empty,
        width=width,
        columns=shown,
        rows=list(rows),
        page_rows=page_rows,
    )


def side_by_side(left: Table, right: Table) -> tuple[Table, Table]:
    """Two tables share a row of the page, unless one of them is empty."""
    if left.rows and right.rows:
        left.width = right.width = "half"
    return left, right
