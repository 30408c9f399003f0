"""What is remembered of one resource."""

from datetime import date, datetime
from functools import cached_property

from msgspec import Struct, field

from offerstream.events import Offer, ResourceCommitted, ResourceRegistered
from offerstream.events.fields import Basis, Temperature
from offerstream.market.calendar import NEVER, Hour, hour_ending, hour_of
from offerstream.market.offers.book import Book
from offerstream.market.offers.verification import CostInputs


class OfferCap(Struct, frozen=True):
    """An offer cap for local market power (6.4.1). It holds for target times up to `ends`."""

    constraint: str
    ends: datetime
    # The ids of the commitment and of the test that led to it.
    events: tuple[str, ...]
    # The schedule chosen at commitment, and the Total Dispatch cost of each that was weighed.
    schedule: str | None = None
    costs: dict[str, float] = field(default_factory=dict)
    # When the commitment or the test was received.
    decided: datetime = NEVER


class Commitment(Struct, omit_defaults=True, dict=True):
    event: ResourceCommitted
    received: datetime
    # The offers as they stood when it was made.
    book: Book
    # Its `end`, or without one the end of soak plus minimum run, or of its award if later.
    firm_until: datetime
    cap: OfferCap | None = None
    released: datetime | None = None
    # Released before the resource was synchronized (1.10.2(d)).
    called_off: bool = False

    @cached_property
    def hours(self) -> range:
        """The clock hours that it covers: with no `end`, all until its release."""
        start, until = self.event.start, min(self.event.end or NEVER, self.released or NEVER)
        first = hour_of(start)
        return range(first, hour_ending(until) + 1 if until > start else first)

    @cached_property
    def firm_hours(self) -> range:
        """The hours that it covers from the outset, without those that an open one goes on into."""
        first, stop = self.hours.start, self.hours.stop
        return range(first, min(max(first, hour_ending(self.firm_until)) + 1, stop))

    @cached_property
    def day_ahead_hours(self) -> range:
        """Its day-ahead schedule. Once under way, an award outlasts a release (1.10.9(a))."""
        if self.event.market != "day_ahead" or self.called_off:
            return range(0)
        if self.event.award and self.hours:
            return range(self.hours.start, self.hours.start + len(self.event.award))
        return self.hours

    def award_for(self, hour: Hour) -> tuple[float, float] | None:
        """The MW and price that cleared in one of its day-ahead hours."""
        return self.event.award[hour - self.hours.start] if self.event.award else None

    def release(self, now: datetime, called_off: bool) -> None:
        self.released, self.called_off = now, called_off
        self.__dict__.clear()  # The cached hours.


class Run(Struct, omit_defaults=True):
    """One closing of the breaker. Its clocks are None if it was running before it was seen."""

    closed: datetime
    event: str
    temperature: Temperature | None = None
    soak_ends: datetime | None = None
    min_run_ends: datetime | None = None
    # The schedule that the clocks were taken from.
    schedule: str | None = None
    # Known from `online_since` alone: the clocks wait for the first offer.
    awaits_offer: bool = False
    opened: datetime | None = None
    # For credits and the soak deviation test.
    start_costed: bool = False
    soak_profile_mwh: float | None = None
    soak_mwh: float = 0.0


class FinalOffer(Struct, frozen=True):
    """The offer that the resource was dispatched on: as submitted, and as used."""

    hour: Hour
    submitted: Offer
    used: Offer


class Resource(Struct, omit_defaults=True):
    name: str
    # None for one that is only known from telemetry or dispatch.
    unit: ResourceRegistered | None = None
    book: Book = field(default_factory=Book)
    cost_inputs: dict[str, CostInputs] = field(default_factory=dict)
    # By enrolment period: the basis elected, and the price-based costs on file (1.9.7(b)).
    startup_basis: dict[date, Basis] = field(default_factory=dict)
    price_based_costs: dict[date, Offer] = field(default_factory=dict)
    # In the order in which they were made.
    commitments: list[Commitment] = field(default_factory=list)
    # This week's, in order. The last may be the present one.
    runs: list[Run] = field(default_factory=list)
    offline_since: datetime | None = None
    has_reading: bool = False
    # A cap put on it while running (6.4.1(h)).
    running_cap: OfferCap | None = None
    # Whether it has been dispatched on cost under its present cap (6.4.1(g)(iii)).
    held_on_cost: bool = False
    # The hour in which it was last in a priced case, and its offer there if it had one.
    dispatched_hour: Hour | None = None
    final: FinalOffer | None = None
    max_run_broken_on: date | None = None

    @property
    def run(self) -> Run | None:
        """The run in progress, if the breaker is closed."""
        return self.runs[-1] if self.runs and self.runs[-1].opened is None else None

    @property
    def has_a_cap(self) -> bool:
        """Whether it has any offer cap, in force or not."""
        return bool(self.running_cap) or any(each.cap for each in self.commitments)

    def covering(self, hour: Hour) -> list[Commitment]:
        return [each for each in self.commitments if hour in each.hours]

    def firm_commitment(self, hour: Hour) -> Commitment | None:
        """The latest commitment that was made for the hour."""
        return next((each for each in reversed(self.commitments) if hour in each.firm_hours), None)

    def day_ahead_schedule(self, hour: Hour) -> Commitment | None:
        """The latest day-ahead commitment for the hour, unless that is self-scheduled."""
        for each in reversed(self.commitments):
            if hour in each.day_ahead_hours:
                return None if each.event.self_scheduled else each
        return None

    def commitment_at(self, moment: datetime) -> Commitment | None:
        """The one in force: of those for the hour, best one whose own span holds `moment`."""
        hour = hour_of(moment)
        live = [each for each in self.covering(hour) if moment < (each.released or NEVER)]
        if len(live) < 2:
            return live[0] if live else None
        return max(
            reversed(live),
            key=lambda each: (
                each.event.start <= moment < (each.event.end or NEVER),
                hour in each.firm_hours,
            ),
        )

    def startup_basis_on(self, day: date) -> Basis:
        """A day before any period that is still remembered goes by the earliest."""
        begun = [first for first in self.startup_basis if first <= day]
        return self.startup_basis[max(begun) if begun else min(self.startup_basis)]
