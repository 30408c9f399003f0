"""What is remembered of one resource. The rules read this data; it holds no rule itself.

Checkpoints store these structs by field name, so a new field needs a default.
"""

from datetime import date, datetime
from functools import cached_property

from msgspec import Struct, field

from offerstream.events import Offer, ParameterLimitsSet, ResourceCommitted, ResourceRegistered
from offerstream.events.fields import Basis, Temperature
from offerstream.market.calendar import EPOCH, NEVER, Hour, hour_ending, hour_of, hour_start
from offerstream.market.offers.book import Book, Schedule, UnitLimits
from offerstream.market.offers.verification import CostInputs


class OfferCap(Struct, frozen=True):
    """An offer cap for local market power (6.4.1). It holds for target times up to `ends`."""

    constraint: str
    ends: datetime
    # The ids of the commitment and of the test that led to it.
    events: tuple[str, ...]
    # The schedule chosen at commitment, and the Total Dispatch cost of each that was compared.
    schedule: str | None = None
    costs: dict[str, float] = field(default_factory=dict)
    # When the commitment or the test was received.
    decided: datetime = NEVER
    # When the protection of 6.4.1(f)(v) ends, if the resource had it.
    begins: datetime | None = None


class Commitment(Struct, omit_defaults=True, dict=True):
    """PJM's instruction to run, or a seller's own schedule."""

    event: ResourceCommitted
    received: datetime
    # The offers that it was made on.
    book: Book
    # Its `end`, or without one the end of soak plus minimum run, or of its award if later.
    firm_until: datetime
    cap: OfferCap | None = None
    released: datetime | None = None
    # Released before the resource was synchronized (1.10.2(d)).
    called_off: bool = False
    # How the resource stood when the commitment was received.
    found_running: bool = False
    offline_since: datetime | None = None
    # The registration that it was made under, once that has been replaced.
    unit: ResourceRegistered | None = None

    @cached_property
    def until(self) -> datetime:
        """Its `end` or its release, whichever comes first."""
        return min(self.event.end or NEVER, self.released or NEVER)

    @cached_property
    def hours(self) -> range:
        """The clock hours that it covers. With no `end`, those are all until its release."""
        first = hour_of(self.event.start)
        return range(first, hour_ending(self.until) + 1 if self.until > self.event.start else first)

    @cached_property
    def firm_hours(self) -> range:
        """The hours that it locks from the outset. Awarded hours stay locked after a release."""
        first = self.hours.start
        stop = min(max(first, hour_ending(self.firm_until)) + 1, self.hours.stop)
        return range(first, max(stop, first + len(self.event.award or ())))

    @cached_property
    def scheduled_until(self) -> datetime:
        """The end of its day-ahead schedule, or its start if it has none.

        An award outlasts a release (1.10.9(a)), unless that called the start off.
        """
        event = self.event
        if event.market != "day_ahead" or self.called_off:
            return event.start
        if event.award:
            return min(event.end or NEVER, hour_start(self.hours.start + len(event.award)))
        return max(event.start, self.until)

    def award_for(self, hour: Hour) -> tuple[float, float] | None:
        """The MW and price that cleared in one of its day-ahead hours."""
        return self.event.award[hour - self.hours.start] if self.event.award else None

    def release(self, now: datetime, called_off: bool) -> None:
        self.released, self.called_off = now, called_off
        self.__dict__.clear()  # The cached properties.

    def extend(self, firm_until: datetime) -> None:
        self.firm_until = max(self.firm_until, firm_until)
        self.__dict__.clear()


class SoakCheck(Struct):
    """How a price-based soak has followed its Soak MWh Output Profile so far (3.2.3(s))."""

    profile_mwh: tuple[float, ...]
    made_mwh: float = 0.0
    deviation_mwh: float = 0.0


class CreditedClocks(Struct, frozen=True):
    """A start with its soak and minimum run as PJM scheduled them, which is what credits cover."""

    start: datetime
    soak_ends: datetime | None
    min_run_ends: datetime | None


class Run(Struct, omit_defaults=True):
    """The time from a start to a stop. Its clocks are None if it began before it was seen."""

    closed: datetime
    event: str
    temperature: Temperature | None = None
    soak_ends: datetime | None = None
    min_run_ends: datetime | None = None
    # The schedule that the clocks were taken from, and its soak cost.
    schedule: str | None = None
    soak_cost: float = 0.0
    # Known from `online_since` alone: the clocks wait for the first offer.
    awaits_offer: bool = False
    opened: datetime | None = None
    # When the resource had stopped before this run.
    offline_since: datetime | None = None
    # The id of the event that stopped it, kept while that may still prove to be a dropout.
    stop_event: str | None = None
    # How many SCED cases had been solved when it stopped.
    stopped_after_case: int = 0
    # Whether a case had dispatched it off by then.
    stop_directed: bool = False
    # The dropouts of the present hour, each from its start to its end.
    dropouts: tuple[tuple[datetime, datetime], ...] = ()
    # The cap of a test that failed just after it stopped. It applies if that was a dropout.
    pending_cap: OfferCap | None = None
    # Whether it ran under a commitment that has since been forgotten.
    was_committed: bool = False
    # Whether it has declared an outage on a day that has since been forgotten.
    had_outage: bool = False
    # Whether credits have dealt with its start.
    start_costed: bool = False
    # Where these differ from its own clocks. A restart after a trip has those of the first start.
    scheduled: CreditedClocks | None = None
    soak_check: SoakCheck | None = None
    # What state format 1 has in place of `soak_check`.
    soak_profile_mwh: float | None = None
    soak_mwh: float = 0.0

    @property
    def credited(self) -> CreditedClocks:
        return self.scheduled or CreditedClocks(self.closed, self.soak_ends, self.min_run_ends)


