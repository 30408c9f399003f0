"""One resource's state, as it is shown to an operator."""

from datetime import datetime

from msgspec import Struct

from offerstream.events import Offer, Reason
from offerstream.events.fields import Kind, MarketName, Phase, Temperature
from offerstream.market.calendar import hour_of
from offerstream.market.final_offer import offer_in_use
from offerstream.market.online import status_at
from offerstream.market.reasons import sentence
from offerstream.market.rules.rulebook import Rulebook
from offerstream.market.state import Resource


class CommitmentView(Struct, frozen=True):
    event: str
    market: MarketName
    start: datetime
    end: datetime | None
    self_scheduled: bool


class ResourceView(Struct, frozen=True):
    """Offers are as submitted, for the clock hour that holds `as_of`."""

    resource: str
    as_of: datetime
    supplier: str | None
    kind: Kind | None
    phase: Phase
    temperature: Temperature | None
    soak_ends: datetime | None
    min_run_ends: datetime | None
    offer_capped: bool
    committed: Offer | None
    in_use: Offer | None
    caps: list[Reason]
    schedules: list[Offer]
    commitments: list[CommitmentView]


def view_of(resource: Resource, now: datetime, rules: Rulebook) -> ResourceView:
    unit, hour, status = resource.unit, hour_of(now), status_at(resource, now + now.resolution)
    run = status.run
    choice, _, committed, cap = offer_in_use(resource, now, rules)
    ahead = (c.event for c in resource.commitments if c.released is None and hour < c.hours.stop)
    return ResourceView(
        resource=resource.name,
        as_of=now,
        supplier=unit.supplier if unit else None,
        kind=unit.kind if unit else None,
        phase=status.phase,
        temperature=run.temperature if run else None,
        soak_ends=run.soak_ends if run else None,
        min_run_ends=run.min_run_ends if run else None,
        offer_capped=cap is not None,
        committed=committed.terms.entry.offer if committed else None,
        in_use=choice.terms.entry.offer if choice else None,
        caps=[sentence(each) for each in choice.terms.caps] if choice else [],
        schedules=[entry.offer for entry in resource.book.entries(hour)],
        commitments=[
            CommitmentView(e.id, e.market, e.start, e.end, e.self_scheduled) for e in ahead
        ],
    )
