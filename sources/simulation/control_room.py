"""A simulated day as it runs: the SCED cases and the readings, with the faults of a real feed."""

from collections.abc import Iterator
from datetime import timedelta

from msgspec.structs import replace

from offerstream.events import Event, ScedApproved, StateEstimated
from offerstream.market.calendar import INTERVALS_PER_HOUR
from offerstream.sources.reconstruction.dispatch import Setpoint
from offerstream.sources.reconstruction.recording import Fleet
from offerstream.sources.simulation.network import Congestion
from offerstream.sources.simulation.reserves import Reserves
from offerstream.sources.simulation.stage import Stage

_READINGS_PER_INTERVAL = 5
_APPROVAL_DELAY = timedelta(seconds=30)
# The hours of a case that is never approved, of one that is approved late, and of a dropout.
_FAULT_HOURS = (10, 14, 7)
# The readings of its interval that a dropout takes.
_DROPPED = (1, 2)


def cases_and_readings(
    stage: Stage, setpoints: Iterator[Setpoint], reserves: Reserves, congestion: Congestion | None
) -> Iterator[Event]:
    recorder, fleet = stage.recorder, Fleet.of([each.registration for each in stage.sellers])
    # None of them begins an hour.
    never, late, dropout = (
        hour * INTERVALS_PER_HOUR + stage.dice.randrange(1, INTERVALS_PER_HOUR)
        for hour in _FAULT_HOURS
    )
    for interval, setpoint in enumerate(setpoints):
        hour = interval // INTERVALS_PER_HOUR
        requirements = reserves.requirements[hour]
        case = recorder.case(
            fleet,
            setpoint,
            on_standby=reserves.on_standby & bool(requirements),
            approved=interval not in (never, late),
            reserves=requirements,
            **(congestion.case_fields(setpoint.mw, hour) if congestion else {}),
        )
        readings = list(recorder.readings(fleet, setpoint, _READINGS_PER_INTERVAL))
        if interval == dropout:
            readings = _with_dropout(stage, readings)
        yield from (case, readings[0])
        if interval == late:
            yield recorder.make(ScedApproved, case.at + _APPROVAL_DELAY, case=case.case)
        yield from readings[1:]


def _with_dropout(stage: Stage, readings: list[StateEstimated]) -> list[StateEstimated]:
    """A running generator reads 0 MW for two minutes. That is too short to be a stop."""
    running = stage.pick(lambda each: bool(each.plant.heat_rate) and readings[0].mw[each.name] > 0)
    zeros = {seller.name: 0.0 for seller in running}
    return [
        replace(each, mw=each.mw | zeros) if number in _DROPPED else each
        for number, each in enumerate(readings)
    ]
