"""How much of a shortfall from a day-ahead award is the seller's own doing (Manual 11 2.14).

Those MW count as if they had been run, where that lowers the credit. The rest is PJM's dispatch.
"""

from datetime import datetime, timedelta
from math import inf

from offerstream.events import Offer, ResourceRegistered
from offerstream.market.amounts import mw_above
from offerstream.market.calendar import INTERVAL, hour_of
from offerstream.market.credits.periods import Period
from offerstream.market.offers.book import NO_LIMITS
from offerstream.market.state import Resource, Run

_LONGEST_RAMP_MIN = 24 * 60


def own_shortfall_mw(
    resource: Resource, unit: ResourceRegistered, period: Period, award_mw: float, offer: Offer
) -> list[float]:
    """For each interval, the most of the award's size that it may be held to. Empty for none."""
    count, size_mw = period.intervals.stop - period.intervals.start, abs(award_mw)
    limits, run = resource.book.limits.get(hour_of(period.begin), NO_LIMITS), period.run
    able_mw = min(limits.least_max_mw, offer.eco_max_mw) if award_mw > 0 else -offer.eco_min_mw
    derated_mw = min(size_mw, size_mw - able_mw) if mw_above(size_mw, able_mw) else 0.0
    if not period.bought_back:
        undirected = run is None or period.commitment is None or limits.fixed_output
        if undirected or not limits.available or unit.kind in ("wind", "solar"):
            return [size_mw] * count
        if run and (spans := _out_of_step(resource, run, size_mw, offer, period.begin)):
            begins = (period.begin + n * INTERVAL for n in range(count))
            return [
                size_mw
                if any(since < begin + INTERVAL and begin < until for since, until in spans)
                else derated_mw
                for begin in begins
            ]
    return [derated_mw] * count if derated_mw else []


def dropped_mw(period: Period, metered_mw: list[float]) -> list[float]:
    """For each interval, what dropouts took from its mean output. Empty if there were none."""
    if not (period.run and period.run.dropouts):
        return []
    lost_mw = []
    for n, mw in enumerate(metered_mw):
        begin = period.begin + n * INTERVAL
        gaps = (min(b, begin + INTERVAL) - max(a, begin) for a, b in period.run.dropouts)
        share = sum(max(0.0, gap / INTERVAL) for gap in gaps)
        lost_mw.append(abs(mw) * share / (1 - share) if share < 1 else inf)
    return lost_mw


def as_if_run(output_mw: list[float], own_mw: list[float], award_mw: float) -> list[float]:
    """The output with the seller's own shortfall added back, but never past the award."""
    pairs = zip(output_mw, own_mw, strict=True)
    if award_mw > 0:
        return [
            max(mw, award_mw if own >= award_mw else min(award_mw, mw + own)) for mw, own in pairs
        ]
    return [min(mw, award_mw if own >= -award_mw else max(award_mw, mw - own)) for mw, own in pairs]


def _out_of_step(
    resource: Resource, run: Run, award_mw: float, offer: Offer, since: datetime
) -> list[tuple[datetime, datetime]]:
    """The times at which it stopped, or was still soaking and ramping up after a late start."""
    spans = [(run.opened, run.opened + INTERVAL)] if run.opened else []
    block = resource.scheduled_start
    if run.temperature and block and run.closed > block.at:
        ramp = offer.ramp_mw_per_min
        ramp_min = min(award_mw / ramp, _LONGEST_RAMP_MIN) if ramp else 0.0
        # It is behind by no more than it was late.
        behind = min(timedelta(minutes=ramp_min), run.closed - block.at)
        spans.append((run.closed - INTERVAL, (run.soak_ends or run.closed) + behind))
    return [each for each in spans if each[1] > since]
