"""Why a target time has its price. Every fact is read from the folds; no rule is applied here."""

from collections.abc import Iterable
from datetime import datetime

from offerstream.analysis.explain import facts
from offerstream.analysis.explain.neighbours import neighbours_of
from offerstream.analysis.explain.resource_facts import (
    bus_price_of,
    dispatched_facts,
    undispatched_facts,
)
from offerstream.analysis.explain.tracing import Trace, trace_to
from offerstream.analysis.past import Past
from offerstream.events import Event
from offerstream.market import Rulebook
from offerstream.market.calendar import day_ending, hour_ending, hour_number
from offerstream.market.folds.cases import Case
from offerstream.replay.playback import Playback

__all__ = ["Trace", "explain", "explain_past", "explanation_of"]


def explain(
    events: Iterable[Event], rules: Rulebook, target: datetime, resource: str | None = None
) -> facts.Explanation:
    """Replays the events from the start. See `explanation_of`."""
    return explanation_of(trace_to(Playback.restored(rules), events, target), resource)


def explain_past(past: Past, target: datetime, resource: str | None = None) -> facts.Explanation:
    """Replays from the midnight before the target time. See `explanation_of`."""
    day = day_ending(target)
    return explanation_of(trace_to(past.at_start_of(day), past.events_from(day), target), resource)


def explanation_of(
    trace: Trace, resource: str | None = None, *, neighbours: bool = True
) -> facts.Explanation:
    """Explains the interval and one resource in it, by default the marginal one."""
    interval, chain = trace.interval, trace.playback.chain
    marginal, day, history = interval.marginal, day_ending(interval.target), chain.router.history
    name = marginal.resource if resource is None and marginal else resource
    dispatched = name in trace.rows
    return facts.Explanation(
        rulebook=history.on(day).name,
        day=day,
        hour=hour_number(hour_ending(interval.target)),
        interval=interval,
        case=_case(chain.router.chosen[interval.target], interval.stale),
        resource=dispatched_facts(trace, name) if name is not None and dispatched else None,
        undispatched=None if name is None or dispatched else undispatched_facts(trace, name),
        neighbours=neighbours_of(marginal, chain.pricer.supplies)
        if marginal and neighbours
        else [],
        marginal_shares=trace.shares,
        marginal_bus_price=bus_price_of(trace, marginal.resource) if marginal else None,
        rule_changes=[
            facts.RuleChange(each.id, each.day, each.rules, dict(each.set or {}))
            for each in history.changes_until(day)
        ],
    )


def _case(case: Case, stale: bool) -> facts.CaseFacts:
    assert case.approval, "only an approved case is chosen"
    why = "It is the most recently approved case for this target time (2.5(e))"
    if stale:
        why = (
            "No case for this target time was approved in time, so the most recently approved "
            "case for an earlier target time is used (2.5(e))"
        )
    approved, approved_event = case.approval
    return facts.CaseFacts(
        name=case.name,
        target=case.target,
        why=why,
        solved_event=case.dispatch[0].event,
        approved=approved,
        approved_event=approved_event,
    )
