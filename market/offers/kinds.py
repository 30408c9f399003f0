"""The rules that differ by the kind of resource."""

from offerstream.events import Offer, ResourceRegistered
from offerstream.events.fields import Kind, Temperature
from offerstream.events.offer import value_at
from offerstream.market.rules.rulebook import Rulebook

LOAD_RESPONSE: frozenset[Kind] = frozenset({"economic_load_response", "emergency_load_response"})
STORAGE: frozenset[Kind] = frozenset({"storage", "pumped_storage"})


def has_soak(unit: ResourceRegistered, rules: Rulebook) -> bool:
    """Whether soak applies. If it does not, an offer's `soak` stays on file and has no effect."""
    return rules.soak.enabled and not unit.soak_opt_out


def minimum_run_h(offer: Offer, kind: Kind) -> float:
    """Load response's Minimum Down Time stands in for Minimum Run Time (2.4(b)(i))."""
    return offer.min_down_h if kind in LOAD_RESPONSE else offer.min_run_h


def start_cost(offer: Offer, kind: Kind, temperature: Temperature) -> float:
    """Load response's shutdown cost stands in for Start-Up Cost (2.4(b)(i))."""
    if kind in LOAD_RESPONSE:
        return offer.shutdown_cost
    return value_at(offer.startup_cost, temperature)
