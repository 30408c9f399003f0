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
from offerstream.market.credits.periods import Period, limits_from
from offerstream.market.offers.curve import excess, incremental
from offerstream.market.state import Resource, Run

_INTERVAL_MIN = INTERVAL / timedelta(minutes=1)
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
    # If only a raised curve explains the shortfall: the highest LMP at which it does.
    up_to_lmp: float | None = None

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
    own = OwnDeviation(award_mw, shortfall_mw, _dropped_mw(period, metered_mw), forced)
    if final is held or period.bought_back or not _is_dearer(final, held, award_mw):
        return own
    alone = award_mw > 0 and not (shortfall_mw or own.dropped_mw or forced)
    return own._replace(
        shortfall_mw=[abs(award_mw)] * len(metered_mw),
        up_to_lmp=incremental(final, award_mw) if alone else None,
    )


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
    limits, run = limits_from(resource, period.begin), period.run
    if award_mw > 0:
        able_mw = min(limits.least_max_mw, final.eco_max_mw)
    else:
        able_mw = -max(limits.greatest_min_mw, final.eco_min_mw)
    derated_mw = min(size_mw, size_mw - able_mw) if mw_above(size_mw, able_mw) else 0.0
    if not period.bought_back:
        undirected = run is None or period.commitment is None or limits.is_ever_fixed
        if undirected or not limits.available or unit.kind in ("wind", "solar"):
            return [size_mw] * count
        derated_mw = min(size_mw, derated_mw + _ramp_withheld_mw(final, committed, size_mw))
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


def _is_dearer(final: Offer, committed: Offer, award_mw: float) -> bool:
    """Whether an update has made the award less attractive to dispatch."""
    return (excess(final, committed) if award_mw > 0 else excess(committed, final)) is not None


def _ramp_withheld_mw(final: Offer, committed: Offer, size_mw: float) -> float:
    """The most that a lowered ramp rate can have cost in an hour."""
    ramp, was = final.ramp_mw_per_min, committed.ramp_mw_per_min
    if ramp is None or not mw_above(size_mw, ramp * _INTERVAL_MIN):
        return 0.0
    return size_mw if was is None else max(0.0, was - ramp) * 60


def _forced(
    resource: Resource, period: Period, award_mw: float, committed: Committed, final: Offer
) -> Forced | None:
    """Output that comes from a minimum raised, or an output fixed, since the commitment."""
    if period.run is None or committed.book is resource.book or period.soaking:
        return None
    limits, then = (
        limits_from(resource, period.begin),
        committed.book.limits.get(hour_of(period.begin)),
    )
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
