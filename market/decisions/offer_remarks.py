"""What a seller is told of an accepted offer: its caps, and the fields that have no effect."""

from collections.abc import Iterator

from msgspec.structs import replace

from offerstream.events import Offer, OfferSubmitted, Reason
from offerstream.market.calendar import Hour
from offerstream.market.committed_offer import is_hydro_optimized
from offerstream.market.decisions.proposal import Proposal
from offerstream.market.offers import locks
from offerstream.market.offers.book import Entry
from offerstream.market.offers.other_bids import reserve_price_caps
from offerstream.market.offers.price_caps import capped, ceiling_on, under_limits
from offerstream.market.offers.proposed_schedule import fields_of
from offerstream.market.offers.terms import outranked, updated_max_mw
from offerstream.market.offers.verification import inputs_for
from offerstream.market.reasons import Findings, reason


def caps_on(proposal: Proposal) -> Findings:
    """The price limits and other remarks on an accepted change, by hour."""
    found = Findings()
    for hours in proposal.alike:
        found.add(_remarks(proposal, hours[0]), hours)
    return found


def outranked_limits(proposal: Proposal) -> Findings:
    """The fields that a limits update or a reserve offer outranks, so they have no effect."""
    found, book = Findings(), proposal.book
    if isinstance(proposal.event, OfferSubmitted) and (book.limits or book.reserve_offers):
        fields = fields_of(proposal.event)
        for hour in sorted(hour for hours in proposal.alike for hour in hours):
            if (entry := book.entry(proposal.event.schedule, hour)) is not None:
                own = {k: v for k, v in fields.items() if entry.sources.get(k) == proposal.event.id}
                found.add(outranked(own, book, hour), [hour])
    return found


def _remarks(proposal: Proposal, hour: Hour) -> Iterator[Reason]:
    entries, rules = proposal.book.entries(hour), proposal.rules
    for entry in entries:
        offer = entry.offer
        if offer.schedule == proposal.event.schedule:
            yield from _caps(proposal, entry, entries, hour)
            yield from _hydro_caps(proposal, offer, hour)
            cost = inputs_for(
                proposal.resource.cost_inputs, offer.schedule
            ).synchronized_reserve_cost
            yield from reserve_price_caps(offer.synchronized_reserve_price, cost, rules)
        elif offer.basis == "price":
            yield from _backing_lost(proposal, entry, entries, hour)
    if not rules.locks.reject_raised_price:
        rule = rules.sections["locks.reject_raised_price"]
        for rise in locks.rises(proposal.change(hour), proposal.unit, rules):
            yield reason(
                "raised_offer_not_selected", rule, f"{rise}. The higher offer is not selected"
            )


def _caps(proposal: Proposal, entry: Entry, entries: list[Entry], hour: Hour) -> tuple[Reason, ...]:
    through_mw = updated_max_mw(proposal.book.limits.get(hour))
    return capped(entry, entries, proposal.unit, proposal.rules, through_mw).reasons


def _hydro_caps(proposal: Proposal, offer: Offer, hour: Hour) -> tuple[Reason, ...]:
    commitment = proposal.unit.kind == "pumped_storage" and proposal.resource.firm_commitment(hour)
    if not commitment or not is_hydro_optimized(proposal.unit, commitment):
        return ()
    limit = ceiling_on(offer.curve[-1][1], "pumped_storage", proposal.rules)
    return under_limits(offer, [limit]).reasons


def _backing_lost(
    proposal: Proposal, entry: Entry, entries: list[Entry], hour: Hour
) -> Iterator[Reason]:
    """The caps that a change to a cost schedule newly puts on a price schedule."""
    if caps := _caps(proposal, entry, entries, hour):
        before = _caps(proposal, entry, proposal.resource.book.entries(hour), hour)
        for cap in (each for each in caps if each not in before):
            yield replace(cap, message=f"On schedule {entry.offer.schedule!r}: {cap.message}")
