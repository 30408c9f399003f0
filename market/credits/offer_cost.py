"""The Total Operating Reserve Offer's parts, for one offer at one output."""

from offerstream.events import Offer
from offerstream.events.fields import Kind
from offerstream.events.offer import soak_at
from offerstream.market.calendar import Hour
from offerstream.market.offers.book import Book
from offerstream.market.offers.curve import area, incremental
from offerstream.market.offers.kinds import LOAD_RESPONSE
from offerstream.market.rules.rulebook import Rulebook
from offerstream.market.state import Run, ScheduledStart


def cost_per_h(offer: Offer, mw: float, soaking: Run | ScheduledStart | None) -> float:
    """While a start is soaking, soak cost takes the place of no-load cost and the curve.

    If the hour's offer or rules have no soak, the cost is the one that the soak began with.
    """
    if soaking and soaking.temperature:
        return (
            soak_at(offer.soak, soaking.temperature).cost if offer.soak else soaking.soak_cost
        ) * mw
    return offer.no_load_cost + area(offer.curve, offer.sloped, mw)


def may_recover_above_cap(submitted: Offer, used: Offer, kind: Kind, rules: Rulebook) -> bool:
    """Only a generator's cost-based offer may, and only for what is above $1,000 (3.2.3(r))."""
    if kind in LOAD_RESPONSE:
        return False
    if submitted.basis != "cost" or (submitted.curve, submitted.soak) == (used.curve, used.soak):
        return False
    return submitted.curve == used.curve or used.curve[-1][1] >= rules.caps.verification_threshold


def lowest_cost_offer(book: Book, hour: Hour, mw: float) -> float | None:
    entries = [each.at(hour) for each in book.schedules.values() if each.basis == "cost"]
    prices = [incremental(each.offer, mw) for each in entries if each and each.offer.available]
    return min(prices, default=None)
