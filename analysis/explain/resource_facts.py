"""Reads from the folds how one resource stands at a target time."""

from offerstream.analysis.explain import facts
from offerstream.analysis.explain.tracing import Trace
from offerstream.analysis.past import shard_holding
from offerstream.analysis.resource_names import unknown_resource
from offerstream.analysis.target_times import show_target
from offerstream.events import BusPrice
from offerstream.events.fields import Kind
from offerstream.market.amounts import cents
from offerstream.market.calendar import NEVER, day_of, hour_ending
from offerstream.market.committed_offer import Committed
from offerstream.market.marginal_offer import Standing, composite_at
from offerstream.market.offers.kinds import start_cost
from offerstream.market.reasons import sentence
from offerstream.market.state import Commitment, OfferCap


def dispatched_facts(trace: Trace, name: str) -> facts.ResourceFacts:
    chain, trail, hour = (
        trace.playback.chain,
        trace.playback.trail,
        hour_ending(trace.interval.target),
    )
    view, standing = shard_holding(chain, name).describe(name), _standing(trace, name)
    assert view, "a resource with a row is known"
    row, run, in_use = trace.rows[name], standing.run, standing.in_use
    supply = next((each for each in chain.pricer.supplies if each.resource == name), None)
    range_mw = None
    if supply:
        high_mw = supply.low_mw + sum(width_mw for width_mw, _, _ in supply.segments)
        range_mw = round(supply.low_mw, 6), round(high_mw, 6)
    return facts.ResourceFacts(
        row=row,
        kind=view.kind,
        bus_price=bus_price_of(trace, name),
        ineligible_because=standing.barred_at(row.dispatch_mw),
        range_mw=range_mw,
        schedule=_schedule(standing),
        commitment=_commitment(in_use.commitment) if in_use.commitment else None,
        committed=_committed(in_use.committed) if in_use.committed else None,
        offer_cap=_cap(in_use.cap) if in_use.cap else None,
        limits_events=standing.limits.sources,
        breaker=facts.BreakerFacts(run.closed, run.event, run.schedule) if run else None,
        composite=_composite(standing, row.dispatch_mw, view.kind),
        cost_inputs=trail.cost_inputs.get(name, []),
        switches_to_cost=trail.switches_on(name, day_of(hour)),
        not_counted=trail.not_counted(name, hour),
    )


def undispatched_facts(trace: Trace, name: str) -> facts.Undispatched:
    chain, target = trace.playback.chain, trace.interval.target
    not_counted = trace.playback.trail.not_counted(name, hour_ending(target))
    if not_counted or name in shard_holding(chain, name).names:
        return facts.Undispatched(name, not_counted)
    raise unknown_resource(chain, name, f"before {show_target(target)}")


def bus_price_of(trace: Trace, name: str) -> BusPrice:
    return trace.prices[_standing(trace, name).bus]


def _standing(trace: Trace, name: str) -> Standing:
    standing = shard_holding(trace.playback.chain, name).quoter.standing(name)
    assert standing, "nothing has touched it since its row"
    return standing


def _schedule(standing: Standing) -> facts.ScheduleFacts | None:
    if (choice := standing.in_use.choice) is None:
        return None
    entry, used, caps = choice.terms.entry, choice.terms.offer, choice.terms.caps
    return facts.ScheduleFacts(
        choice.why,
        {schedule: cents(cost) for schedule, cost in choice.costs.items()},
        facts.OfferFacts(entry.offer, entry.sources),
        used,
        tuple(map(sentence, caps)),
        choice.terms.reference,
    )


def _commitment(commitment: Commitment) -> facts.CommitmentFacts:
    event = commitment.event
    return facts.CommitmentFacts(
        event.id, commitment.received, event.market, event.start, event.end, event.self_scheduled
    )


def _committed(committed: Committed) -> facts.CommittedFacts:
    entry = committed.terms.entry
    return facts.CommittedFacts(entry.offer, entry.sources, committed.commitment.event.id)


def _cap(cap: OfferCap) -> facts.CapFacts:
    return facts.CapFacts(cap.constraint, None if cap.ends == NEVER else cap.ends, cap.events)


def _composite(standing: Standing, mw: float, kind: Kind | None) -> facts.CompositeFacts | None:
    made, offer = composite_at(standing, mw), standing.offer
    if not (made and offer and kind):
        return None
    spread, (start_fault, no_load_fault) = made.amortization, made.review or (None, None)
    start = start_cost(offer, kind, spread.temperature)
    return facts.CompositeFacts(
        made.rule,
        spread.over_mw,
        spread.run_h,
        spread.temperature,
        facts.Adder(start, cents(made.submitted_startup), cents(made.startup), start_fault),
        facts.Adder(
            offer.no_load_cost, cents(made.submitted_no_load), cents(made.no_load), no_load_fault
        ),
        spread.eco_max_mw,
        cents(made.incremental_at_eco_max),
        made.review is not None,
    )
