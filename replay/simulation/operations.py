"""The operator's side of a simulated day: what befalls the plants, and how they are committed."""

from datetime import datetime, time

import numpy as np

from offerstream.events import (
    ConstraintTested,
    IncrementalSupply,
    LimitsUpdated,
    ResourceCommitted,
    ResourceReleased,
)
from offerstream.market.amounts import cents
from offerstream.market.calendar import INTERVALS_PER_HOUR
from offerstream.market.mitigation.pivotal import pivotal_test
from offerstream.replay.reconstruction.fleet import PlannedDay
from offerstream.replay.reconstruction.recording import notice
from offerstream.replay.reconstruction.stack import Floats, merit_order
from offerstream.replay.reconstruction.timetable import Run
from offerstream.replay.simulation import designs
from offerstream.replay.simulation.plants import COST
from offerstream.replay.simulation.stage import Seller, Stage, numbered

RESULTS_POSTED = time(13, 30)
# A smaller fleet has no plant to spare for an outage or a cancelled start.
_MIN_TO_SPARE = 10
_FORECAST_ERROR = 0.01
_LOCAL_RIVALS = 4
# Hydropower may not be pool-scheduled (1.10.2(a)).
_SELF_SCHEDULED = (designs.NUCLEAR, designs.HYDRO)


def arrange(stage: Stage, peak_hour: int) -> None:
    """The incidents that bear on the commitment, and so come before it."""
    peak = range(peak_hour - 1, min(peak_hour + 2, stage.hours))
    for seller in stage.sellers:
        if seller.plant.design is designs.NUCLEAR:
            seller.compelled = range(stage.hours)
    for seller in stage.cast(lambda each: each.plant.design is designs.FAST_TURBINE):
        seller.relieves_constraint, seller.compelled = True, peak
    for seller in stage.cast(lambda each: each.plant.design is designs.LOAD_RESPONSE):
        seller.compelled = range(peak_hour, peak_hour + 1)
    if len(stage.sellers) < _MIN_TO_SPARE:
        return
    for seller in stage.cast(lambda each: each.plant.design is designs.COMBINED_CYCLE):
        # Off overnight and started again, but not at midnight, when no other could soak in time.
        seller.barred, seller.compelled = range(2, 6), range(9, 13)
    for seller in stage.cast(lambda each: each.plant.design is designs.COAL):
        _trip(stage, seller, stage.dice.randint(12, 14))
    for seller in stage.cast(lambda each: each.plant.design is designs.COAL):
        _derate(stage, seller, range(first := stage.dice.randint(8, 10), first + 4))
    for seller in stage.cast(lambda each: each.plant.design is designs.FRAME_TURBINE):
        _cancel_start(stage, seller, stage.dice.randint(9, 12))


def _trip(stage: Stage, seller: Seller, hour: int) -> None:
    seller.trips, seller.compelled, seller.barred = True, range(hour), range(hour, stage.hours)
    hours = numbered(seller.barred)
    stage.send(seller, LimitsUpdated, stage.time(hour), hours=hours, available=False)


def _derate(stage: Stage, seller: Seller, hours: range) -> None:
    seller.compelled, mw = hours, round(0.9 * seller.plant.size_mw, 1)
    seller.eco_max_mw = dict.fromkeys(hours, mw)
    at = stage.time(hours.start - 0.25)
    stage.send(seller, LimitsUpdated, at, hours=numbered(hours), eco_max_mw=mw)


def _cancel_start(stage: Stage, seller: Seller, hour: int) -> None:
    seller.barred = range(hour + 4)
    called = stage.add(
        ResourceCommitted,
        stage.time(hour - 1),
        resource=seller.name,
        market="real_time",
        start=stage.time(hour),
        end=stage.time(hour + 4),
    )
    stage.add(
        ResourceReleased,
        stage.time(hour - 0.25),
        resource=seller.name,
        commitment=called.id,
        incurred_cost=cents(0.5 * seller.plant.design.start_cost_per_mw * seller.plant.size_mw),
    )


def commit(stage: Stage, planned: PlannedDay) -> None:
    """Slow plants clear day-ahead, with awards; the rest are called as they are needed."""
    awards_mw, prices = _day_ahead(stage, planned)
    for run in planned.runs:
        seller = stage.sellers[run.unit]
        if seller.plant.design.duty in ("base", "weather"):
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
        fill_mw, price = merit_order(segments, forecast_mw - low_mw.sum())
        awards_mw.append(segments.output(low_mw, fill_mw))
        prices.append(cents(price))
    return np.round(awards_mw, 1), prices


def _commit_day_ahead(stage: Stage, run: Run, award_mw: list[float], prices: list[float]) -> None:
    seller = stage.sellers[run.unit]
    # No one saw the trip coming: the award runs on to midnight.
    first, last = run.hours[0], run.hours[-1]
    tripped = seller.trips and last + 1 in seller.barred
    stop = stage.hours if tripped else last + 1
    commitment = stage.add(
        ResourceCommitted,
        stage.recorder.eve(RESULTS_POSTED),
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
    early = planned.at(run.intervals.start), stage.time(run.hours.start)
    late = stage.time(run.hours.stop), planned.at(run.intervals.stop)
    for (start, end), offer in ((early, planned.first_offer(run)), (late, None)):
        if start < end:
            stage.add(
                ResourceCommitted,
                start - notice(offer),
                resource=seller.name,
                market="real_time",
                start=start,
                end=end,
                self_scheduled=seller.plant.design in _SELF_SCHEDULED,
            )


def _commit_in_real_time(stage: Stage, planned: PlannedDay, run: Run) -> None:
    seller = stage.sellers[run.unit]
    constraint = None
    if seller.relieves_constraint and seller.compelled.start in run.hours:
        constraint = f"{seller.plant.bus} line to {seller.name}"
        rivals = _idle_turbines(stage, planned, run.intervals.start)[:_LOCAL_RIVALS]
        at = planned.at(run.intervals.start - 1) - notice(planned.first_offer(run))
        if _is_pivotal(stage, constraint, [seller, *rivals], at):
            # No price schedule here is as cheap as its cost schedule.
            seller.on_cost.update(each // INTERVALS_PER_HOUR for each in run.intervals)
    stage.events += stage.recorder.called(planned, run, constraint=constraint)


def _idle_turbines(stage: Stage, planned: PlannedDay, interval: int) -> list[Seller]:
    """Those off for the hour up to `interval`: a test would cap one that was running."""
    running = planned.online[max(interval - INTERVALS_PER_HOUR, 0) : interval + 1].any(axis=0)
    idle = [
        seller
        for unit in np.flatnonzero(~running).tolist()
        if (seller := stage.sellers[unit]).plant.design is designs.FAST_TURBINE
    ]
    return stage.dice.sample(idle, len(idle))


def _is_pivotal(stage: Stage, constraint: str, sellers: list[Seller], at: datetime) -> bool:
    """Tests a limit that needs nearly all of the sellers' MW, and answers for the first."""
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
