"""Simulated days with their results, each made once."""

from datetime import date
from functools import cache

from offerstream.sources.reconstruction import Summary
from offerstream.sources.simulation import simulate
from tests.sources.reconstruction.commands import replayed

WINTER_DAY = date(2027, 1, 20)


def played(resources, day, seed, days=1, scenario="normal"):
    return _played(resources, day, seed, days, scenario)


@cache
def _played(resources, day, seed, days, scenario):
    summary = Summary()
    events = list(simulate(resources, day, seed, days, scenario, summary=summary))
    assert summary.departures.shortfall.intervals == 0
    return events, replayed(events)


def rows_of(tables, resource):
    return [row for row in tables["resources"] if row.resource == resource]
