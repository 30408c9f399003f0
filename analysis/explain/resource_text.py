"""The part of an explanation that is about one resource's offers, commitment and caps."""

from collections.abc import Iterator
from datetime import date

from offerstream.analysis.explain import facts
from offerstream.analysis.offer_text import (
    changed_fields,
    event_ids,
    mw_text,
    reason_text,
    reasons_text,
    terms_text,
)
from offerstream.analysis.target_times import show_clock
from offerstream.analysis.text_columns import price
from offerstream.events import Decision, Interval, Offer
from offerstream.market.amounts import dollars
from offerstream.replay.paper_trail import Filing

_NOT_COUNTED_SHOWN = 8


def offer_lines(resource: facts.ResourceFacts, interval: Interval) -> Iterator[str]:
    row = resource.row
    if row.price is not None and row.fast_start:
        yield (
            f"{price(row.price)} = {price(row.incremental)} incremental + "
            f"{price(row.amortized_startup)} start-up + {price(row.amortized_no_load)} no-load "
            "(2.4(b))."
        )
    elif row.price is not None:
        yield f"{price(row.price)}, from its curve. It is not priced as a fast-start unit (2.4(b))."
    if row.cost_price is not None and row.cost_price != row.price:
        yield f"On its cheapest cost-based schedule, this would be {price(row.cost_price)}."
    if resource.ineligible_because:
        yield f"It cannot set the price. {resource.ineligible_because}."
    elif resource.range_mw:
        low, high = map(mw_text, resource.range_mw)
        placed = "" if row.pricing_mw is None else f", and puts it at {mw_text(row.pricing_mw)} MW"
        if low == high:
            yield f"The pricing run must hold it at {low} MW."
        else:
            yield f"The pricing run may move it between {low} and {high} MW{placed}."
    for each in interval.marginals:
        if each.resource == row.resource and each.price != row.price:
            yield f"The pricing run uses another part of its curve, at {price(each.price)}."


def schedule_lines(resource: facts.ResourceFacts, day: date) -> Iterator[str]:
    if (schedule := resource.schedule) is None:
        yield "No schedule is available for the hour."
        return
    yield f"{schedule.used.schedule} ({schedule.used.basis}-based). {schedule.why}."
    if len(schedule.dispatch_costs) > 1:
        costs = (f"{name} {dollars(cost)}" for name, cost in schedule.dispatch_costs.items())
        yield f"The dispatch cost of each schedule: {', '.join(costs)}."
    if resource.switches_to_cost:
        yield f"The seller elected Switch to Cost at {_filings(resource.switches_to_cost, day)}"


def commitment_lines(resource: facts.ResourceFacts, day: date) -> Iterator[str]:
    if (made := resource.commitment) is None:
        state = "Its commitment has ended" if resource.committed else "It has no commitment"
        yield state + (", so it is self-scheduled." if resource.breaker else ".")
        return
    market = "Day-ahead" if made.market == "day_ahead" else "Real-time"
    until = f"to {show_clock(made.end, day)}" if made.end else "until it is released"
    yield (
        f"{market}, {'self' if made.self_scheduled else 'pool'}-scheduled, from "
        f"{show_clock(made.start, day)} {until}. It was made at {show_clock(made.received, day)} "
        f"{event_ids([made.event])}"
    )


def committed_offer_lines(committed: facts.CommittedFacts | None) -> Iterator[str]:
    if committed:
        yield f"{terms_text(committed.offer)} {event_ids(committed.events.values())}"


def final_offer_lines(resource: facts.ResourceFacts) -> Iterator[str]:
    if resource.schedule is None:
        return
    final, committed = resource.schedule.final, resource.committed
    if committed is None or committed.offer.schedule != final.offer.schedule:
        yield f"{terms_text(final.offer)} {event_ids(final.events.values())}"
    elif committed.offer == final.offer:
        yield "The Final Offer is the same as the Committed Offer."
    else:
        for name, change in changed_fields(committed.offer, final.offer):
            yield f"After an update, {change} {event_ids([final.events.get(name)])}".rstrip()
    for name, change in changed_fields(final.offer, resource.schedule.used):
        source = event_ids([resource.limits_events.get(name)])
        if name == "soak" and resource.schedule.used.soak is None:
            yield "Its offered soak time and cost are not used."
        else:
            yield f"After caps and limits updates, {change} {source}".rstrip()
    for name, event in resource.limits_events.items():
        if name not in Offer.__struct_fields__ or name == "available":
            yield f"A limits update sets {name} (1.10.9A(b)) {event_ids([event])}"


def cap_lines(resource: facts.ResourceFacts, day: date) -> Iterator[str]:
    cap, caps = resource.offer_cap, resource.schedule.caps if resource.schedule else ()
    if cap:
        until = "while it is committed"
        if cap.ends:
            until = f"until {show_clock(cap.ends, day)} at the latest"
        yield f"It is offer capped for {cap.constraint}, {until} (6.4.1) {event_ids(cap.events)}"
    yield from map(reason_text, caps)
    if not cap and not caps:
        yield "No cap applies."


def cost_basis_lines(resource: facts.ResourceFacts, day: date) -> Iterator[str]:
    """The costs that the offer was compared with, if a price limit or a review applied."""
    schedule, composite = resource.schedule, resource.composite
    if schedule and (schedule.caps or (composite and composite.reviewed)):
        if schedule.reference:
            yield f"It was compared with this cost-based offer. {terms_text(schedule.reference)}."
        filed = _filings(resource.cost_inputs, day)
        yield f"Cost inputs were filed at {filed}" if filed else "No cost inputs were filed."


def not_counted_lines(decisions: list[Decision], day: date) -> Iterator[str]:
    if len(decisions) > _NOT_COUNTED_SHOWN:
        yield f"The last {_NOT_COUNTED_SHOWN} of {len(decisions):,} events follow. --json has all."
    for each in decisions[-_NOT_COUNTED_SHOWN:]:
        when = show_clock(each.received, day)
        yield f"{when} {event_ids([each.event])} {reasons_text(each.reasons)}"


def _filings(filings: list[Filing], day: date) -> str:
    return ", ".join(f"{show_clock(e.received, day)} {event_ids([e.event])}" for e in filings)
