"""One simulated day as it is put together: who has offered what, and the events so far."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import datetime
from random import Random
from typing import Any, TypeVar

from msgspec.structs import replace

from offerstream.events import Event, Offer, ResourceRegistered
from offerstream.market.calendar import HOUR, day_start, hours_of
from offerstream.market.offers.verification import CostInputs
from offerstream.market.rules.rulebook import Rulebook
from offerstream.sources.reconstruction.offers import as_capped
from offerstream.sources.reconstruction.recording import Recorder
from offerstream.sources.simulation.plants import COST, Plant

# A large fleet has more of each incident, as a real one does.
_RESOURCES_PER_INCIDENT = 300

_E = TypeVar("_E", bound=Event)


@dataclass(slots=True)
class Seller:
    """A plant's day. Hours count from 0."""

    plant: Plant
    registration: ResourceRegistered
    inputs: CostInputs
    # The offers on file, by schedule and hour.
    offers: dict[str, list[Offer]]
    eco_max_mw: dict[int, float] = field(default_factory=dict)
    on_cost: set[int] = field(default_factory=set)
    # The hours in which it is made to run, and those in which it is kept off.
    compelled: range = range(0)
    barred: range = range(0)
    trips: bool = False
    relieves_constraint: bool = False
    has_incident: bool = False

    @property
    def name(self) -> str:
        return self.plant.name

    def in_use(self, rules: Rulebook) -> list[Offer | None]:
        """The offer on which the plant is dispatched in each hour."""
        hourly: list[Offer | None] = []
        for hour, offers in enumerate(zip(*self.offers.values(), strict=True)):
            usable = [self.offers[COST][hour]] if hour in self.on_cost else offers
            offer = as_capped(usable, self.registration, self.inputs, rules)
            if hour in self.eco_max_mw:
                offer = replace(offer, eco_max_mw=self.eco_max_mw[hour])
            hourly.append(None if hour in self.barred else offer)
        return hourly


class Stage:
    def __init__(self, recorder: Recorder, dice: Random, rules: Rulebook) -> None:
        self.recorder, self.dice, self.rules = recorder, dice, rules
        self.sellers: list[Seller] = []
        self.day = recorder.day
        self.hours = len(hours_of(self.day))
        self.events: list[Event] = []

    def time(self, hour: float) -> datetime:
        return day_start(self.day) + hour * HOUR

    def add(self, kind: type[_E], at: datetime, /, **fields: Any) -> _E:
        event = self.recorder.make(kind, at, **fields)
        self.events.append(event)
        return event

    def send(self, seller: Seller, kind: type[_E], at: datetime, /, **fields: Any) -> _E:
        """An event from a seller, about this day."""
        return self.add(kind, at, resource=seller.name, day=self.day, **fields)

    def pick(self, fits: Callable[[Seller], bool]) -> list[Seller]:
        """A few sellers that meet the condition, chosen at random."""
        pool = [seller for seller in self.sellers if fits(seller)]
        wanted = 1 + len(self.sellers) // _RESOURCES_PER_INCIDENT
        return self.dice.sample(pool, min(wanted, len(pool)))

    def assign(self, fits: Callable[[Seller], bool]) -> list[Seller]:
        """Picks sellers for an incident that changes how the plant runs. None has two in a day."""
        sellers = self.pick(lambda seller: not seller.has_incident and fits(seller))
        for seller in sellers:
            seller.has_incident = True
        return sellers


def numbered(hours: Iterable[int]) -> tuple[int, ...]:
    """Hours as events name them, from 1."""
    return tuple(hour + 1 for hour in hours)
