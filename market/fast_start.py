"""Whether a resource is an Eligible Fast-Start Resource, and its adders (2.4(b)).

Such a unit adds its start-up and no-load costs, spread over its MW, to its curve.
"""

from datetime import datetime
from typing import NamedTuple

from offerstream.market.calendar import HOUR, INTERVAL, hour_ending, target_at_or_before
from offerstream.market.offers.book import NO_LIMITS
from offerstream.market.offers.composite import Amortization, Composite, composite, is_fast_start
from offerstream.market.offers.terms import Terms
from offerstream.market.offers.verification import highest_mw
from offerstream.market.rules.rulebook import Rulebook
from offerstream.market.state import Commitment, Resource, Run


class Composites(NamedTuple):
    """The Composite Energy Offer within Economic Maximum, and when dispatched above it."""

    within: Composite
    beyond: Composite


def composites_of(
    resource: Resource,
    run: Run | None,
    commitment: Commitment | None,
    terms: Terms,
    target: datetime,
    rules: Rulebook,
) -> Composites | None:
    """None unless it is an Eligible Fast-Start Resource on these terms."""
    if not (run and commitment) or commitment.event.self_scheduled or commitment.until < target:
        return None
    unit, offer = resource.unit_in(hour_ending(target)), terms.offer
    temperature = run.temperature or "cold"
    if unit is None or not is_fast_start(offer, temperature, unit, rules):
        return None
    run_h = None
    if (paying := startup_period(run)) and paying[0] < target <= paying[1]:
        run_h = (paying[1] - target_at_or_before(paying[0])) / HOUR
    effective_mw = resource.book.limits.get(hour_ending(target), NO_LIMITS).effective_eco_max_mw
    eco_max_mw = offer.eco_max_mw if effective_mw is None else effective_mw

    def over(mw: float) -> Composite:
        spread = Amortization(mw, run_h, eco_max_mw, temperature)
        return composite(terms, spread, unit.kind, resource.cost_inputs, rules)

    within, emergency_mw = over(eco_max_mw), highest_mw(offer)
    return Composites(within, within if emergency_mw == eco_max_mw else over(emergency_mw))


def startup_period(run: Run) -> tuple[datetime, datetime] | None:
    """The start and end of the period in which the offer includes start-up cost (2.4(b)(i)).

    A target time at the end is in the period, and one at the start is not.
    """
    if run.soak_ends is None or run.min_run_ends is None:
        return None
    intervals = max(1, -((run.soak_ends - run.min_run_ends) // INTERVAL))
    return run.soak_ends, target_at_or_before(run.soak_ends) + intervals * INTERVAL
