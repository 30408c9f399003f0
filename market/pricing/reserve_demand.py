"""Reserve demand curves, how their prices add, and the declaration of shortage (2.5.1)."""

from math import inf

from offerstream.events import ReserveRequirement
from offerstream.events.fields import Product
from offerstream.market.amounts import MW_TOLERANCE
from offerstream.market.pricing.inputs import Conditions
from offerstream.market.pricing.outcome import Area, Held, ReservePrices
from offerstream.market.rules.rulebook import PricingRules

# The best product is first. A MW of one also counts toward those that follow it.
PRODUCTS: tuple[Product, ...] = ("synchronized", "primary", "thirty_minute")
_FORCING_ACTIONS = ("voltage_reduction", "manual_load_dump")


def forced_areas(conditions: Conditions) -> set[Area]:
    """The areas where an emergency action puts the penalty factors into prices, 2.5.1(d)."""
    return {each.zone for each in conditions.emergencies if each.procedure in _FORCING_ACTIONS}


class ReserveDemand:
    """An interval's requirements, and the areas where an action forces the penalty factors."""

    def __init__(self, conditions: Conditions, rules: PricingRules) -> None:
        self._rules = rules
        self.forced = forced_areas(conditions)
        # An action overrides its area's demand curves, however much reserve is held there.
        self.requirements = [each for each in conditions.reserves if each.zone not in self.forced]
        zones = self.forced.union(each.zone for each in self.requirements)
        self.areas: list[Area] = [None, *sorted(filter(None, zones))] if zones else []
        place = {(each.zone, each.product): at for at, each in enumerate(self.requirements)}
        self._met_by = {
            (area, product): sorted(
                place[zone, lesser]
                for zone in {None, area}
                for lesser in PRODUCTS[rank:]
                if (zone, lesser) in place
            )
            for area in self.areas
            for rank, product in enumerate(PRODUCTS)
        }

    def curve(self, requirement: ReserveRequirement) -> tuple[float, list[tuple[float, float]]]:
        """The MW that is wanted in all, and the (MW, price) steps of falling short of it."""
        rules = self._rules
        extra_mw, extra_price = rules.reserve_second_step_mw, rules.reserve_second_step_price
        extra_price = min(extra_price, rules.reserve_penalty)
        required = requirement.requirement_mw > MW_TOLERANCE
        last_price = rules.reserve_penalty if required else extra_price
        return requirement.requirement_mw + extra_mw, [(extra_mw, extra_price), (inf, last_price)]

    def forced_price(self, area: Area, product: Product) -> float:
        """The penalty factors that actions put into a product's price, 2.5.1(d)."""
        actions = (None in self.forced) + (area is not None and area in self.forced)
        return actions * (len(PRODUCTS) - PRODUCTS.index(product)) * self._rules.reserve_penalty

    def met_by(self, area: Area, product: Product) -> list[int]:
        """Which of `requirements` a MW of a product in an area counts toward."""
        return self._met_by.get((area, product)) or self._met_by.get((None, product), [])

    def wants(self, area: Area, product: Product) -> bool:
        """Whether a product has any value in an area."""
        return bool(self.met_by(area, product) or self.forced_price(area, product))

    def short_areas(self, held: Held) -> set[Area]:
        """Where shortage pricing is in force. Thirty-minute reserve declares none, 2.5.1(a)."""
        return self.forced | {
            each.zone
            for each, held_mw in zip(self.requirements, self._counted_mw(held), strict=True)
            if each.product != "thirty_minute" and held_mw < each.requirement_mw - MW_TOLERANCE
        }

    def prices_at(self, held: Held) -> ReservePrices:
        """Prices read straight off the demand curves, for when nothing was optimized."""
        values = list(map(self._value, self.requirements, self._counted_mw(held)))
        return {
            area: {
                product: self.forced_price(area, product)
                + sum(values[index] for index in self.met_by(area, product))
                for product in PRODUCTS
            }
            for area in self.areas
        }

    def _counted_mw(self, held: Held) -> list[float]:
        """The reserve that counts toward each requirement."""
        counted_mw = [0.0] * len(self.requirements)
        for offer, mw in held:
            for index in self.met_by(offer.zone, offer.product):
                counted_mw[index] += mw
        return counted_mw

    def _value(self, requirement: ReserveRequirement, held_mw: float) -> float:
        wanted_mw, ((extra_mw, extra_price), (_, last_price)) = self.curve(requirement)
        short_mw = wanted_mw - held_mw + MW_TOLERANCE
        return 0.0 if short_mw < 0 else extra_price if short_mw < extra_mw else last_price
