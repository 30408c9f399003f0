"""A made-up fleet, and the offers that each of its plants makes at a price of gas."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil
from random import Random

from msgspec.structs import replace

from offerstream.events import ByTemperature, Offer, Soak, SoakOffer
from offerstream.market.amounts import cents
from offerstream.market.offers.cost_based import cost_based_offer
from offerstream.market.offers.kinds import LOAD_RESPONSE
from offerstream.market.rules.rulebook import Rulebook
from offerstream.sources.simulation import designs
from offerstream.sources.simulation.designs import Design

ZONES = ("WEST", "CENTRAL", "EAST")
BUSES_PER_ZONE = 4
HOT_TO_WARM_H, HOT_TO_COLD_H = 8.0, 48.0
# The schedules. A dual-fuel turbine has a second cost schedule, for oil.
PRICE, COST, OIL = "price", "cost", "oil"

_RESOURCES_PER_SUPPLIER = 12
# The share of the fuel above no-load that goes with the square of the output.
_CURVATURE = 0.14
_WARM_START, _COLD_START = 1.4, 2.0
# Synchronized Reserve must come within ten minutes, and Secondary Reserve within thirty.
_SYNCHRONIZED_MIN, _SECONDARY_MIN = 10, 30
# $/MMBtu.
_OIL_PRICE = 17.0


@dataclass(frozen=True, slots=True)
class Plant:
    name: str
    design: Design
    supplier: str
    zone: str
    bus: str
    size_mw: float
    heat_rate: float
    # What its fuel costs, as a multiple of the design's or the day's price.
    fuel_basis: float
    other_cost: float
    markup: float
    min_run_h: float
    sloped: bool
    dual_fuel: bool
    # What wind or sun it gets, as a multiple of the average site's.
    site_quality: float

    @property
    def minimum_mw(self) -> float:
        return round(self.size_mw * self.design.minimum_share, 1)

    def heat_input(self) -> tuple[float, float, float]:
        """MMBtu/h as a polynomial in MW, constant first."""
        no_load = self.design.no_load_share * self.heat_rate
        rest = self.heat_rate - no_load
        return no_load * self.size_mw, (1 - _CURVATURE) * rest, _CURVATURE * rest / self.size_mw

    def points_mw(self) -> list[float]:
        count = 4 if self.design.duty == "base" else 2
        if not self.heat_rate:
            return [self.size_mw]
        step = (self.size_mw - self.minimum_mw) / count
        return [round(self.minimum_mw + step * each, 1) for each in range(count + 1)]

    def fuel_price(self, gas_price: float) -> float:
        price = gas_price if self.design.fuel_price is None else self.design.fuel_price
        return round(price * self.fuel_basis, 3)

    def offers(self, gas_price: float, rules: Rulebook) -> dict[str, Offer]:
        """The offers by schedule, preferred first. A plant that burns fuel has a cost schedule."""
        cost = self._cost_offer(self.fuel_price(gas_price), rules)
        if not self.heat_rate:
            return {PRICE: replace(cost, schedule=PRICE, basis="price")}
        if self.design in (designs.UNVERIFIED, designs.ABOVE_CEILING):
            return {COST: cost}
        markup = 1.0 if self.design is designs.VERIFIED else self.markup
        price = replace(cost, schedule=PRICE, basis="price", reference_schedule=COST)
        offers = {PRICE: repriced(price, markup), COST: cost}
        if self.dual_fuel:
            offers[OIL] = replace(
                self._cost_offer(_OIL_PRICE, rules), schedule=OIL, available=False
            )
        return offers

    def _cost_offer(self, fuel_price: float, rules: Rulebook) -> Offer:
        design, start = self.design, cents(self.design.start_cost_per_mw * self.size_mw)
        parts = cost_based_offer(
            heat_input=self.heat_input(),
            points_mw=self.points_mw(),
            fuel_price=fuel_price,
            cost_per_mwh=self.other_cost,
            start_adder=ByTemperature(start, start * _WARM_START, start * _COLD_START),
            sloped=self.sloped,
            rules=rules,
        )
        ramp = round(design.ramp_share_per_min * self.size_mw, 1)
        curtails = design.kind in LOAD_RESPONSE
        holds_reserve = design.duty != "weather" and not curtails
        range_mw = holds_reserve * (self.size_mw - self.minimum_mw)
        return Offer(
            COST,
            "cost",
            parts.curve,
            self.size_mw,
            sloped=self.sloped,
            no_load_cost=parts.no_load_cost,
            startup_cost=0.0 if curtails or not start else parts.startup_cost,
            shutdown_cost=start if curtails else 0.0,
            soak=self._soak(cents(1.2 * self.heat_rate * fuel_price)),
            eco_min_mw=self.minimum_mw,
            min_run_h=self.min_run_h,
            min_down_h=float(design.min_down_h),
            notification_h=0.1 if design.startup_h else 0.0,
            startup_h=float(design.startup_h),
            ramp_mw_per_min=ramp,
            synchronized_reserve_max_mw=round(min(ramp * _SYNCHRONIZED_MIN, range_mw), 1),
            secondary_reserve_max_mw=round(min(ramp * _SECONDARY_MIN, range_mw), 1),
        )

    def _soak(self, cost: float) -> SoakOffer | None:
        if self.design.soak_h is None:
            return None
        hot, warm, cold = (
            Soak(float(time_h), cost, tuple(self._soak_profile(time_h)))
            for time_h in self.design.soak_h
        )
        return SoakOffer(hot=hot, warm=warm, cold=cold)

    def _soak_profile(self, time_h: float) -> Iterator[float]:
        """The energy of each hour of a straight climb to Economic Minimum."""
        for hour in range(ceil(time_h)):
            end = min(hour + 1, time_h)
            yield round(self.minimum_mw * (end**2 - hour**2) / (2 * time_h), 1)


def repriced(offer: Offer, factor: float) -> Offer:
    return replace(offer, curve=tuple((mw, cents(price * factor)) for mw, price in offer.curve))


def fleet(resources: int, dice: Random) -> list[Plant]:
    suppliers = 3 + int((resources / _RESOURCES_PER_SUPPLIER) ** 0.8)
    counts: Counter[Design] = Counter()
    kinds = list(dict.fromkeys(designs.FIRST))
    plants = []
    for number in range(resources):
        if number < len(designs.FIRST):
            design = designs.FIRST[number]
        else:
            design = min(kinds, key=lambda each: (counts[each] + 0.5) / each.per_thousand)
        counts[design] += 1
        plants.append(_plant(design, counts[design], suppliers, dice))
    return plants


def _plant(design: Design, number: int, suppliers: int, dice: Random) -> Plant:
    [zone] = dice.choices(ZONES, design.zones)
    # Gas is dearer towards the coast.
    basis = 0.9 + 0.1 * ZONES.index(zone) if design.fuel_price is None else 1.0
    return Plant(
        name=f"{design.label}-{number:03}",
        design=design,
        # Squared, so that a few suppliers own much of the fleet.
        supplier=f"SUPPLIER-{1 + int(dice.random() ** 2 * suppliers):02}",
        zone=zone,
        bus=f"{zone}-{dice.randint(1, BUSES_PER_ZONE)}",
        size_mw=float(round(dice.uniform(*design.size_mw))),
        heat_rate=dice.uniform(*design.heat_rate),
        fuel_basis=basis * dice.uniform(0.88, 1.12),
        other_cost=dice.uniform(*design.other_cost),
        markup=dice.uniform(1.02, 1.12),
        min_run_h=float(dice.choice(design.min_run_h)),
        sloped=bool(design.no_load_share) and dice.random() < 0.5,
        dual_fuel=design is designs.FAST_TURBINE and number % 5 in (1, 2),
        site_quality=dice.uniform(0.85, 1.1),
    )
