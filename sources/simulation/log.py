"""A simulated log, day by day."""

from collections.abc import Iterator
from datetime import date
from random import Random
from typing import Literal, TypeAlias, get_args

import numpy as np
from msgspec.structs import replace

from offerstream.events import Event, InputError, ResourceRegistered
from offerstream.events.fields import MAX_FLEET
from offerstream.market.calendar import DAY, HOUR, INTERVALS_PER_HOUR
from offerstream.market.rules.loading import load_rulebook
from offerstream.sources.reconstruction import Day, Summary, Unit
from offerstream.sources.reconstruction.dispatch import Dispatcher, least_cost
from offerstream.sources.reconstruction.offers import OfferFile
from offerstream.sources.reconstruction.output_limits import OutputLimits
from offerstream.sources.reconstruction.planning import PlannedDay, Planner, check_day
from offerstream.sources.reconstruction.recording import DayLog, Recorder, in_time_order
from offerstream.sources.reconstruction.runs import Status
from offerstream.sources.reconstruction.smoothing import Neighbours
from offerstream.sources.reconstruction.stack import Floats, OfferTable
from offerstream.sources.simulation import commitments, filing, incidents, shortage, updates
from offerstream.sources.simulation.control_room import cases_and_readings
from offerstream.sources.simulation.network import Congestion, Grid, define_aggregates
from offerstream.sources.simulation.plants import fleet
from offerstream.sources.simulation.reserves import reserves_for_shortage, reserves_within_means
from offerstream.sources.simulation.stage import Stage
from offerstream.sources.simulation.weather import Weather, weather

Scenario: TypeAlias = Literal["normal", "congested", "shortage"]

MAX_DAYS = 3660
# The share of each duty's capacity that the peak of an ordinary day calls on.
_CALLED_ON = {"base": 0.93, "weather": 0.2, "peak": 0.55, "last_resort": 0.0}
# The most that the load may be of all the capacity but the last resort, and the headroom to keep.
_MAX_LOAD_SHARE, _RESERVE_SHARE = 0.95, 0.025
# How long a plant has been on or off at the first midnight: since before it was registered.
_HISTORY_H = (17, 72)


def simulate(
    resources: int,
    day: date,
    seed: int,
    days: int = 1,
    scenario: Scenario = "normal",
    *,
    summary: Summary | None = None,
) -> Iterator[Event]:
    """A made-up log of `days` Operating Days from `day`, in time order, for the default rulebook.

    The same arguments give the same events. Raises `InputError` for an argument out of range.
    """
    if not 1 <= resources <= MAX_FLEET:
        raise InputError(f"the number of resources must be 1 to {MAX_FLEET:,}, not {resources:,}")
    if not 1 <= days <= MAX_DAYS:
        raise InputError(f"the number of days must be 1 to {MAX_DAYS:,}, not {days:,}")
    if scenario not in get_args(Scenario):
        raise InputError(f"the scenario must be one of {', '.join(get_args(Scenario))}")
    check_day(day)
    check_day(day + (days - 1) * DAY)
    summary = summary or Summary()
    world = _World(resources, seed, scenario, summary)
    return summary.counted(in_time_order(world.day(day + each * DAY) for each in range(days)))


