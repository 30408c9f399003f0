"""What happens to the plants on a simulated day: outages, cancelled starts, must-run hours."""

from offerstream.events import (
    LimitsUpdated,
    ResourceCommitted,
    ResourceReleased,
)
from offerstream.market.amounts import cents
from offerstream.sources.simulation import designs
from offerstream.sources.simulation.stage import Seller, Stage, numbered

# A smaller fleet has no plant to spare for an outage or a cancelled start.
_MIN_TO_SPARE = 10


def arrange(stage: Stage, peak_hour: int) -> None:
    """Arranges the incidents that affect the commitment. Call it before planning the day."""
    peak = range(peak_hour - 1, min(peak_hour + 2, stage.hours))
    for seller in stage.sellers:
        if seller.plant.design in (designs.NUCLEAR, designs.BATTERY):
            seller.compelled = range(stage.hours)
    for seller in stage.assign(lambda each: each.plant.design is designs.FAST_TURBINE):
        seller.relieves_constraint, seller.compelled = True, peak
    for seller in stage.assign(lambda each: each.plant.design is designs.LOAD_RESPONSE):
        seller.compelled = range(peak_hour, peak_hour + 1)
    if len(stage.sellers) < _MIN_TO_SPARE:
        return
    for seller in stage.assign(lambda each: each.plant.design is designs.COMBINED_CYCLE):
        # Off overnight and started again, but not at midnight, when no other could soak in time.
        seller.barred, seller.compelled = range(2, 6), range(9, 13)
    for seller in stage.assign(lambda each: each.plant.design is designs.COAL):
        _trip(stage, seller, stage.dice.randint(12, 14))
    for seller in stage.assign(lambda each: each.plant.design is designs.COAL):
        _derate(stage, seller, range(first := stage.dice.randint(8, 10), first + 4))
    for seller in stage.assign(lambda each: each.plant.design is designs.FRAME_TURBINE):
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
