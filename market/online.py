"""Whether a resource is offline, soaking, running or stopping. This is decided nowhere else.

| Kind                        | Online while                                  |
| --------------------------- | --------------------------------------------- |
| A generator                 | its reading is above 0 MW                     |
| Wind, solar, load response  | its reading or its dispatch is above 0 MW     |
| Pumped storage              | its reading or its dispatch is not 0 MW       |
| Storage                     | a case names it, or its reading is not 0 MW   |

A breaker status in a reading outranks all of these (Manual 11 2.3.10).
"""

from datetime import datetime, timedelta
from typing import NamedTuple

from msgspec.structs import replace

from offerstream.events import Notice, Offer, ResourceRegistered
from offerstream.events.fields import Kind, Phase
from offerstream.market import clocks
from offerstream.market.amounts import mw_above, sign_of
from offerstream.market.calendar import INTERVAL, hour_ending
from offerstream.market.offer_cap_status import after_dropout, cap_at
from offerstream.market.offers.book import NO_LIMITS
from offerstream.market.offers.kinds import LOAD_RESPONSE, STORAGE
from offerstream.market.rules.rulebook import Rulebook
from offerstream.market.run_limits import start_notices, stop_notices
from offerstream.market.state import Reading, Resource, Run

_FOLLOWING_DISPATCH: frozenset[Kind] = STORAGE | LOAD_RESPONSE | {"wind", "solar"}


class Status(NamedTuple):
    """A resource's phase and run at a target time."""

    phase: Phase
    run: Run | None
    is_generator: bool
    # Whether this run had a commitment, and that has ended or been released.
    commitment_over: bool

    def is_stopping(self, offer: Offer, dispatch_mw: float) -> bool:
        """A generator that is dispatched off is a fixed injection, and is not moved back up."""
        if not self.is_generator or self.run is None:
            return False
        if self.commitment_over:
            return not sign_of(dispatch_mw) or mw_above(offer.eco_min_mw, dispatch_mw)
        return not mw_above(dispatch_mw, 0) and mw_above(offer.eco_min_mw, 0)


def follows_dispatch(unit: ResourceRegistered | None) -> bool:
    """Whether it can be online with no reading. Its dispatch then stands for one (2.5(c))."""
    return unit is not None and unit.kind in _FOLLOWING_DISPATCH


def status_at(resource: Resource, target: datetime) -> Status:
    run, unit = resource.run, resource.unit
    if run and unit and unit.kind == "storage":
        available = resource.book.limits.get(hour_ending(target), NO_LIMITS).available
        run = run if available else None
    return Status(
        phase=clocks.phase_at(run, target),
        run=run,
        is_generator=not follows_dispatch(unit),
        commitment_over=run is not None and _is_commitment_over(resource, run, target),
    )


class Solve(NamedTuple):
    """A SCED case's place among the cases received, and when it was solved, if that was earlier."""

    number: int
    at: datetime | None

    def is_before(self, after_case: int, moment: datetime) -> bool:
        """Whether it was solved before something that came at `moment`, after that many cases."""
        just_before = self.at is not None and after_case == self.number - 1 and moment > self.at
        return after_case >= self.number or just_before


def as_solved(resource: Resource, case: Solve) -> Resource:
    """The resource as a case saw it, for that case's own target time (2.5(a)).

    Limits that were updated since do not count, and nor does a stop. A start does.
    """
    replaced = (e for e in resource.earlier_limits if case.is_before(e.last_case, e.replaced_at))
    if then := next(replaced, None):
        book = replace(resource.book, limits=then.limits, parameter_limits=then.parameter_limits)
        resource = replace(resource, book=book)
    present = resource.run
    stopped = run_stopped_since(resource, case)
    # A new start that has no soak brings it in as it is.
    if stopped and (present is None or (present.soak_ends or present.closed) > present.closed):
        resource = replace(resource, runs=[replace(stopped, opened=None)])
    return resource


def run_stopped_since(resource: Resource, case: Solve) -> Run | None:
    """The run that was in progress when the case was solved, if it has stopped."""
    for run in resource.runs[-2:]:
        if run.opened and case.is_before(run.stopped_after_case, run.opened):
            return run
    return None


def run_that_may_go_on(resource: Resource, now: datetime, rules: Rulebook) -> Run | None:
    """The run in progress, or one that stopped so lately that it may prove to be a dropout."""
    last = resource.runs[-1] if resource.runs else None
    return last if last and now - (last.opened or now) <= _longest_dropout(rules) else None


def register(resource: Resource, unit: ResourceRegistered) -> None:
    """Takes `online_since` or `offline_since`, which count until a reading arrives."""
    if not resource.has_reading and (unit.online_since or unit.offline_since):
        since = unit.online_since
        resource.runs = [Run(since, unit.id, "cold", awaits_offer=True)] if since else []
    # Once it is committed, the temperature of its start is settled.
    is_known = resource.offline_since and (resource.has_reading or resource.commitments)
    if resource.run is None and not is_known:
        resource.offline_since = unit.offline_since or resource.offline_since


