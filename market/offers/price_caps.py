"""The limits on an offer's prices. An offer above one is accepted, and capped."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

from msgspec.structs import replace

from offerstream.events import Offer, Reason, ResourceRegistered, Soak, SoakOffer
from offerstream.events.fields import TEMPERATURES, Temperature
from offerstream.events.offer import all_values, soak_at
from offerstream.market.amounts import above, dollars, number
from offerstream.market.offers.book import Entry, Screen
from offerstream.market.offers.curve import breakpoints, cut_at, excess, same_breakpoints
from offerstream.market.offers.form import numbers
from offerstream.market.offers.kinds import has_soak
from offerstream.market.offers.verification import highest_mw, screen_of
from offerstream.market.reasons import reason
from offerstream.market.rules.rulebook import Rulebook

_BACKING = "Manual 11 2.3.3.2"
_SOAK_LIMITS = "1.10.1A(d)(xii)"
_NO_REFERENCE = "this one has no available reference schedule"
_Screener: TypeAlias = Callable[[Entry], Screen | None]


class Limit(NamedTuple):
    price: float
    why: Reason


class Capped(NamedTuple):
    offer: Offer
    reasons: tuple[Reason, ...]


def capped(
    entry: Entry,
    entries: Sequence[Entry],
    unit: ResourceRegistered,
    rules: Rulebook,
    through_mw: float = 0.0,
) -> Capped:
    """The offer as dispatch and pricing may use it. `entries` are all the offers of its hour.

    `through_mw` is the highest MW that a limits update allows in that hour.
    """

    def screened(cost: Entry) -> Screen | None:
        return screen_of(cost, unit.kind, rules, max(through_mw, highest_mw(entry.offer)))

    result = under_limits(entry.offer, list(_energy_limits(entry, entries, unit, screened, rules)))
    if entry.offer.soak is None or not has_soak(unit, rules):
        return result
    soaks: dict[Temperature, Soak] = {}
    reasons = []
    for temperature in TEMPERATURES:
        soak = soak_at(entry.offer.soak, temperature)
        limits = _soak_limits(entry, entries, temperature, screened, rules)
        binding = [limit for limit in limits if above(soak.cost, limit.price)]
        soaks[temperature] = replace(soak, cost=min([soak.cost, *(e.price for e in binding)]))
        reasons += [limit.why for limit in binding]
    if not reasons:
        return result
    limited = SoakOffer(hot=soaks["hot"], warm=soaks["warm"], cold=soaks["cold"])
    return Capped(replace(result.offer, soak=limited), (*result.reasons, *dict.fromkeys(reasons)))


def under_limits(offer: Offer, limits: Sequence[Limit]) -> Capped:
    binding = [limit for limit in limits if above(offer.curve[-1][1], limit.price)]
    if not binding:
        return Capped(offer, ())
    curve = cut_at(offer.curve, offer.sloped, min(limit.price for limit in binding))
    return Capped(replace(offer, curve=curve), tuple(limit.why for limit in binding))


def ceiling_on(offered: float, key: str, rules: Rulebook) -> Limit:
    """The limit that the rulebook has under `caps.<key>`."""
    return _ceiling(offered, getattr(rules.caps, key), rules.sections[f"caps.{key}"], "The price")


def reference_of(offer: Offer, entries: Sequence[Entry]) -> Entry | None:
    """The available cost-based offer that a price-based one is held against."""
    costs = [entry for entry in entries if entry.offer.basis == "cost"]
    if offer.reference_schedule is not None:
        costs = [entry for entry in costs if entry.offer.schedule == offer.reference_schedule]
    return costs[0] if len(costs) == 1 and costs[0].offer.available else None


def cost_offer_beside(offer: Offer, entries: Sequence[Entry]) -> Offer | None:
    """The reference schedule's offer, or else the cost offer with the highest no-load cost."""
    if reference := reference_of(offer, entries):
        return reference.offer
    costs = (each.offer for each in entries if each.offer.basis == "cost" and each.offer.available)
    return max(costs, key=lambda each: (each.no_load_cost, each.schedule), default=None)


def _energy_limits(
    entry: Entry,
    entries: Sequence[Entry],
    unit: ResourceRegistered,
    screened: _Screener,
    rules: Rulebook,
) -> Iterator[Limit]:
    offer, caps = entry.offer, rules.caps
    top = offer.curve[-1][1]
    threshold = caps.verification_threshold
    if top > caps.ceiling:
        yield ceiling_on(top, "ceiling", rules)
    if unit.kind == "emergency_load_response":
        yield _lead_time_limit(top, unit.lead_time_min, rules)
        return
    if unit.kind == "economic_load_response":
        threshold = caps.economic_load_response
        if caps.economic_load_response_ceiling < caps.ceiling:
            yield ceiling_on(top, "economic_load_response_ceiling", rules)
    if top <= threshold:
        return
    if offer.basis == "cost":
        if failed := _unverified(screened(entry)):
            yield failed
        return
    reference, offered = reference_of(offer, entries), f"The price of {dollars(top)}"
    rule, faults = "1.10.1A(d)(ix)", list(_dearer(offer, reference))
    if unit.kind != "economic_load_response":
        rule = _BACKING
        faults += _unlike(offer, reference.offer, has_soak(unit, rules)) if reference else ()
    for fault in faults:
        yield _unbacked(offered, threshold, fault, rule)
    if reference and (failed := _unverified(screened(reference))):
        yield from _shared(offered, failed, reference, rule)


