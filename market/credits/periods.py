"""Divides a resource's hour into periods whose intervals credits treat alike (3.2.3(e))."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from itertools import pairwise

from msgspec import Struct

from offerstream.events import ResourceRegistered
from offerstream.events.fields import Temperature
from offerstream.market.amounts import sign_of
from offerstream.market.calendar import INTERVAL, NEVER, Hour, hour_of, hour_start
from offerstream.market.credits.schedule import Span
from offerstream.market.credits.starts import committed_since, started_for, take_start
from offerstream.market.offers.book import NO_LIMITS, UnitLimits
from offerstream.market.online import follows_dispatch
from offerstream.market.rules.rulebook import Rulebook
from offerstream.market.state import Commitment, CreditedClocks, Resource, Run, ScheduledStart


class Period(Struct):
    """Intervals in which the resource is pool-scheduled or has an award."""

    intervals: slice
    begin: datetime
    # The run in progress, if it is producing.
    run: Run | None
    # The pool commitment that it runs under, or should be running under.
    commitment: Commitment | None
    span: Span | None
    # The start that these intervals belong with.
    credited_to: CreditedClocks | None = None
    # The temperature states that a start is paid at. Empty if these intervals carry none.
    start_states: tuple[Temperature, ...] = ()
    # Whether PJM released it from its award, and it has stayed available.
    bought_back: bool = False

    @property
    def soaking(self) -> Run | None:
        """The run, if it is soaking."""
        run, target = self.run, self.begin + INTERVAL
        return run if run and run.soak_ends and run.closed < run.soak_ends >= target else None

    def scheduled_soak(self, resource: Resource) -> Run | ScheduledStart | None:
        """The start whose soak PJM scheduled for these intervals, if it scheduled one."""
        block, clocks, target = resource.scheduled_start, self.credited_to, self.begin + INTERVAL
        if block and self.span and self.span.award:
            if block.at < target <= block.soak_ends:
                return block
            if block.soak_ends > block.at and self.commitment is self.span.commitment:
                return None  # A late start does not move the soak that the award includes.
        if clocks and clocks.soak_ends and clocks.start < clocks.soak_ends >= target:
            return next((run for run in resource.runs if run.closed == clocks.start), None)
        return None

    @property
    def is_early(self) -> bool:
        """Whether these intervals lie before the start of their commitment."""
        return self.commitment is not None and self.begin + INTERVAL <= self.commitment.event.start

    @property
    def in_min_run(self) -> bool:
        """Whether it is in the soak or minimum run. The wait for a late start counts too."""
        if self.credited_to is None:
            return True
        closed, ends = self.credited_to.start, self.credited_to.min_run_ends
        return ends is not None and max(self.begin, closed) < ends


def periods_in(
    resource: Resource,
    unit: ResourceRegistered,
    hour: Hour,
    metered_mw: Sequence[float],
    spans: list[Span],
    rules: Rulebook,
) -> Iterator[Period]:
    """The hour's periods. `metered_mw` has its intervals so far.

    Each start that it finds is marked as costed, so that it is paid once.
    """
    opens = hour_start(hour)
    runs = [run for run in resource.runs if (run.opened or NEVER) > opens]
    # A resource that is online by its dispatch alone has made nothing to be paid for.
    idles = follows_dispatch(unit) and (unit.kind != "storage" or _has_outage(resource, hour))
    for first, stop in pairwise(_cuts(resource, runs, hour, metered_mw, idles)):
        begin = opens + first * INTERVAL
        target = begin + INTERVAL
        run = None if idles and not metered_mw[first] else _run_in(runs, begin, target)
        span = _span_in(spans, begin, target)
        awarded = span is not None and span.award is not None and sign_of(span.award[0]) != 0
        period = Period(
            slice(first, stop), begin, run, _directing(resource, run, begin, rules), span
        )
        if run and period.commitment and not run.start_costed:
            period.start_states = take_start(
                resource, run, period.commitment, awarded, begin, rules
            )
            # If that found the seller's own restart, its minimum run no longer counts.
            period.commitment = _directing(resource, run, begin, rules)
        if span and not (span.is_pool_scheduled or period.commitment):
            continue
        if run and period.commitment:
            period.credited_to = run.credited
        elif span and awarded:
            period.credited_to = _stopped_run(resource, span.commitment, begin)
            period.bought_back = not period.commitment and _was_released(
                resource, span, begin, rules
            )
        elif period.commitment and not (span and span.award):
            period.credited_to = _stopped_run(resource, period.commitment, begin)
        else:
            continue
        yield period


def limits_from(resource: Resource, begin: datetime) -> UnitLimits:
    """The limits updates that count in the interval that begins then."""
    return resource.book.limits.get(hour_of(begin), NO_LIMITS).in_interval(begin + INTERVAL)


def _turns(resource: Resource, runs: list[Run], hour: Hour) -> list[datetime | None]:
    """The times at which anything may change."""
    times = [resource.book.limits.get(hour, NO_LIMITS).updated_at]
    for run in runs:
        times += (run.closed, run.opened, run.soak_ends)
        for gap in run.dropouts:
            times += gap
    for run in resource.runs:
        times.append(run.min_run_ends)
        if run.scheduled:
            times += (run.scheduled.soak_ends, run.scheduled.min_run_ends)
    if resource.scheduled_start:
        times.append(resource.scheduled_start.soak_ends)
    for each in resource.commitments:
        times += (each.event.start, each.event.end, each.released)
    return times


def _cuts(
    resource: Resource, runs: list[Run], hour: Hour, metered_mw: Sequence[float], idles: bool
) -> list[int]:
    """The intervals at which anything may change."""
    opens, closes, count = hour_start(hour), hour_start(hour + 1), len(metered_mw)
    cuts = {0, count}
    for moment in _turns(resource, runs, hour):
        if moment and opens < moment < closes:
            around = (moment - opens) // INTERVAL, -((opens - moment) // INTERVAL)
            cuts.update(cut for cut in around if cut < count)
    if idles:
        cuts.update(n for n in range(1, count) if bool(metered_mw[n]) != bool(metered_mw[n - 1]))
    return sorted(cuts)


def _span_in(spans: list[Span], begin: datetime, target: datetime) -> Span | None:
    for span in reversed(spans):
        if span.since < target and begin < span.until:
            return span
    return None


def _run_in(runs: list[Run], begin: datetime, target: datetime) -> Run | None:
    """An interval that two runs share goes to the later."""
    for run in reversed(runs):
        if run.closed < target and (run.opened or NEVER) > begin:
            gaps = run.dropouts
            dropped = gaps and any(since <= begin and target <= until for since, until in gaps)
            return None if dropped else run
    return None


def _directing(
    resource: Resource, run: Run | None, begin: datetime, rules: Rulebook
) -> Commitment | None:
    """The pool commitment that an interval runs under.

    If PJM asked for the start, its commitment covers the whole soak and minimum run.
    """
    moment = max(begin, run.closed) if run else begin
    commitment = resource.commitment_at(moment)
    if commitment and moment < commitment.until:
        begun = commitment.event.start < begin + INTERVAL
        if begun or (run and started_for(resource, run, commitment, rules)):
            return None if commitment.event.self_scheduled else commitment
    if run is None:
        return None
    closed, min_run_ends = run.credited.start, run.credited.min_run_ends
    if min_run_ends is None or begin >= min_run_ends:
        return None
    first = next((each for each in resource.runs if each.closed == closed), run)
    for each in reversed(resource.commitments):
        asked = each.hours and each.event.start <= begin and closed < each.until
        if asked and not each.event.self_scheduled and started_for(resource, first, each, rules):
            return each
    return None


def _stopped_run(
    resource: Resource, commitment: Commitment, begin: datetime
) -> CreditedClocks | None:
    """The clocks of the last run under this commitment, or None if it has not started."""
    run = next((each for each in reversed(resource.runs) if each.closed <= begin), None)
    if run is None or (run.opened or NEVER) <= committed_since(resource, commitment, begin):
        return None
    return run.credited


def _was_released(resource: Resource, span: Span, begin: datetime, rules: Rulebook) -> bool:
    """A unit that had already tripped when PJM released it has not stayed available."""
    released = span.commitment.released
    if released is None or released > begin or limits_from(resource, begin).has_outage:
        return False
    run = next((each for each in reversed(resource.runs) if each.closed <= released), None)
    if run is None or run.opened is None or run.stop_directed:
        return True
    return released - run.opened <= timedelta(minutes=rules.telemetry.dropout_min)


def _has_outage(resource: Resource, hour: Hour) -> bool:
    return resource.book.limits.get(hour, NO_LIMITS).has_outage
