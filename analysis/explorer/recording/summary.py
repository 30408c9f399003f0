"""The small part of a day's record. It is enough for every view of a period."""

from datetime import date
from io import BytesIO
from typing import Literal, TypeAlias

import polars as pl
from msgspec import Struct, field
from msgspec.structs import replace

from offerstream.events import DeadLetter, Decision, Interval, Notice
from offerstream.events.fields import Kind, Origin
from offerstream.replay.mismatches import Mismatch

FrameName: TypeAlias = Literal[
    "decisions", "shares", "tests", "credits", "spans", "resources", "buses"
]
FeedName: TypeAlias = Literal["interval", "rejection", "notice", "dead_letter"]


class MarketPoint(Struct):
    """One interval of the whole market. Its `shadow_prices` are only the binding constraints'."""

    interval: Interval
    load_mw: float
    marginal_kind: Kind | None
    lowest_lmp: float | None = None
    highest_lmp: float | None = None
    hub_lmps: dict[str, float | None] = field(default_factory=dict)


class DaySummary(Struct):
    day: date
    # False while a live market is still in this day.
    complete: bool = False
    origins: list[Origin] = field(default_factory=list)
    points: list[MarketPoint] = field(default_factory=list)
    rejections: list[Decision] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    dead_letters: list[DeadLetter] = field(default_factory=list)
    # The order in which the four lists above grew: a list, and a position in it.
    feed: list[tuple[FeedName, int]] = field(default_factory=list)
    mismatches: list[Mismatch] = field(default_factory=list)
    # Compressed to about a tenth, so that a year of summaries fits in memory.
    packed_frames: dict[FrameName, bytes] = field(default_factory=dict)

    def frame(self, name: FrameName) -> pl.DataFrame:
        return pl.read_ipc(BytesIO(self.packed_frames[name]))

    def set_frame(self, name: FrameName, frame: pl.DataFrame) -> None:
        self.packed_frames[name] = frame.write_ipc(None, compression="zstd").getvalue()

    def feed_record(self, name: FeedName, at: int) -> Interval | Decision | Notice | DeadLetter:
        match name:
            case "interval":
                return self.points[at].interval
            case "rejection":
                return self.rejections[at]
            case "notice":
                return self.notices[at]
            case "dead_letter":
                return self.dead_letters[at]


def binding_only(interval: Interval) -> Interval:
    """A case may monitor thousands of constraints, and few of them bind."""
    prices = {name: price for name, price in interval.shadow_prices.items() if price}
    return replace(interval, shadow_prices=prices)
