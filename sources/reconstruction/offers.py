"""Turns hourly offers into `offer_submitted` fields, and applies the market's price caps."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from msgspec.structs import asdict, replace

from offerstream.events import Offer, ResourceRegistered
from offerstream.market.offers.book import Entry
from offerstream.market.offers.price_caps import capped
from offerstream.market.offers.verification import CostInputs, screen
from offerstream.market.rules.rulebook import Rulebook

# Always stated, so that a daily offer is right whatever another log has left on file.
_STATED = (
    "basis",
    "curve",
    "sloped",
    "no_load_cost",
    "startup_cost",
    "eco_min_mw",
    "eco_max_mw",
    "min_run_h",
)


class OfferFile:
    """Remembers the daily offers on file, because a field that is left out keeps its value."""

    def __init__(self) -> None:
        self._daily: dict[tuple[str, str], Offer] = {}

    def submissions(
        self, resource: str, hourly: Sequence[Offer | None]
    ) -> Iterator[dict[str, Any]]:
        """The fields of each `offer_submitted` that a day's offers of one schedule need."""
        hours: dict[Offer | None, list[int]] = defaultdict(list)
        for number, offer in enumerate(hourly, 1):
            hours[offer].append(number)
        daily = max(filter(None, hours), key=lambda offer: len(hours[offer]), default=None)
        if daily is None:
            return
        names = {"resource": resource, "schedule": daily.schedule}
        standing = self._daily.get((resource, daily.schedule))
        if daily != standing:
            blank = Offer(daily.schedule, daily.basis, daily.curve, daily.eco_max_mw)
            stated = {name: getattr(daily, name) for name in _STATED}
            yield names | stated | _changes(standing or blank, daily)
            self._daily[resource, daily.schedule] = daily
        for offer, numbers in hours.items():
            if changes := _changes(daily, offer or replace(daily, available=False)):
                yield names | {"hours": tuple(numbers)} | changes


def as_capped(
    offers: Sequence[Offer], unit: ResourceRegistered, inputs: CostInputs, rules: Rulebook
) -> Offer:
    """The first of an hour's offers, at the prices that the market lets dispatch use."""
    if not offers[0].curve or offers[0].curve[-1][1] <= rules.caps.verification_threshold:
        return offers[0]
    entries = [Entry(each, {}, screen(each, unit.kind, inputs, rules)) for each in offers]
    return capped(entries[0], entries, unit, rules).offer


def _changes(old: Offer, new: Offer) -> dict[str, Any]:
    if old is new:
        return {}
    return {name: value for name, value in asdict(new).items() if value != getattr(old, name)}