class Reading(Struct, frozen=True):
    """The latest reading that changed the sign of the MW or the breaker's status."""

    at: datetime
    event: str
    # 1 above 0 MW, -1 below it, and 0 at it.
    sign: int
    breaker_closed: bool | None = None
    # How many SCED cases had been solved when it was received.
    after_case: int = 0


class EarlierLimits(Struct, frozen=True):
    """The limits and Real Time Values that SCED cases up to `last_case` were solved with."""

    last_case: int
    limits: dict[Hour, UnitLimits]
    parameter_limits: tuple[ParameterLimitsSet, ...]
    replaced_at: datetime = EPOCH


class ScheduledStart(Struct, frozen=True):
    """How a block of day-ahead awards begins. `temperature` is None if it needs no start."""

    at: datetime
    received: datetime
    temperature: Temperature | None
    soak_ends: datetime
    soak_cost: float = 0.0


class FinalOffer(Struct, frozen=True):
    """The offer that the resource was dispatched on in an hour: as submitted, and as used."""

    hour: Hour
    submitted: Offer
    used: Offer


class Resource(Struct, omit_defaults=True):
    name: str
    # None for one that is known only from telemetry or dispatch.
    unit: ResourceRegistered | None = None
    # By Operating Day, the registration at the day-ahead close, if it has been replaced since.
    units_at_close: dict[date, ResourceRegistered] = field(default_factory=dict)

    book: Book = field(default_factory=Book)
    # By Operating Day, the schedules at the day-ahead close, if they have been updated since.
    schedules_at_close: dict[date, dict[str, Schedule]] = field(default_factory=dict)
    earlier_limits: tuple[EarlierLimits, ...] = ()
    cost_inputs: dict[str, CostInputs] = field(default_factory=dict)
    # By enrolment period: the basis elected, and the price-based costs on file (1.9.7(b)).
    startup_basis: dict[date, Basis] = field(default_factory=dict)
    price_based_costs: dict[date, Offer] = field(default_factory=dict)
    # The last day that its offer binds for, though it has ceased to be long-lead (1.10.1A(f)).
    bound_until: date | None = None

    # In the order in which they were made.
    commitments: list[Commitment] = field(default_factory=list)
    scheduled_start: ScheduledStart | None = None
    # A cap put on it while running (6.4.1(h)).
    running_cap: OfferCap | None = None
    # Whether it has been dispatched on cost under its present cap (6.4.1(g)(iii)).
    held_on_cost: bool = False
    # When that cap ends, unless a release ends it sooner.
    held_until: datetime = NEVER

    # This week's, in order. The last may be the present one.
    runs: list[Run] = field(default_factory=list)
    offline_since: datetime | None = None
    # Whether a reading, or a dispatch that stands for one, has ever shown how it stands.
    has_reading: bool = False
    reading: Reading | None = None
    # Whether the last target time's case has it online. Only for kinds that follow the dispatch.
    dispatched_on: bool = False
    max_run_broken_on: date | None = None

    # The hour in which it was last in a priced case, and its offer there if it had one.
    dispatched_hour: Hour | None = None
    final: FinalOffer | None = None

    @property
    def run(self) -> Run | None:
        """The run in progress, if the resource is online."""
        return self.runs[-1] if self.runs and self.runs[-1].opened is None else None

    @property
    def bus(self) -> str:
        return (self.unit and self.unit.bus) or self.name

    @property
    def has_a_cap(self) -> bool:
        """Whether it has any offer cap, in force or not."""
        return bool(self.running_cap) or any(each.cap for each in self.commitments)

    def is_held_on_cost(self, moment: datetime) -> bool:
        return self.held_on_cost and moment < self.held_until

    def covering(self, hour: Hour) -> list[Commitment]:
        return [each for each in self.commitments if hour in each.hours]

    def firm_commitment(self, hour: Hour) -> Commitment | None:
        """The latest commitment that locks the hour."""
        for each in reversed(self.commitments):
            if hour in each.firm_hours:
                return each
        return None

    def commitment_at(self, moment: datetime) -> Commitment | None:
        """The hour's unreleased commitment. If there are several, one that covers `moment` wins."""
        hour = hour_of(moment)
        live = [
            each
            for each in self.commitments
            if hour in each.hours and moment < (each.released or NEVER)
        ]
        if len(live) < 2:
            return live[0] if live else None
        return max(
            reversed(live),
            key=lambda each: (each.event.start <= moment < each.until, hour in each.firm_hours),
        )

    def unit_in(self, hour: Hour) -> ResourceRegistered | None:
        """A new registration does not change what a committed hour's offer means."""
        commitment = self.firm_commitment(hour)
        return (commitment and commitment.unit) or self.unit

    def startup_basis_on(self, day: date) -> Basis:
        """A day before every period that is still remembered has the basis of the earliest."""
        begun = [first for first in self.startup_basis if first <= day]
        return self.startup_basis[max(begun) if begun else min(self.startup_basis)]