class _World:
    """The fleet, the grid and the state that carries from one day to the next."""

    def __init__(self, resources: int, seed: int, scenario: Scenario, summary: Summary) -> None:
        self._seed, self._scenario, self._rules = seed, scenario, load_rulebook()
        dice = Random(f"{seed} fleet")
        self._plants = fleet(resources, dice)
        self._planner, self._dispatcher, self._on_file = Planner(), Dispatcher(summary), OfferFile()
        self._planner.statuses = {
            plant.name: Status(for_h=max(dice.randint(*_HISTORY_H), plant.design.min_down_h))
            for plant in self._plants
        }
        self._grid = Grid([plant.bus for plant in self._plants], dice)
        self._registered: list[ResourceRegistered] = []

    def day(self, day: date) -> DayLog:
        recorder, is_first = Recorder(day, "simulated"), not self._registered
        if is_first:
            self._registered = [filing.registration(recorder, plant) for plant in self._plants]
        today = weather(day, Random(f"{self._seed} weather {day}"))
        stage = Stage(recorder, Random(f"{self._seed} incidents {day}"), self._rules)
        for plant, unit in zip(self._plants, self._registered, strict=True):
            seller = filing.file_offers(stage, plant, unit, today, self._on_file)
            # A plant still in its minimum run or minimum down is left to finish it.
            seller.has_incident = self._planner.statuses[plant.name].held_h > 0
            stage.sellers.append(seller)
        incidents.arrange(stage, today.peak_hour)
        planned = self._plan(stage, today)
        commitments.commit(stage, planned)
        updates.update(stage, planned)
        if is_first:
            stage.events += self._with_history(planned)
        if is_first and self._scenario == "congested":
            define_aggregates(stage)
        return DayLog(recorder, stage.events, self._running(stage, planned))

    def _plan(self, stage: Stage, today: Weather) -> PlannedDay:
        units = [
            Unit(
                seller.name,
                seller.in_use(self._rules),
                follows_weather=seller.plant.design.duty == "weather",
                hot_to_warm_h=seller.registration.hot_to_warm_h,
                hot_to_cold_h=seller.registration.hot_to_cold_h,
            )
            for seller in stage.sellers
        ]
        capacity_mw = OfferTable([unit.offers for unit in units]).column(lambda o: o.eco_max_mw)
        if self._scenario == "shortage":
            peak_mw, tightest = _highest_peak(today.load, capacity_mw)
            peak_mw, reserve_share = peak_mw * shortage.LOAD_SHARE, shortage.RESERVE_SHARE
            shortage.declare(stage, tightest / INTERVALS_PER_HOUR)
        else:
            usual = [plant.design.duty != "last_resort" for plant in self._plants]
            highest_mw, _ = _highest_peak(today.load, capacity_mw[:, usual])
            peak_mw = sum(each.size_mw * _CALLED_ON[each.design.duty] for each in self._plants)
            peak_mw, reserve_share = min(peak_mw, highest_mw * _MAX_LOAD_SHARE), _RESERVE_SHARE
        compelled = np.zeros(capacity_mw.shape, bool)
        for unit, seller in enumerate(stage.sellers):
            compelled[seller.compelled.start : seller.compelled.stop, unit] = True
        load_mw, reserve_mw = (today.load * peak_mw).tolist(), [reserve_share * peak_mw]
        return self._planner.plan(
            Day(stage.day, units, load_mw, reserve_mw * stage.hours), Neighbours(), compelled
        )

    def _with_history(self, planned: PlannedDay) -> Iterator[Event]:
        """The registrations, with each unit online or offline at midnight as the plan has it."""
        online = planned.plan.online_before.tolist()
        for unit, was_online, status in zip(self._registered, online, planned.before, strict=True):
            since = planned.at(0) - status.for_h * HOUR
            yield replace(unit, **{"online_since" if was_online else "offline_since": since})

    def _running(self, stage: Stage, planned: PlannedDay) -> Iterator[Event]:
        """Not a generator itself, since the day before must be able to look ahead into this one."""
        limits = OutputLimits(planned, [seller.in_use(self._rules) for seller in stage.sellers])
        congestion = None
        if self._scenario == "congested":
            congestion = Congestion(self._grid, planned, self._rules.pricing.constraint_penalty)
            limits.lines = congestion.lines()
        if self._scenario == "shortage":
            reserves = reserves_for_shortage(stage, planned)
        else:
            reserves = reserves_within_means(stage, planned, all_day=bool(congestion))
        setpoints = self._dispatcher.setpoints(
            limits, congestion.solve if congestion else least_cost
        )

        def events() -> Iterator[Event]:
            yield from cases_and_readings(stage, setpoints, reserves, congestion)
            yield from stage.recorder.closing(self._dispatcher.departures.notes())

        return events()


def _highest_peak(shape: Floats, capacity_mw: Floats) -> tuple[float, int]:
    """The peak at which a load of this shape would first use up the capacity, and the interval."""
    ratio = np.repeat(capacity_mw.sum(axis=1), INTERVALS_PER_HOUR) / shape
    return float(ratio.min()), int(ratio.argmin())
