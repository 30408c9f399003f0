"""The tariff's arithmetic, written from its text so that it can judge the market's own."""

from itertools import pairwise

LOAD_RESPONSE = ("economic_load_response", "emergency_load_response")
STORAGE = ("storage", "pumped_storage")
# These kinds need no reading. For the others, a reading shows whether the breaker is closed.
UNMETERED = ("wind", "solar", *STORAGE, *LOAD_RESPONSE)


def price_at(offer, mw):
    """A block's price holds up to its own MW, and the curve is flat past both ends."""
    curve = offer["curve"]
    if mw <= curve[0][0]:
        return curve[0][1]
    for (low_mw, low), (high_mw, high) in pairwise(curve):
        if mw <= high_mw:
            share = (mw - low_mw) / (high_mw - low_mw) if offer.get("sloped") else 1
            return low + share * (high - low)
    return curve[-1][1]


def area_to(offer, mw):
    """The area under the curve from 0 MW, in $/h. It counts backwards for a unit that charges."""
    low, high = sorted((0, mw))
    cuts = [low, *(point for point, _ in offer["curve"] if low < point < high), high]
    area = sum((b - a) * price_at(offer, (a + b) / 2) for a, b in pairwise(cuts))
    return area if mw > 0 else -area


def start_cost(offer, temperature="cold"):
    """Load response has a shutdown cost in place of a start-up cost."""
    cost = offer.get("startup_cost", offer.get("shutdown_cost", 0))
    return cost[temperature] if isinstance(cost, dict) else cost


def soak_min(story):
    offer = next(iter(story.schedules.values()))
    applies = story.rules == "soak-2020" and not story.registration.get("soak_opt_out")
    return round(60 * offer["soak"]["time_h"]) if applies and "soak" in offer else 0


def min_run_min(story):
    offer = next(iter(story.schedules.values()))
    return round(60 * offer.get("min_down_h" if story.kind in LOAD_RESPONSE else "min_run_h", 0))


def runs(story):
    """When PJM has the unit running: its commitments, with those that touch joined together."""
    spans = []
    for each in sorted(story.commitments, key=lambda each: each.start):
        end = each.released or each.end
        if spans and each.start <= spans[-1][1]:
            spans[-1] = (spans[-1][0], max(end, spans[-1][1]))
        else:
            spans.append((each.start, end))
    return spans


def awards(story):
    """The awarded MW and price, by the minute at which each awarded hour begins."""
    return {
        each.start + 60 * n: tuple(award)
        for each in story.commitments
        for n, award in enumerate(each.award)
    }
