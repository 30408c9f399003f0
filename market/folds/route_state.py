"""What the first fold stores in a checkpoint."""

from datetime import date, datetime

from msgspec import Struct, field

from offerstream import events
from offerstream.market.folds.cases import Cases
from offerstream.market.folds.emergencies import Emergencies
from offerstream.market.folds.retries import Seen
from offerstream.market.folds.telemetry import Telemetry
from offerstream.market.mitigation.pivotal import (
    Failures,
)
from offerstream.market.offers.windows import Windows


class RouteState(Struct):
    clock: datetime | None = None
    # The time of the last event, if that was a tick.
    ticked: datetime | None = None
    markers: int = 0
    seen: Seen = field(default_factory=Seen)
    cases: Cases = field(default_factory=Cases)
    telemetry: Telemetry = field(default_factory=Telemetry)
    emergencies: Emergencies = field(default_factory=Emergencies)
    tests: dict[str, Failures] = field(default_factory=dict)
    windows: dict[date, Windows] = field(default_factory=dict)
    # Since the last marker.
    aggregates: tuple[events.AggregateDefined, ...] = ()
    rule_changes: tuple[events.RulesChanged, ...] = ()
    # How many of them the price fold has had.
    rule_changes_sent: int = 0
    # Only for advance prices: how many markers were sent, and the latest instant's approvals.
    advance_markers: int = 0
    approvals: list[tuple[datetime, datetime]] = field(default_factory=list)
