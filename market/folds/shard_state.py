"""What a shard stores in a checkpoint, and how it takes up one of state format 1."""

from datetime import date, datetime

import msgspec
from msgspec import Struct, field

from offerstream.events import RulesChanged
from offerstream.market.credits.costs import CancelledStart
from offerstream.market.meter import Meter, MeterState
from offerstream.market.offers.windows import Windows
from offerstream.market.state import Reading, Resource, SoakCheck


class ShardState(Struct):
    clock: datetime | None = None
    resources: dict[str, Resource] = field(default_factory=dict)
    meter: MeterState = field(default_factory=MeterState)
    windows: dict[date, Windows] = field(default_factory=dict)
    # To go out with the costs of the present hour.
    cancelled: list[CancelledStart] = field(default_factory=list)
    # The resources whose registrations the price fold has not had yet. None only in format 1.
    unreported: list[str] | None = None
    rule_changes: tuple[RulesChanged, ...] = ()


def restored(snapshot: bytes | None) -> ShardState:
    if not snapshot:
        return ShardState(unreported=[])
    state = msgspec.msgpack.decode(snapshot, type=ShardState)
    if state.unreported is None:
        state.unreported, meter = list(state.resources), Meter(state.meter)
        for resource in state.resources.values():
            _upgrade(resource, meter.sign(resource.name), state.clock)
    return state


def _upgrade(resource: Resource, sign: int, clock: datetime | None) -> None:
    """Fills in what format 1 did not store, as far as the rest of the state shows it."""
    if resource.has_reading and clock:
        resource.reading = Reading(clock, "", sign)
    for before, run in zip([None, *resource.runs], resource.runs, strict=False):
        run.offline_since = before.opened if before else None
        if run.soak_profile_mwh is not None:
            run.soak_check = SoakCheck((run.soak_profile_mwh,), made_mwh=run.soak_mwh)
            run.soak_profile_mwh, run.soak_mwh = None, 0.0
    for commitment in resource.commitments:
        commitment.found_running = any(
            run.closed <= commitment.received
            and (run.opened is None or commitment.received < run.opened)
            for run in resource.runs
        )
