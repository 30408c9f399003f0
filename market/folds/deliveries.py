"""Hands each event about one resource to the rule that judges or applies it."""

from collections.abc import Callable
from datetime import datetime
from typing import Any

from offerstream import events
from offerstream.events import Decision, Notice, Reason, ResourceRegistered
from offerstream.market.calendar import hour_of
from offerstream.market.clocks import settle_clocks
from offerstream.market.credits.costs import CancelledStart
from offerstream.market.credits.day_ahead import cancelled_start
from offerstream.market.decisions import commitments, elections, limits, offers
from offerstream.market.decisions.registration import register
from offerstream.market.decisions.verdict import Verdict, judged, rejected
from offerstream.market.folds.fleet import Fleet
from offerstream.market.folds.messages import Delivered, FailedTest
from offerstream.market.offer_cap_status import cap_at, cap_while_running, has_running_cap
from offerstream.market.offers.other_bids import check_regulation
from offerstream.market.offers.verification import filed
from offerstream.market.offers.windows import Timing
from offerstream.market.online import run_that_may_go_on
from offerstream.market.reasons import CONTRACT, Findings, NoticeCode, notice, reason, sentence
from offerstream.market.rules.rulebook import Rulebook
from offerstream.market.senders import refusal_by_owner
from offerstream.market.state import EarlierLimits, Resource

_MOST_EARLIER_LIMITS = 8
_JUDGES: dict[type, Callable[[Resource, ResourceRegistered, Any, Timing], Verdict]] = {
    events.OfferSubmitted: offers.submit,
    events.OfferCancelled: offers.cancel,
    events.LimitsUpdated: limits.update_limits,
    events.ParameterLimitsSet: limits.set_parameter_limits,
    events.SynchronizedReserveOffered: limits.offer_reserve,
    events.CostScheduleElected: elections.switch_to_cost,
    events.StartupBasisElected: elections.elect_startup_basis,
    events.RegulationOffered: lambda _, __, event, timing: judged(check_regulation(event, timing)),
}


def deliver(
    fleet: Fleet, message: Delivered, timing: Timing, cancelled: list[CancelledStart]
) -> Decision | None:
    """Gives the event's decision, if it has one. A start that it calls off joins `cancelled`."""
    event, now, decision = message.event, message.now, None
    resource = fleet.resources.get(event.resource)
    if refusal := refusal_by_owner(event, resource.unit if resource else None, now):
        return refusal
    if isinstance(event, ResourceRegistered):
        resource = fleet.resources.setdefault(event.resource, Resource(event.resource))
        register(resource, event, timing)
    elif isinstance(event, events.CostInputsFiled):
        resource = fleet.named(event.resource, now, event.id, event.sender)
        resource.cost_inputs = filed(resource.cost_inputs, event)
    elif isinstance(event, events.ResourceReleased):
        cancelled += _release(fleet, event, now, timing.rules)
    else:
        verdict = _judge(fleet, message, timing)
        decision = Decision(
            event.id, now, event.resource, verdict.accepted, verdict.reasons, event.sender
        )
        fleet.report(
            [_as_notice(each, now, event.resource, event.id) for each in verdict.notices],
            event.sender,
        )
    if resource:
        fleet.touch(resource)
    return decision


def cap_running(fleet: Fleet, test: FailedTest, rules: Rulebook) -> None:
    """Caps the running resources of the suppliers that failed a test (6.4.1(h))."""
    now = test.now
    for resource in filter(None, map(fleet.resources.get, test.resources)):
        run = run_that_may_go_on(resource, now, rules)
        if run and not has_running_cap(resource, now):
            settle_clocks(resource, now, rules)
            if cap := cap_while_running(resource, run, test.constraint, test.event, now, rules):
                if run.opened:
                    run.pending_cap = run.pending_cap or cap
                else:
                    resource.running_cap = cap
                missing = map(sentence, commitments.missing_cost_schedule(resource, hour_of(now)))
                fleet.report(
                    [_as_notice(each, now, resource.name, test.event) for each in missing],
                    test.sender,
                )
            fleet.touch(resource)


def _judge(fleet: Fleet, message: Delivered, timing: Timing) -> Verdict:
    event = message.event
    resource = fleet.resources.get(event.resource)
    if resource is None or resource.unit is None:
        faults = Findings()
        faults.add(
            [
                reason(
                    "unknown_resource", "1.9.7(a)", f"No resource {event.resource!r} is registered"
                )
            ]
        )
        return rejected(faults)
    if isinstance(event, events.ResourceCommitted):
        capped_by = _pivotal_by(fleet, message, event, resource.unit)
        return commitments.commit(resource, resource.unit, event, capped_by, timing)
    book = resource.book
    verdict = _JUDGES[type(event)](resource, resource.unit, event, timing)
    changed = (book.limits, book.parameter_limits) != (
        resource.book.limits,
        resource.book.parameter_limits,
    )
    if changed:
        # Of the updates between two cases, only the first and the latest few can matter.
        same = [e for e in resource.earlier_limits if e.last_case == message.after_case]
        if len(same) >= _MOST_EARLIER_LIMITS:
            resource.earlier_limits = tuple(e for e in resource.earlier_limits if e is not same[1])
        resource.earlier_limits += (
            EarlierLimits(message.after_case, book.limits, book.parameter_limits, message.now),
        )
    return verdict


def _pivotal_by(
    fleet: Fleet, message: Delivered, event: events.ResourceCommitted, unit: ResourceRegistered
) -> tuple[str, ...]:
    """The ids of the events that find the commitment's supplier pivotal, if any do."""
    if not event.constraint or event.pivotal is not None:
        return (event.id,) if event.constraint and event.pivotal else ()
    if message.test is None:
        clause = f"Constraint {event.constraint!r} has not been tested, so nothing is capped for it"
        _notice(fleet, message.now, "untested_constraint", clause, event)
        return ()
    return (
        (event.id, message.test.event) if message.test.fails(unit.resource, unit.supplier) else ()
    )


def _release(
    fleet: Fleet, event: events.ResourceReleased, now: datetime, rules: Rulebook
) -> list[CancelledStart]:
    resource = fleet.resources.get(event.resource)
    released = commitments.release(resource, event, now, rules) if resource else []
    if resource and resource.held_on_cost and cap_at(resource, now, rules).cap is None:
        resource.held_on_cost = False
    if resource and released:
        owed = cancelled_start(resource, released[0], event.incurred_cost, now, rules)
        return [owed] if owed else []
    if resource is None or not commitments.is_late(resource, event, now):
        which = f"commitment {event.commitment!r}" if event.commitment else "commitment"
        _notice(
            fleet,
            now,
            "unknown_commitment",
            f"The resource has no {which} to be released from",
            event,
        )
    return []


def _notice(
    fleet: Fleet,
    now: datetime,
    code: NoticeCode,
    clause: str,
    event: events.ResourceCommitted | events.ResourceReleased,
) -> None:
    fleet.report([notice(now, code, CONTRACT, clause, event.resource, event.id)], event.sender)


def _as_notice(found: Reason, now: datetime, resource: str, event: str) -> Notice:
    return Notice(now, found.code, found.rule, resource, event, found.message)
