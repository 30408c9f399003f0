"""Who may send which event. An event without a `sender`, or from the operator, is trusted."""

from datetime import datetime

from offerstream import events
from offerstream.events import Decision, Event, ResourceRegistered
from offerstream.events.fields import OPERATOR
from offerstream.market.reasons import CONTRACT, reason, sentence

_FOR_A_RESOURCE = (
    events.OfferSubmitted,
    events.OfferCancelled,
    events.LimitsUpdated,
    events.CostScheduleElected,
    events.StartupBasisElected,
    events.CostInputsFiled,
    events.ParameterLimitsSet,
    events.RegulationOffered,
    events.SynchronizedReserveOffered,
)


def refusal_by_type(event: Event, now: datetime) -> Decision | None:
    """Refuses a seller what only the operator may send, or a bid in another participant's name."""
    if _is_trusted(event) or isinstance(event, _FOR_A_RESOURCE):
        return None
    if not isinstance(event, events.UpToCongestionBid):
        return _refusal(event, now, f"send `{event.__struct_config__.tag}`; only the operator may")
    if event.participant != event.sender:
        return _refusal(event, now, f"bid as participant {event.participant!r}")
    return None


def refusal_by_owner(
    event: Event, unit: ResourceRegistered | None, now: datetime
) -> Decision | None:
    """Refuses a seller that does not own the resource.

    The message is the same for a rival's resource and an unknown one, so it reveals nothing.
    """
    if _is_trusted(event) or (unit and event.sender in senders_for(unit)):
        return None
    clause = "act for a resource that does not name it as `supplier` or in `agents`"
    return _refusal(event, now, clause)


def senders_for(unit: ResourceRegistered) -> tuple[str, ...]:
    return unit.supplier, *unit.agents


def _is_trusted(event: Event) -> bool:
    return event.sender in (None, OPERATOR)


def _refusal(event: Event, now: datetime, act: str) -> Decision:
    why = sentence(reason("not_authorized", CONTRACT, f"Sender {event.sender!r} may not {act}"))
    return Decision(event.id, now, getattr(event, "resource", None), False, (why,), event.sender)
