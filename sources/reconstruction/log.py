"""The whole log of a source that has only offers and load."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import timedelta
from itertools import chain, pairwise

from msgspec.structs import replace as revised

from offerstream.events import Event, OfferSubmitted, ResourceRegistered, StateEstimated
from offerstream.events.fields import Kind
from offerstream.market.calendar import DAY, HOUR, day_start
from offerstream.market.offers.verification import CostInputs
from offerstream.market.rules.loading import load_rulebook
from offerstream.market.rules.rulebook import Rulebook
from offerstream.sources.reconstruction.dispatch import Dispatcher, Setpoint
from offerstream.sources.reconstruction.inputs import Day, Unit
from offerstream.sources.reconstruction.offers import OfferFile, as_capped
from offerstream.sources.reconstruction.output_limits import OutputLimits
from offerstream.sources.reconstruction.planning import Planner, check_day
from offerstream.sources.reconstruction.recording import (
    OFFERED,
    REGISTERED,
    DayLog,
    Fleet,
    Recorder,
    in_time_order,
)
from offerstream.sources.reconstruction.smoothing import Neighbours
from offerstream.sources.reconstruction.summary import Summary

_TURBINE_MAX_MW, _TURBINE_MAX_RUN_H = 250.0, 2.0


def reconstruct(days: Iterable[Day], summary: Summary) -> Iterator[Event]:
    """Registrations, the offers, and the commitments, readings and SCED cases that meet the load.

    Holds three days at a time. Show the user `summary.warnings()` afterwards: a load that the
    units cannot meet is reported there. Raises `InputError` for a day with missing or surplus data.
    """
    return summary.counted(in_time_order(_day_logs(days, summary)))


def inferred_kind(unit: Unit) -> Kind:
    """Guesses only whether the unit is a turbine, which decides whether it can be fast-start."""
    offers = [offer for offer in unit.offers if offer]
    quick = all(
        offer.eco_min_mw >= 0
        and offer.eco_max_mw <= _TURBINE_MAX_MW
        and offer.min_run_h <= _TURBINE_MAX_RUN_H
        for offer in offers
    )
    burns_fuel = any(offer.curve and offer.curve[-1][1] > 0 for offer in offers)
    return "combustion_turbine" if quick and burns_fuel else "other"


def _day_logs(days: Iterable[Day], summary: Summary) -> Iterator[DayLog]:
    planner, dispatcher, on_file = Planner(), Dispatcher(summary), OfferFile()
    registered: dict[str, ResourceRegistered] = {}
    rules = load_rulebook()
    for day, neighbours in _with_neighbours(days):
        check_day(day.day)
        recorder, known = Recorder(day.day, "reconstructed"), planner.statuses
        new = [_registration(recorder, unit) for unit in day.units if unit.name not in registered]
        registered.update((each.resource, each) for each in new)
        units = [_as_dispatched(unit, registered[unit.name], rules) for unit in day.units]
        planned = planner.plan(replace(day, units=units), neighbours)
        events: list[Event] = [*new, *recorder.noted(day.notes, planned.at(0))]
        summary.source_notes += day.notes
        at = recorder.eve(OFFERED)
        events += (
            recorder.make(OfferSubmitted, at, origin="published", day=day.day, **fields)
            for unit in day.units
            for fields in on_file.submissions(unit.name, unit.offers)
        )
        for run in planned.runs:
            events += recorder.called(planned, run, self_scheduled=day.units[run.unit].must_run)
        present = set(planned.names)
        if gone := {name: 0.0 for name in known if known[name].online and name not in present}:
            events.append(recorder.make(StateEstimated, planned.at(0), mw=gone))
        setpoints = dispatcher.setpoints(OutputLimits(planned, [unit.offers for unit in units]))
        fleet = Fleet.of([registered[name] for name in planned.names])
        yield DayLog(recorder, events, _running(recorder, fleet, setpoints, dispatcher))


def _with_neighbours(days: Iterable[Day]) -> Iterator[tuple[Day, Neighbours]]:
    before = None
    for day, after in pairwise(chain(days, [None])):
        if day:
            yield day, Neighbours(_if_apart(before, day, -DAY), _if_apart(after, day, DAY))
        before = day


def _if_apart(other: Day | None, day: Day, by: timedelta) -> Day | None:
    return other if other and other.day - day.day == by else None


def _registration(recorder: Recorder, unit: Unit) -> ResourceRegistered:
    # Without either time, a unit that is online in its first reading has met its clocks, and
    # any other is cold. The market and the plan both assume that.
    midnight = day_start(recorder.day)
    return recorder.make(
        ResourceRegistered,
        recorder.eve(REGISTERED),
        resource=unit.name,
        supplier=unit.name,
        kind=unit.kind or inferred_kind(unit),
        hot_to_warm_h=unit.hot_to_warm_h,
        hot_to_cold_h=unit.hot_to_cold_h,
        online_since=None if unit.online_h is None else midnight - unit.online_h * HOUR,
        offline_since=None if unit.offline_h is None else midnight - unit.offline_h * HOUR,
    )


def _as_dispatched(unit: Unit, registration: ResourceRegistered, rules: Rulebook) -> Unit:
    """No source has cost inputs, so no price above the threshold is verified.

    No source has a state of charge either, so pumping and charging stay part of the load.
    """
    inputs = CostInputs()
    offers = [each and as_capped([each], registration, inputs, rules) for each in unit.offers]
    pumps = any(each.eco_min_mw < 0 for each in offers if each)
    if pumps:
        offers = [each and revised(each, eco_min_mw=max(each.eco_min_mw, 0.0)) for each in offers]
    return replace(unit, offers=offers, kept_from_pumping=pumps)


def _running(
    recorder: Recorder, fleet: Fleet, setpoints: Iterator[Setpoint], dispatcher: Dispatcher
) -> Iterator[Event]:
    for setpoint in setpoints:
        yield recorder.case(fleet, setpoint)
        yield from recorder.readings(fleet, setpoint, 1)
    yield from recorder.closing(dispatcher.departures.notes())
