"""The tariff as pure functions. The names in `__all__` are public; the submodules are not."""

from offerstream.market.offers.cost_based import CostBasedOffer, cost_adder, cost_based_offer
from offerstream.market.rules.loading import load_rulebook
from offerstream.market.rules.rulebook import Rulebook

__all__ = ["CostBasedOffer", "Rulebook", "cost_adder", "cost_based_offer", "load_rulebook"]
