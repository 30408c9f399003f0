"""Simulated days for the live tests."""

from datetime import date, timedelta

from offerstream.events import (
    LimitsUpdated,
    OfferCancelled,
    OfferSubmitted,
    ResourceRegistered,
    StateEstimated,
)
from offerstream.market.calendar import day_start
from offerstream.sources import simulation

DAY = date(2026, 7, 15)
_SELLERS = (OfferSubmitted, OfferCancelled, LimitsUpdated)


def simulate(resources, *, seed=1, days=1, scenario="normal"):
    return simulation.simulate(resources, DAY, seed, days, scenario)


def first_hours(events, hours):
    end = day_start(DAY) + timedelta(hours=hours)
    return [event for event in events if event.receipt <= end]


def thinned(events):
    """With a State Estimator solution only each quarter of an hour."""
    return [e for e in events if not isinstance(e, StateEstimated) or not e.at.minute % 15]


def senders_of(events):
    """For each event, who would send it: the resource's supplier, or else the operator."""
    suppliers = {e.resource: e.supplier for e in events if isinstance(e, ResourceRegistered)}
    return [suppliers[e.resource] if isinstance(e, _SELLERS) else "operator" for e in events]
