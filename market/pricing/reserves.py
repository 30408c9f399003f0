"""Reserve demand curves, how their prices add, and the declaration of shortage (2.5.1)."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from math import inf

from offerstream.events import ReserveRequirement
from offerstream.events.fields import Product
from offerstream.market.amounts import MW_TOLERANCE
from offerstream.market.pricing.inputs import Conditions, Supply
from offerstream.market.pricing.outcome import Area, ReservePrices
from offerstream.market.rules.rulebook import PricingRules

# Best first: a MW of one counts toward each that follows it.
PRODUCTS: tuple[Product, ...] = ("synchronized", "primary", "thirty_minute")
_FORCING_ACTIONS = ("voltage_reduction", "manual_load_dump")


class ReserveDemand:
    """An interval's requirements, and the areas where an action forces the penalty factors."""

    def __init__(self, conditions: Conditions, rules: PricingRules) -> None:
        self._rules = rules
        self.forced = {
            each.zone for each in conditions.emergencies if each.procedure in _FORCING_ACTIONS
        }
        # An action overrides its area's demand curves, however much reserve is held there.
        self.requirements = [each for each in conditions.reserves if each.zone not in self.forced]
        zones = self.forced.union(each.zone for each in self.requirements)
        self.areas: list[Area] = [None, *sorted(filter(None, zones))] if zones else []

    def curve(self, requirement: ReserveRequirement) -> tuple[float, list[tuple[float, float]]]:
        """The MW that is wanted in all, and the (MW, price) steps of falling short of it."""
        rules = self._rules
        extra_mw, extra_price = rules.reserve_second_step_mw, rules.reserve_second_step_price
        extra_price = min(extra_price, rules.reserve_penalty)
        last_price = rules.reserve_penalty if requirement.requirement_mw else extra_price
        return requirement.requirement_mw + extra_mw, [(extra_mw, extra_price), (inf, last_price)]

    def forced_price(self, area: Area, product: Product) -> float:
        """The penalty factors that actions put into a product's price, 2.5.1(d)."""
        actions = len({None, area} & self.forced)
        return actions * (len(PRODUCTS) - PRODUCTS.index(product)) * self._rules.reserve_penalty

    def met_by(self, area: Area, product: Product) -> list[int]:
        """Which of `requirements` a MW of a product in an area counts toward."""
        products = PRODUCTS[PRODUCTS.index(product) :]
        return [
            index
            for index, each in enumerate(self.requirements)
            if each.product in products and each.zone in (None, area)
        ]

    def short_areas(self, held: Iterable[tuple[Supply, float]]) -> set[Area]:
        """Where shortage pricing is in force. Thirty-minute reserve declares none, 2.5.1(a)."""
        held_mw = _by_area(held)
        return self.forced | {
            each.zone
            for each in self.requirements
            if each.product != "thirty_minute"
            and held_mw[each.zone] < each.requirement_mw - MW_TOLERANCE
        }

    def prices_at(self, held: Iterable[tuple[Supply, float]]) -> ReservePrices:
        """Prices read straight off the demand curves, for when nothing was optimized."""
        held_mw = _by_area(held)
        values = [self._value(each, held_mw[each.zone]) for each in self.requirements]
        return {
            area: {
                product: self.forced_price(area, product)
                + sum(values[index] for index in self.met_by(area, product))
                for product in PRODUCTS
            }
            for area in self.areas
        }

    def _value(self, requirement: ReserveRequirement, held_mw: float) -> float:
        wanted_mw, ((extra_mw, extra_price), (_, last_price)) = self.curve(requirement)
        short_mw = wanted_mw - held_mw + MW_TOLERANCE
        return 0.0 if short_mw < 0 else extra_price if short_mw < extra_mw else last_price


def held_at_dispatch(supplies: Sequence[Supply]) -> list[tuple[Supply, float]]:
    """The reserve that the SCED case's own dispatch leaves room for."""
    room = (
        (each, min(each.reserve_max_mw, each.eco_max_mw - each.dispatch_mw)) for each in supplies
    )
    return [(supply, mw) for supply, mw in room if mw > MW_TOLERANCE]


def _by_area(held: Iterable[tuple[Supply, float]]) -> defaultdict[Area, float]:
    held_mw: defaultdict[Area, float] = defaultdict(float)
    for supply, mw in held:
        held_mw[None] += mw
        if supply.reserve_zone is not None:
            held_mw[supply.reserve_zone] += mw
    return held_mw
