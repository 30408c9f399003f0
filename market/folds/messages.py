"""What the folds say to each other."""

from datetime import date, datetime
from functools import lru_cache
from struct import pack
from typing import TypeAlias
from zlib import crc32

from msgspec import Struct, msgpack

from offerstream.events import (
    CostInputsFiled,
    CostScheduleElected,
    LimitsUpdated,
    OfferCancelled,
    OfferSubmitted,
    ParameterLimitsSet,
    RegulationOffered,
    ResourceCommitted,
    ResourceRegistered,
    ResourceReleased,
    StartupBasisElected,
    SynchronizedReserveOffered,
)
from offerstream.events.fields import MAX_FLEET
from offerstream.market.credits.costs import Cost
from offerstream.market.offers.windows import Windows
from offerstream.market.pricing.inputs import Conditions, Emergency, Supply

ResourceEvent: TypeAlias = (
    ResourceRegistered
    | OfferSubmitted
    | OfferCancelled
    | LimitsUpdated
    | CostScheduleElected
    | StartupBasisElected
    | CostInputsFiled
    | ParameterLimitsSet
    | RegulationOffered
    | SynchronizedReserveOffered
    | ResourceCommitted
    | ResourceReleased
)


@lru_cache(maxsize=MAX_FLEET)
def shard_of(resource: str, shards: int) -> int:
    return crc32(resource.encode(errors="surrogatepass")) % shards


class Failures(Struct, frozen=True):
    """The suppliers that failed a constraint's latest three pivotal supplier test."""

    event: str
    suppliers: tuple[str, ...]


class Delivered(Struct, frozen=True, tag=True):
    """An event about one resource, at the market's time."""

    now: datetime
    event: ResourceEvent
    # For a commitment: the latest test of the constraint that it names.
    test: Failures | None = None


class Readings(Struct, frozen=True, tag=True):
    """Packed, so that the same fleet is known again, and metered, without visiting each one."""

    now: datetime
    event: str
    # A MessagePack list of names, and their MW as little-endian doubles.
    resources: bytes
    mw: bytes

    @classmethod
    def of(cls, now: datetime, event: str, mw: dict[str, float]) -> "Readings":
        return cls(now, event, msgpack.encode(list(mw)), pack(f"<{len(mw)}d", *mw.values()))


class FailedTest(Struct, frozen=True, tag=True):
    """The resources in a test's supply whose suppliers are pivotal."""

    now: datetime
    event: str
    constraint: str
    resources: tuple[str, ...]


class WindowsMoved(Struct, frozen=True, tag=True):
    now: datetime
    day: date
    windows: Windows


class Dispatch(Struct, frozen=True):
    """One shard's part of a SCED case, by resource name."""

    event: str
    resources: list[str]
    mw: list[float]
    # Each one's reading when the case was solved, and the minutes from then to its target.
    reading_mw: list[float | None]
    minutes: float
    range_mw: dict[str, tuple[float, float]]


class System(Struct, frozen=True):
    """What the price fold needs and no resource has. It rides through the first shard."""

    conditions: Conditions | None
    # When a MaxGen Condition was first announced, by Operating Day.
    max_gen_notices: dict[date, datetime]


class Marker(Struct, frozen=True, tag=True):
    """The clock has reached a target time to price, the end of an hour, or the end of the log."""

    now: datetime
    number: int
    dispatch: Dispatch | None
    emergencies: tuple[Emergency, ...]
    system: System | None
    last: bool
    # Whether the hours that are committed ahead are closed too.
    ahead: bool


ShardInput: TypeAlias = Delivered | Readings | FailedTest | WindowsMoved | Marker


class Report(Struct, frozen=True):
    """A shard's answer to a marker. `costs` is None unless the marker closed an hour."""

    now: datetime
    number: int
    supplies: list[Supply]
    buses: list[str]
    costs: list[Cost] | None
    system: System | None
    last: bool
