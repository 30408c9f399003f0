"""Recognizes an hour that costs what the hour before it did, so that it is not costed again.

It is a cache and changes no state. An empty cache gives the same results.
"""

from datetime import datetime

from msgspec import Struct
from msgspec.structs import replace

from offerstream.market.calendar import INTERVALS_PER_HOUR, Hour, hour_start
from offerstream.market.credits.costs import Stretch
from offerstream.market.credits.periods import next_cut
from offerstream.market.marginal_offer import Standing
from offerstream.market.meter import Output
from offerstream.market.state import Resource


class _Steady(Struct, frozen=True):
    standing: Standing
    output: Output
    stretch: Stretch
    until: datetime


class SteadyHours:
    """For hours that have no day-ahead schedule, and in which the resource was dispatched.

    Such an hour's costs follow from its offers, its periods and its output. A standing lasts only
    while the offers are the same and no event arrives, and never past the Operating Day.
    """

    def __init__(self) -> None:
        self._by_resource: dict[str, _Steady] = {}

    def recall(self, standing: Standing, hour: Hour, output: Output) -> Stretch | None:
        known = self._by_resource.get(standing.resource)
        if known is None or known.standing is not standing or known.until < hour_start(hour + 1):
            return None
        return replace(known.stretch, hour=hour) if known.output == output else None

    def keep(
        self, resource: Resource, standing: Standing, output: Output, stretch: Stretch
    ) -> None:
        """Keeps an hour that was one period of one run, on the standing's offer, with no start."""
        final, choice = resource.final, standing.in_use.choice
        is_whole = len(stretch.metered.output_mw) == INTERVALS_PER_HOUR and stretch.start
        if not (is_whole and final and choice and final.used is choice.terms.offer):
            return
        if not any(each and each.start_cost for each in (stretch.metered, stretch.dispatched)):
            until = min(standing.until, next_cut(resource, stretch.hour))
            self._by_resource[resource.name] = _Steady(standing, output, stretch, until)
