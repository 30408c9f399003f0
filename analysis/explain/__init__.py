"""Why a target time has its price. Every fact is read from the folds; no rule is applied here."""

from collections.abc import Iterable
from datetime import datetime
from difflib import get_close_matches

from offerstream.analysis.explain import facts
from offerstream.analysis.explain.neighbours import neighbours_of
from offerstream.analysis.explain.tracing import Trace, trace_to
from offerstream.analysis.target_times import show_target
from offerstream.events import Event, InputError
from offerstream.events.fields import Kind
from offerstream.market import Rulebook
from offerstream.market.amounts import cents
from offerstream.market.calendar import NEVER, day_of, hour_ending, hour_number
from offerstream.market.committed_offer import Committed
from offerstream.market.folds.cases import Case
from offerstream.market.marginal_offer import Standing, composite_at
from offerstream.market.offers.kinds import start_cost
from offerstream.market.reasons import sentence
from offerstream.market.state import Commitment, OfferCap

_FILINGS_KEPT = 5


def explain(
    events: Iterable[Event], rules: Rulebook, target: datetime, resource: str | None = None
) -> facts.Explanation:
    """Explains the interval and one resource in it, by default the marginal one."""
    trace, hour = trace_to(events, rules, target), hour_ending(target)
    marginal = trace.interval.marginal
    name = marginal.resource if resource is None and marginal else resource
    return facts.Explanation(
        rules.name,
        day_of(hour),
        hour_number(hour),
        trace.interval,
        _case(trace.chain.router.chosen[target], trace.interval.stale),
        _resource(trace, name) if name is not None and name in trace.rows else None,
        _undispatched(trace, name) if name is not None and name not in trace.rows else None,
        neighbours_of(marginal, trace.chain.pricer.supplies) if marginal else [],
    )


def _case(case: Case, stale: bool) -> facts.CaseFacts:
    assert case.approval, "only an approved case is chosen"
    why = "It is the most recently approved case for this target time (2.5(e))"
    if stale:
        why = (
            "No case for this target time was approved before it, so the most recently approved "
            "one for an earlier target stands in (2.5(e))"
        )
    return facts.CaseFacts(case.name, case.target, why, case.dispatch[0].event, *case.approval)


def _resource(trace: Trace, name: str) -> facts.ResourceFacts:
    (shard,) = trace.chain.shards
    view, row, standing = shard.describe(name), trace.rows[name], shard.quoter.standing(name)
    assert view, "a resource with a row is known"
    assert standing, "nothing has touched it since its row"
    run, (_, commitment, committed, cap) = standing.run, standing.in_use
    supply = next((each for each in trace.chain.pricer.supplies if each.resource == name), None)
    range_mw = None
    if supply:
        high_mw = supply.low_mw + sum(width_mw for width_mw, _, _ in supply.segments)
        range_mw = round(supply.low_mw, 6), round(high_mw, 6)
    return facts.ResourceFacts(
        row=row,
        kind=view.kind,
        bus_price=trace.prices[standing.bus],
        ineligible_because=standing.barred,
        range_mw=range_mw,
        schedule=_schedule(standing),
        commitment=_commitment(commitment) if commitment else None,
        committed=_committed(committed) if committed else None,
        offer_cap=_cap(cap) if cap else None,
        limits_events=standing.limits.sources,
        breaker=facts.BreakerFacts(run.closed, run.event, run.schedule) if run else None,
        composite=_composite(standing, row.dispatch_mw, view.kind),
        cost_inputs=list(trace.filings.cost_inputs[name].values())[-_FILINGS_KEPT:],
        switches_to_cost=trace.filings.switches_to_cost[name],
        not_counted=[each for each in trace.not_counted if each.resource == name],
    )


def _undispatched(trace: Trace, name: str) -> facts.Undispatched:
    not_counted = [each for each in trace.not_counted if each.resource == name]
    if not_counted or trace.chain.shards[0].describe(name):
        return facts.Undispatched(name, not_counted)
    when = show_target(trace.interval.target)
    names = {each.casefold(): each for each in trace.rows}
    close = [repr(names[each]) for each in get_close_matches(name.casefold(), names)]
    hint = f"; the nearest names in the case are {', '.join(close)}" if close else ""
    raise InputError(f"the log has no resource {name!r} before {when}{hint}")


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
