"""How much of a unit's output, or of its shortfall from an award, is the seller's own doing.

Credits count those MW as if the seller had not deviated, where that lowers the credit (3.2.3(e);
Manual 11 2.14). The rest is PJM's dispatch.
"""

from datetime import datetime, timedelta
from math import inf
from typing import NamedTuple

from offerstream.events import Offer, ResourceRegistered
from offerstream.market.amounts import mw_above
from offerstream.market.calendar import INTERVAL, hour_of
from offerstream.market.committed_offer import Committed
from offerstream.market.credits.periods import Period
from offerstream.market.offers.book import NO_LIMITS, UnitLimits
from offerstream.market.offers.curve import excess
from offerstream.market.state import Resource, Run

_LONGEST_RAMP_MIN = 24 * 60


class Forced(NamedTuple):
    """The seller has forced the unit up from `from_mw`, as far as `to_mw`."""

    from_mw: float
    to_mw: float


class OwnDeviation(NamedTuple):
    """The lists are by interval, and empty where there is nothing to add back."""

    award_mw: float
    shortfall_mw: list[float]
    dropped_mw: list[float]
    forced: Forced | None

    def undone(self, output_mw: list[float], metered_mw: list[float]) -> list[float]:
        """What the output would have been without it."""
        as_if_mw = output_mw
        if self.shortfall_mw:
            as_if_mw = as_if_run(as_if_mw, self.shortfall_mw, self.award_mw)
        if self.dropped_mw:  # A dropout lowers only the MW that come from readings.
            parts = zip(self.dropped_mw, output_mw, metered_mw, strict=True)
            dropped_mw = [lost if mw == metered else 0.0 for lost, mw, metered in parts]
            as_if_mw = as_if_run(as_if_mw, dropped_mw, self.award_mw)
        if self.forced:
            from_mw, to_mw = self.forced
            as_if_mw = [mw if mw_above(mw, to_mw) else min(mw, from_mw) for mw in as_if_mw]
        return as_if_mw


def own_deviation(
    resource: Resource,
    unit: ResourceRegistered,
    period: Period,
    metered_mw: list[float],
    committed: Committed | None,
    final: Offer,
) -> OwnDeviation | None:
    """None if the period has no award, and the seller has forced nothing."""
    award_mw = period.span.award[0] if period.span and period.span.award else 0.0
    forced = _forced(resource, period, award_mw, committed, final) if committed else None
    if not award_mw:
        return OwnDeviation(0.0, [], [], forced) if forced else None
    held = committed.terms.offer if committed else final
    shortfall_mw = own_shortfall_mw(resource, unit, period, award_mw, held, final)
    return OwnDeviation(award_mw, shortfall_mw, _dropped_mw(period, metered_mw), forced)


def own_shortfall_mw(
    resource: Resource,
    unit: ResourceRegistered,
    period: Period,
    award_mw: float,
    committed: Offer,
    final: Offer,
) -> list[float]:
    """For each interval, the most MW of a shortfall that count as the seller's own.

    The list is empty if none do.
    """
    count, size_mw = period.intervals.stop - period.intervals.start, abs(award_mw)
    limits, run = _limits(resource, period), period.run
    if award_mw > 0:
        able_mw = min(limits.least_max_mw, final.eco_max_mw)
    else:
        able_mw = -max(limits.greatest_min_mw, final.eco_min_mw)
    derated_mw = min(size_mw, size_mw - able_mw) if mw_above(size_mw, able_mw) else 0.0
    if not period.bought_back:
        undirected = run is None or period.commitment is None or limits.is_ever_fixed
        withheld = not limits.available or _holds_back(final, committed, award_mw)
        if undirected or withheld or unit.kind in ("wind", "solar"):
            return [size_mw] * count
        if run and (spans := _out_of_step(resource, run, size_mw, final, period.begin)):
            begins = (period.begin + n * INTERVAL for n in range(count))
            return [
                size_mw
                if any(since < begin + INTERVAL and begin < until for since, until in spans)
                else derated_mw
                for begin in begins
            ]
    return [derated_mw] * count if derated_mw else []


def as_if_run(output_mw: list[float], own_mw: list[float], award_mw: float) -> list[float]:
    """The output with the seller's own shortfall added back, but never past the award."""
    pairs = zip(output_mw, own_mw, strict=True)
    if award_mw > 0:
        return [
            max(mw, award_mw if own >= award_mw else min(award_mw, mw + own)) for mw, own in pairs
        ]
    return [min(mw, award_mw if own >= -award_mw else max(award_mw, mw - own)) for mw, own in pairs]


def _limits(resource: Resource, period: Period) -> UnitLimits:
    return resource.book.limits.get(hour_of(period.begin), NO_LIMITS)


def _holds_back(final: Offer, committed: Offer, award_mw: float) -> bool:
    """Whether an update has made the award slower to reach, or less attractive to dispatch."""
    if final is committed:
        return False
    ramp, was = (
        inf if e.ramp_mw_per_min is None else e.ramp_mw_per_min for e in (final, committed)
    )
    dearer = excess(final, committed) if award_mw > 0 else excess(committed, final)
    return mw_above(was, ramp) or dearer is not None


def _forced(
    resource: Resource, period: Period, award_mw: float, committed: Committed, final: Offer
) -> Forced | None:
    """Output that comes from a minimum raised, or an output fixed, since the commitment."""
    if period.run is None or committed.book is resource.book or period.soaking:
        return None
    limits, then = _limits(resource, period), committed.book.limits.get(hour_of(period.begin))
    from_mw = max(award_mw, committed.terms.offer.eco_min_mw, 0.0)
    if limits.is_ever_fixed and not (then and then.fixed_output):
        return Forced(from_mw, inf)
    to_mw = max(limits.greatest_min_mw, final.eco_min_mw)
    return Forced(from_mw, to_mw) if mw_above(to_mw, from_mw) else None


def _dropped_mw(period: Period, metered_mw: list[float]) -> list[float]:
    """For each interval, what dropouts took from its mean output."""
    if not (period.run and period.run.dropouts):
        return []
    lost_mw = []
    for n, mw in enumerate(metered_mw):
        begin = period.begin + n * INTERVAL
        gaps = (min(b, begin + INTERVAL) - max(a, begin) for a, b in period.run.dropouts)
        share = sum(max(0.0, gap / INTERVAL) for gap in gaps)
        lost_mw.append(abs(mw) * share / (1 - share) if share < 1 else inf)
    return lost_mw


def _out_of_step(
    resource: Resource, run: Run, award_mw: float, offer: Offer, since: datetime
) -> list[tuple[datetime, datetime]]:
    """The times at which it stopped, or was still soaking and ramping up later than scheduled."""
    spans = [(run.opened, run.opened + INTERVAL)] if run.opened else []
    block, ready = resource.scheduled_start, run.soak_ends or run.closed
    if run.temperature and block and (run.closed > block.at or ready > block.soak_ends):
        ramp = offer.ramp_mw_per_min
        ramp_min = min(award_mw / ramp, _LONGEST_RAMP_MIN) if ramp else 0.0
        late = max(run.closed - block.at, ready - block.soak_ends)
        behind = min(timedelta(minutes=ramp_min), late)  # It is behind by no more than it was late.
        begins = run.closed - INTERVAL if run.closed > block.at else block.soak_ends
        spans.append((begins, ready + behind))
    return [each for each in spans if each[1] > since]
