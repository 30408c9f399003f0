"""Simulated days for the live tests."""

from datetime import date, timedelta

from offerstream.events import StateEstimated
from offerstream.market.calendar import day_start
from offerstream.sources import simulation

DAY = date(2026, 7, 15)


def simulate(resources, *, seed=1, days=1, scenario="normal"):
    return simulation.simulate(resources, DAY, seed, days, scenario)


def first_hours(events, hours):
    end = day_start(DAY) + timedelta(hours=hours)
    return [event for event in events if event.receipt <= end]


def thinned(events):
    """With a State Estimator solution only each quarter of an hour."""
    return [e for e in events if not isinstance(e, StateEstimated) or not e.at.minute % 15]
