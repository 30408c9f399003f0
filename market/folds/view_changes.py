"""Finds the resources whose views may have changed, by an event or by the passing of time."""

from datetime import datetime

from offerstream.market.calendar import NEVER, hour_of, hour_start
from offerstream.market.folds.fleet import Fleet
from offerstream.market.marginal_offer import next_change
from offerstream.market.state import Resource


class ViewChanges:
    """A cache. After a restore it names every resource."""

    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._holds_until: dict[str, datetime] = {}
        self._first_due = NEVER
        self._found: list[str] | None = None

    def begin_step(self) -> None:
        self._found = None

    def at(self, now: datetime) -> list[str]:
        if self._found is None:
            names, self._fleet.touched = self._fleet.touched, set()
            if now >= self._first_due:
                names.update(name for name, until in self._holds_until.items() if until <= now)
            for name in names:
                self._holds_until[name] = _holds_until(self._fleet.resources[name], now)
            due = self._holds_until if now >= self._first_due else names
            earliest = min(map(self._holds_until.__getitem__, due), default=NEVER)
            self._first_due = earliest if now >= self._first_due else min(earliest, self._first_due)
            self._found = sorted(names)
        return self._found


def _holds_until(resource: Resource, now: datetime) -> datetime:
    until = next_change(resource, now + now.resolution)
    if resource.runs and resource.runs[-1].awaits_offer:  # Closing an hour may fix its clocks.
        return min(until, hour_start(hour_of(now) + 1))
    return until
