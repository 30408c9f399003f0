"""Small made-up fleets, and ways to read a log that share no code with what made it."""

from collections import defaultdict
from datetime import date, timedelta
from itertools import groupby, pairwise

from offerstream.events import Offer, ScedSolved, StateEstimated
from offerstream.market.calendar import hours_of
from offerstream.sources.reconstruction import Day, Summary, Unit, reconstruct

DAY = date(2026, 7, 15)
SHORT_DAY, LONG_DAY = date(2026, 3, 8), date(2026, 11, 1)
HOUR = timedelta(hours=1)


def offer(price, high, low=0.0, **terms):
    curve = terms.pop("curve", ((high, price),))
    return Offer("price", "price", curve, high, eco_min_mw=low, **terms)


def unit(name, each_hour, day=DAY, **standing):
    return Unit(name, [each_hour] * len(hours_of(day)), **standing)


def flat(hourly_mw):
    """A load that holds each hour's value through all twelve intervals."""
    return [mw for mw in hourly_mw for _ in range(12)]


def day_of(units, hourly_mw, day=DAY):
    return Day(day, units, flat(hourly_mw), [0.0] * len(hourly_mw))


def made(*days):
    summary = Summary()
    return list(reconstruct(days, summary)), summary


def only(events, kind):
    return [event for event in events if isinstance(event, kind)]


def hours_online(events, name):
    """From 0, in order: the hours whose first case dispatches the unit."""
    cases = only(events, ScedSolved)[::12]
    return [hour for hour, case in enumerate(cases) if name in case.dispatch_mw]


def spells(events):
    """By resource, each whole stretch of its readings: whether above zero, and how many hours."""
    readings = defaultdict(list)
    for event in only(events, StateEstimated):
        for name, mw in event.mw.items():
            readings[name].append((mw > 0, event.at))
    found = {}
    for name, series in readings.items():
        edges = [next(same) for _, same in groupby(series, key=lambda reading: reading[0])][1:]
        pairs = pairwise(edges)
        found[name] = [(online, (end - start) / HOUR) for (online, start), (_, end) in pairs]
    return found
