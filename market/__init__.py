"""The tariff as pure functions. The names in `__all__` are public; the submodules are not."""

from offerstream.market.rules.loading import load_rulebook
from offerstream.market.rules.rulebook import Rulebook

__all__ = ["Rulebook", "load_rulebook"]
