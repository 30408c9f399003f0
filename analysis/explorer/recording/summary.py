"""The small part of a day's record. It is enough for every view of a period."""

from datetime import date
from io import BytesIO
from typing import Literal, TypeAlias

import polars as pl
from msgspec import Struct, field, msgpack
from msgspec.structs import replace

from offerstream.events import DeadLetter, Decision, Interval, Notice
from offerstream.events.fields import Kind, Origin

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
    frames: dict[FrameName, pl.DataFrame] = field(default_factory=dict)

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

    def to_bytes(self) -> bytes:
        return msgpack.encode(self, enc_hook=lambda frame: frame.write_ipc(None).getvalue())

    @classmethod
    def from_bytes(cls, data: bytes) -> "DaySummary":
        return msgpack.decode(data, type=cls, dec_hook=lambda _, ipc: pl.read_ipc(BytesIO(ipc)))


def binding_only(interval: Interval) -> Interval:
    """A case may monitor thousands of constraints, and few of them bind."""
    prices = {name: price for name, price in interval.shadow_prices.items() if price}
    return replace(interval, shadow_prices=prices)