def _soak_limits(
    entry: Entry,
    entries: Sequence[Entry],
    temperature: Temperature,
    screened: _Screener,
    rules: Rulebook,
) -> Iterator[Limit]:
    offer, threshold = entry.offer, rules.caps.verification_threshold
    cost = soak_at(offer.soak, temperature).cost
    if cost <= threshold:
        return
    yield _ceiling(cost, rules.caps.ceiling, _SOAK_LIMITS, "A soak cost")
    offered = f"A soak cost of {dollars(cost)}"
    backer = entry if offer.basis == "cost" else reference_of(offer, entries)
    if backer is None:
        yield _unbacked(offered, threshold, _NO_REFERENCE, _SOAK_LIMITS)
        return
    backing = soak_at(backer.offer.soak, temperature).cost
    if above(cost, backing):
        fault = f"this one is above the reference's {dollars(backing)}"
        yield _unbacked(offered, threshold, fault, _SOAK_LIMITS)
    if (screen := screened(backer)) and (why := screen.soak_reasons.get(temperature)):
        failed = Limit(threshold, why)
        yield from [failed] if backer is entry else _shared(offered, failed, backer, _SOAK_LIMITS)


def _unverified(screen: Screen | None) -> Limit | None:
    if screen and screen.energy_cap is not None and screen.energy_reason:
        return Limit(screen.energy_cap, screen.energy_reason)
    return None


def _shared(offered: str, failed: Limit, reference: Entry, rule: str) -> Iterator[Limit]:
    """A cost-based offer backs a price-based one only as far as it is verified itself."""
    yield _unbacked(offered, failed.price, "its reference schedule is verified only that far", rule)
    message = f"On its reference schedule {reference.offer.schedule!r}: {failed.why.message}"
    yield Limit(failed.price, replace(failed.why, message=message))


def _dearer(offer: Offer, reference: Entry | None) -> Iterator[str]:
    if reference is None:
        yield _NO_REFERENCE
    elif found := excess(offer, reference.offer):
        yield (
            f"this one offers {dollars(found.price)} at {number(found.mw)} MW, above the "
            f"{dollars(found.other_price)} of cost schedule {reference.offer.schedule!r}"
        )


def _unlike(offer: Offer, cost: Offer, soaks: bool) -> Iterator[str]:
    """The conditions of Manual 11 2.3.3.2, beside its prices, that the offer does not meet."""
    if offer.sloped != cost.sloped:
        yield f"this one is {'' if offer.sloped else 'not '}sloped, unlike the reference"
    points, held = breakpoints(offer.curve), breakpoints(cost.curve)
    if not same_breakpoints(offer.curve, cost.curve):
        yield f"this one's MW points, {numbers(points)}, are not the reference's {numbers(held)}"
    backing = fixed_costs(cost, soaks)
    for part, costs in fixed_costs(offer, soaks).items():
        if dearer := [pair for pair in zip(costs, backing[part], strict=True) if above(*pair)]:
            own, most = map(dollars, dearer[0])
            yield f"this one's {part} cost of {own} is above the reference's {most}"


def fixed_costs(offer: Offer, soaks: bool = True) -> dict[str, tuple[float, ...]]:
    """The three parts of an offer beside its curve, each for every state that it varies by."""
    return {
        "start-up": all_values(offer.startup_cost),
        "soak": tuple(soak_at(offer.soak, each).cost for each in TEMPERATURES if soaks),
        "no-load": (offer.no_load_cost,),
    }


def held_costs(offer: Offer, soaks: bool = True) -> dict[str, tuple[float, ...]]:
    """The costs that a commitment holds. Load response's shutdown cost is one (2.4(b)(i))."""
    return fixed_costs(offer, soaks) | {"shutdown": (offer.shutdown_cost,)}


def _lead_time_limit(offered: float, lead_time_min: float | None, rules: Rulebook) -> Limit:
    """A lead time between two tiers takes the longer one's limit; an unknown one, the shortest."""
    tiers = sorted(rules.caps.emergency_load_response)
    _, limit = next((tier for tier in tiers if tier[0] >= (lead_time_min or 0)), tiers[-1])
    return _ceiling(offered, limit, rules.sections["caps.emergency_load_response"], "The price")


def _ceiling(offered: float, limit: float, rule: str, part: str) -> Limit:
    clause = f"{part} of {dollars(offered)} is capped at {dollars(limit)}"
    return Limit(limit, reason("capped_at_ceiling", rule, clause))


def _unbacked(offered: str, limit: float, fault: str, rule: str) -> Limit:
    clause = (
        f"{offered} is capped at {dollars(limit)}. A price-based offer above that must match a "
        f"verified cost schedule, its reference, but {fault}"
    )
    return Limit(limit, reason("capped_unbacked", rule, clause))