def take_reading(
    resource: Resource, reading: Reading, dispatch_mw: float | None, now: datetime, rules: Rulebook
) -> list[Notice]:
    """`dispatch_mw` is from the last target time, or None if its case did not name the resource."""
    resource.reading = reading
    if _is_online(resource):
        return _start(resource, reading.at, reading.event, now, rules)
    directed = dispatch_mw is not None and not mw_above(dispatch_mw, 0)
    _stop(resource, reading.at, reading.event, reading.after_case, directed, rules)
    return []


def take_dispatch(
    resource: Resource, mw: float | None, target: datetime, event: str, rules: Rulebook
) -> list[Notice]:
    """For a resource that follows the dispatch. `mw` is None if the case does not name it."""
    if mw is None and not resource.has_reading:
        return []
    resource.dispatched_on = is_dispatched_on(resource, mw)
    begins, reading = target - INTERVAL, resource.reading
    if _is_online(resource):
        return _start(resource, begins, event, target, rules)
    stopped, after_case = (max(begins, reading.at), reading.after_case) if reading else (begins, 0)
    _stop(resource, stopped, event, after_case, True, rules)
    return []


def is_dispatched_on(resource: Resource, mw: float | None) -> bool:
    if mw is None or resource.unit is None:
        return False
    return resource.unit.kind == "storage" or _shows_output(resource.unit, sign_of(mw))


def confirm_stop(resource: Resource, now: datetime | None, rules: Rulebook) -> list[Notice]:
    """Reports a broken minimum run, once a stop is too long to be a dropout.

    `now` is None at the end of the log.
    """
    last = resource.runs[-1] if resource.runs else None
    if not (last and last.opened and last.stop_event):
        return []
    if now and run_that_may_go_on(resource, now, rules):
        return []
    notices = stop_notices(resource, last)
    last.stop_event = None
    return notices


def _is_online(resource: Resource) -> bool:
    reading, unit = resource.reading, resource.unit
    if reading and reading.breaker_closed is not None:
        return reading.breaker_closed
    metered = reading is not None and _shows_output(unit, reading.sign)
    return metered or (resource.dispatched_on and follows_dispatch(unit))


def _shows_output(unit: ResourceRegistered | None, sign: int) -> bool:
    return sign > 0 or (sign < 0 and unit is not None and unit.kind in STORAGE)


def _start(
    resource: Resource, at: datetime, event: str, now: datetime, rules: Rulebook
) -> list[Notice]:
    first, resource.has_reading = not resource.has_reading, True
    if resource.run:
        return []
    if first and resource.offline_since is None:  # It was running before it was seen.
        resource.runs.append(Run(at, event))
        return []
    last = resource.runs[-1] if resource.runs else None
    if last and last.opened:
        at = max(at, last.opened)
        if at - last.opened <= _longest_dropout(rules):
            stopped, last.opened, last.stop_event = last.opened, None, None
            last.dropouts += ((stopped, at),)
            last.stop_directed, resource.offline_since = False, last.offline_since
            after_dropout(resource, last, stopped, rules)
            return []
    notices = confirm_stop(resource, None, rules)
    temperature = clocks.temperature_at(resource, at)
    run = Run(at, event, temperature, at, at, offline_since=resource.offline_since)
    resource.runs.append(run)
    _end_hold_unless_still_capped(resource, run, rules)
    offer = clocks.start_clocks(resource, run, now, rules)
    return notices + (start_notices(resource, run, offer, now) if offer else [])


def _stop(
    resource: Resource, at: datetime, event: str, after_case: int, directed: bool, rules: Rulebook
) -> None:
    resource.has_reading = True
    if run := resource.run:
        clocks.settle_clocks(resource, at, rules)
        run.opened = resource.offline_since = max(at, run.closed)
        run.stop_event, run.stopped_after_case, run.stop_directed = event, after_case, directed


def _end_hold_unless_still_capped(resource: Resource, run: Run, rules: Rulebook) -> None:
    """A restart leaves it on cost only under the same cap that it stopped under."""
    if resource.held_on_cost:
        cap, commitment = cap_at(resource, run.closed, rules)
        began = (
            max(commitment.event.start, commitment.received) if commitment else cap and cap.decided
        )
        resource.held_on_cost = bool(began and run.offline_since and began < run.offline_since)


def _is_commitment_over(resource: Resource, run: Run, target: datetime) -> bool:
    over = run.was_committed
    for each in resource.commitments:
        if each.event.start < target and each.hours:
            if target <= each.until:
                return False
            over = over or run.closed < each.until
    return over


def _longest_dropout(rules: Rulebook) -> timedelta:
    return timedelta(minutes=rules.telemetry.dropout_min)
