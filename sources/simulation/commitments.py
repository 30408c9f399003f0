"""How the operator commits the plants on a simulated day, and tests for pivotal suppliers."""

from datetime import datetime, time

import numpy as np

from offerstream.events import (
    BiddingWindowsRevised,
    ConstraintTested,
    IncrementalSupply,
    ResourceCommitted,
    ResourceReleased,
)
from offerstream.market.amounts import cents
from offerstream.market.calendar import INTERVALS_PER_HOUR
from offerstream.market.mitigation.pivotal import pivotal_test
from offerstream.sources.reconstruction.planning import PlannedDay
from offerstream.sources.reconstruction.recording import call_time
from offerstream.sources.reconstruction.stack import Floats, cheapest_fill
from offerstream.sources.reconstruction.timetable import Run
from offerstream.sources.simulation import designs
from offerstream.sources.simulation.plants import COST
from offerstream.sources.simulation.stage import Seller, Stage

# On the day before. The day-ahead results are half an hour late, so rebidding moves with them.
_DELAY_ANNOUNCED, _LATE_RESULTS, _LATE_REBIDDING_CLOSES = time(13), time(14), time(14, 45)
_FORECAST_ERROR = 0.01
_LOCAL_RIVALS = 4
# Hydropower may not be pool-scheduled (1.10.2(a)).
_SELF_SCHEDULED = (designs.NUCLEAR, designs.HYDRO)


def commit(stage: Stage, planned: PlannedDay) -> None:
    """Slow plants clear day-ahead, with awards; the rest are called as they are needed."""
    eve = stage.recorder.eve
    stage.add(
        BiddingWindowsRevised,
        eve(_DELAY_ANNOUNCED),
        day=stage.day,
        rebidding_opens=eve(_LATE_RESULTS),
        rebidding_closes=eve(_LATE_REBIDDING_CLOSES),
    )
    awards_mw, prices = _day_ahead(stage, planned)
    for run in planned.runs:
        seller = stage.sellers[run.unit]
        if seller.plant.design.duty in ("base", "weather"):
            if run.hours:
                _commit_day_ahead(stage, run, awards_mw[:, run.unit].tolist(), prices)
            _extend(stage, planned, run)
        else:
            _commit_in_real_time(stage, planned, run)
    # With many rivals and little to relieve, suppliers pass.
    if idle := _idle_turbines(stage, planned, 5 * INTERVALS_PER_HOUR):
        _test(stage, "CENTRAL transformer", idle, stage.time(4.5), needed_share=0.05)


def _day_ahead(stage: Stage, planned: PlannedDay) -> tuple[Floats, list[float]]:
    """The committed units' merit order at a forecast of each hour's load."""
    awards_mw, prices = [], []
    for hour, stack in enumerate(planned.offers.stacks()):
        ready, online = planned.plan.ready[hour], planned.plan.online[hour]
        # A unit in soak makes about half of its minimum.
        low_mw = stack.low_mw * (0.5 * online + 0.5 * ready)
        forecast_mw = planned.load_mw[hour].mean() * stage.dice.gauss(1, _FORECAST_ERROR)
        segments = stack.segments.within(stack.low_mw, stack.high_mw * ready)
        fill_mw, price = cheapest_fill(segments, forecast_mw - low_mw.sum())
        awards_mw.append(segments.output(low_mw, fill_mw))
        prices.append(cents(price))
    return np.round(awards_mw, 1), prices


def _commit_day_ahead(stage: Stage, run: Run, award_mw: list[float], prices: list[float]) -> None:
    seller = stage.sellers[run.unit]
    # The day-ahead market did not foresee the trip, so the award runs on to midnight.
    first, last = run.hours[0], run.hours[-1]
    tripped = seller.trips and last + 1 in seller.barred
    stop = stage.hours if tripped else last + 1
    commitment = stage.add(
        ResourceCommitted,
        stage.recorder.eve(_LATE_RESULTS),
        resource=seller.name,
        market="day_ahead",
        start=stage.time(first),
        end=stage.time(stop),
        self_scheduled=seller.plant.design in _SELF_SCHEDULED,
        award=tuple((award_mw[min(hour, last)], prices[hour]) for hour in range(first, stop)),
    )
    if tripped:
        at = stage.time(last + 1)
        stage.add(ResourceReleased, at, resource=seller.name, commitment=commitment.id)


def _extend(stage: Stage, planned: PlannedDay, run: Run) -> None:
    """Real-time commitments for the minutes before and after the day-ahead hours."""
    seller = stage.sellers[run.unit]
    self_scheduled = seller.plant.design in _SELF_SCHEDULED
    early = planned.at(run.intervals.start), stage.time(run.hours.start)
    late = stage.time(run.hours.stop), planned.at(run.intervals.stop)
    for (start, end), offer in ((early, planned.first_offer(run)), (late, None)):
        if start < end:
            stage.add(
                ResourceCommitted,
                call_time(start, offer, self_scheduled=self_scheduled),
                resource=seller.name,
                market="real_time",
                start=start,
                end=end,
                self_scheduled=self_scheduled,
            )


def _commit_in_real_time(stage: Stage, planned: PlannedDay, run: Run) -> None:
    seller = stage.sellers[run.unit]
    constraint = None
    if seller.relieves_constraint and seller.compelled.start in run.hours:
        constraint = f"{seller.plant.bus} line to {seller.name}"
        rivals = _idle_turbines(stage, planned, run.intervals.start)[:_LOCAL_RIVALS]
        at = call_time(planned.at(run.intervals.start - 1), planned.first_offer(run))
        if _is_pivotal(stage, constraint, [seller, *rivals], at):
            # No price schedule here is as cheap as its cost schedule.
            seller.on_cost.update(each // INTERVALS_PER_HOUR for each in run.intervals)
    stage.events += stage.recorder.called(planned, run, constraint=constraint)


def _idle_turbines(stage: Stage, planned: PlannedDay, interval: int) -> list[Seller]:
    """The turbines that were off for the hour up to `interval`. A test would cap any other."""
    running = planned.online[max(interval - INTERVALS_PER_HOUR, 0) : interval + 1].any(axis=0)
    idle = [
        seller
        for unit in np.flatnonzero(~running).tolist()
        if (seller := stage.sellers[unit]).plant.design is designs.FAST_TURBINE
    ]
    return stage.dice.sample(idle, len(idle))


def _is_pivotal(stage: Stage, constraint: str, sellers: list[Seller], at: datetime) -> bool:
    """Whether the first seller is pivotal for a limit that needs nearly all the sellers' MW."""
    test = _test(stage, constraint, sellers, at, needed_share=0.99)
    results = pivotal_test(test, at, stage.rules.mitigation)
    return any(each.pivotal and each.supplier == sellers[0].plant.supplier for each in results)


def _test(
    stage: Stage, constraint: str, sellers: list[Seller], at: datetime, needed_share: float
) -> ConstraintTested:
    supply = tuple(
        IncrementalSupply(
            each.name,
            each.plant.supplier,
            dfax=-round(stage.dice.uniform(0.2, 0.3), 3),
            mw=each.plant.size_mw,
            cost=each.offers[COST][0].curve[-1][1],
        )
        for each in sellers
    )
    relief_mw = round(needed_share * sum(-each.dfax * each.mw for each in supply), 1)
    return stage.add(
        ConstraintTested, at, constraint=constraint, relief_mw=relief_mw, supply=supply
    )
