"""Would this offer be accepted? A copy of the folds is given the offer, and decides."""

from collections.abc import Sequence
from datetime import datetime
from operator import attrgetter
from typing import Literal, NamedTuple, get_args
from uuid import uuid4

from msgspec.structs import replace

from offerstream.analysis.check.answer import Check, CheckedEvent
from offerstream.analysis.past import IGNORED_CODES, Past, market_at, shard_holding
from offerstream.analysis.proposals import UNDATED
from offerstream.events import (
    Decision,
    Event,
    InputError,
    Notice,
    OfferSubmitted,
    Reason,
    UpToCongestionBid,
)
from offerstream.market.calendar import show_time
from offerstream.market.folds.chain import Chain
from offerstream.market.folds.messages import Delivered, ResourceEvent
from offerstream.market.reasons import CONTRACT

_CHECKABLE = (*get_args(ResourceEvent), UpToCongestionBid)
_RETRY = Reason(
    "already_received",
    CONTRACT,
    "The market has already received this event, so sending it again changes nothing.",
)


class _Answer(NamedTuple):
    decision: Decision | None
    notices: tuple[Notice, ...]
    ignored_because: Reason | None


def check(past: Past, events: Sequence[Event], at: datetime | None = None) -> Check:
    """Judges the events as if they arrived at `at`.

    Without `at`, they arrive after the market's last event, or at their own time if that is later.
    """
    if other := next((each for each in events if not isinstance(each, _CHECKABLE)), None):
        raise InputError(
            f"event {other.id!r} is a `{other.__struct_config__.tag}`. Only bids and events about "
            "one resource can be checked; use `diff --with` to try the others"
        )
    playback = market_at(past, at, stop_before=events)
    now = at or playback.chain.router.clock
    if now is None:
        raise InputError("the log has no events, so there is no market to check against")
    notes = []
    if at is None and any(UNDATED < each.receipt < now for each in events):
        notes.append(
            f"The offer is dated before the market's last event, so it was judged at "
            f"{show_time(now)}. To judge it at another time, give that time with --at."
        )
    checked = []
    for event in sorted(events, key=attrgetter("receipt")):
        arrival = at or max(now, event.receipt)
        timed = replace(event, at=arrival, received=None, submitted=None)
        checked.append(_checked(playback.chain, timed))
    return Check(all(each.accepted for each in checked), checked, notes)


def _checked(chain: Chain, event: Event) -> CheckedEvent:
    decision, notices, ignored_because = _answer(chain, event)
    reasons, with_new_id = decision.reasons if decision else (), None
    outcome: Literal["accepted", "capped", "rejected", "ignored"] = "accepted"
    if ignored_because:
        outcome, reasons = "ignored", (ignored_because,)
        renamed = _answer(chain, replace(event, id=uuid4().hex)).decision
        with_new_id = replace(renamed, event=event.id) if renamed else None
    elif decision and not decision.accepted:
        outcome = "rejected"
    elif any("capped" in each.code for each in reasons):
        outcome = "capped"
    accepted = outcome in ("accepted", "capped")
    return CheckedEvent(
        event=event.id,
        type=str(event.__struct_config__.tag),
        resource=getattr(event, "resource", None),
        received=event.at,
        outcome=outcome,
        accepted=accepted,
        reasons=reasons,
        notices=notices,
        offer_capped_hours=_offer_capped_hours(chain, event) if accepted else (),
        with_new_id=with_new_id,
    )


def _offer_capped_hours(chain: Chain, event: Event) -> tuple[int, ...]:
    if not isinstance(event, OfferSubmitted):
        return ()
    found = shard_holding(chain, event.resource).position(event.resource, event.day, event.at)
    hours = (
        each for each in (found.hours if found else ()) if each.capped_for and each.offers_until
    )
    return tuple(each.hour for each in hours if event.hours is None or each.hour in event.hours)


def _answer(chain: Chain, event: Event) -> _Answer:
    routed = chain.router.step(event)
    delivered = any(isinstance(m, Delivered) for each in routed.rounds for m in each.values())
    rows = [row for t, rows in chain.carry(routed) if t in ("decisions", "notices") for row in rows]
    decision = next((row for row in rows if isinstance(row, Decision)), None)
    # Moving the clock may give notices about other things.
    notices = tuple(row for row in rows if isinstance(row, Notice) and row.event == event.id)
    if ignored := next((each for each in notices if each.code in IGNORED_CODES), None):
        return _Answer(None, (), Reason(ignored.code, ignored.rule, ignored.message))
    return _Answer(decision, notices, None if delivered or decision else _RETRY)
