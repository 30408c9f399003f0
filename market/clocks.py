"""The soak and minimum-run clocks, and the temperature state that they depend on.

After its breaker closes, a steam unit warms through at low output and cannot be dispatched. That
is its soak. Its minimum run begins when the soak ends (Manual 11 2.3.10).
"""

from datetime import datetime, timedelta

from offerstream.events import Offer, ResourceRegistered
from offerstream.events.fields import Phase, Temperature
from offerstream.events.offer import soak_at
from offerstream.market.amounts import above, mw_above
from offerstream.market.calendar import HOUR, NEVER, Hour, day_of, hour_of, hour_start
from offerstream.market.committed_offer import committed_offer
from offerstream.market.final_offer import offer_in_use
from offerstream.market.offers.kinds import minimum_run_h
from offerstream.market.offers.price_caps import reference_of
from offerstream.market.rules.rulebook import Rulebook
from offerstream.market.state import CreditedClocks, Resource, Run, SoakCheck


def phase_at(run: Run | None, target: datetime) -> Phase:
    if run is None:
        return "offline"
    if run.soak_ends and target <= run.soak_ends:
        return "soaking"
    return "min_run" if run.min_run_ends and target <= run.min_run_ends else "running"


def start_clocks(resource: Resource, run: Run, now: datetime, rules: Rulebook) -> Offer | None:
    """Fixes a new run's clocks from the schedule in use, and gives that offer if there is one."""
    offer, next_hour = _offer_at(resource, run.closed, rules), hour_of(run.closed) + 1
    # It may start just before its offers do, or the reading may be from a day that is settled.
    if offer is None and (resource.covering(next_hour) or hour_of(now) >= next_hour):
        offer = _offer_at(resource, max(now, hour_start(next_hour)), rules)
    if offer:
        _fix_clocks(resource, run, offer)
        run.soak_check = _soak_check(resource, run, offer, hour_of(run.closed))
        _extend_open_commitments(resource, run)
        run.scheduled = _scheduled_clocks(resource, run, rules)
    return offer


def settle_clocks(resource: Resource, moment: datetime, rules: Rulebook) -> None:
    """Fixes the clocks of a run that is known only from `online_since`, once it has an offer."""
    run = resource.run
    if run and run.awaits_offer:
        offer = _offer_at(resource, run.closed, rules) or _offer_at(resource, moment, rules)
        if offer:
            _fix_clocks(resource, run, offer)


def clock_ends(
    offer: Offer, unit: ResourceRegistered, temperature: Temperature, start: datetime
) -> tuple[datetime, datetime]:
    """When soak ends, and when the minimum run that begins then does."""
    soak_ends = start + timedelta(hours=soak_at(offer.soak, temperature).time_h)
    return soak_ends, soak_ends + timedelta(hours=minimum_run_h(offer, unit.kind))


def temperature_at(resource: Resource, moment: datetime) -> Temperature:
    """The state that a start at `moment` would be in, or that the present run's start was in."""
    if run := resource.run:
        return run.temperature or "cold"
    return temperature_between(resource.unit_in(hour_of(moment)), resource.offline_since, moment)


def temperature_between(
    unit: ResourceRegistered | None, stop: datetime | None, start: datetime
) -> Temperature:
    if unit is None or stop is None:
        return "cold"
    return temperature_after((start - stop) / HOUR, unit.hot_to_warm_h, unit.hot_to_cold_h)


def temperature_after(
    offline_h: float, hot_to_warm_h: float | None, hot_to_cold_h: float | None
) -> Temperature:
    if hot_to_warm_h is not None and above(hot_to_warm_h, offline_h):
        return "hot"
    return "warm" if hot_to_cold_h is not None and above(hot_to_cold_h, offline_h) else "cold"


def _fix_clocks(resource: Resource, run: Run, offer: Offer) -> None:
    if run.temperature and (unit := resource.unit_in(hour_of(run.closed))):
        run.soak_ends, run.min_run_ends = clock_ends(offer, unit, run.temperature, run.closed)
        run.schedule, run.awaits_offer = offer.schedule, False
        run.soak_cost = soak_at(offer.soak, run.temperature).cost


def _scheduled_clocks(resource: Resource, run: Run, rules: Rulebook) -> CreditedClocks | None:
    """The clocks that credits cover, from the Committed Offer. None if they are the run's own.

    A seller gains nothing by starting early, or by lengthening its soak or minimum run.
    """
    hour = hour_of(run.closed)
    committed = committed_offer(resource, hour, rules) or committed_offer(resource, hour + 1, rules)
    unit = committed and (committed.commitment.unit or resource.unit)
    if not (committed and unit and run.temperature and run.min_run_ends):
        return None
    soak_ends, min_run_ends = clock_ends(committed.terms.offer, unit, run.temperature, run.closed)
    if committed.commitment.event.market == "day_ahead":  # It cleared without Real Time Values.
        offered_h = minimum_run_h(committed.terms.entry.offer, unit.kind)
        min_run_ends = min(min_run_ends, soak_ends + timedelta(hours=offered_h))
    if soak_ends > run.closed:
        soak_ends += max(run.closed, committed.commitment.event.start) - run.closed
    scheduled = CreditedClocks(run.closed, soak_ends, min(min_run_ends, run.min_run_ends))
    return None if scheduled == run.credited else scheduled


def _extend_open_commitments(resource: Resource, run: Run) -> None:
    """A commitment with no `end` covers soak plus minimum run from the real start, if later."""
    stopped = run.offline_since if len(resource.runs) > 1 else None
    for each in resource.commitments:
        start = each.event.start
        waited = each.until == NEVER and start < run.closed and (stopped or start) <= start
        if waited and run.min_run_ends:
            if not each.book.schedules:  # Its first hours were on a day that is settled.
                each.book = resource.book
            each.extend(run.min_run_ends)


def _offer_at(resource: Resource, moment: datetime, rules: Rulebook) -> Offer | None:
    has_offers = bool(resource.book.entries(hour_of(moment)))
    choice = offer_in_use(resource, moment, rules).choice if has_offers else None
    return choice.terms.offer if choice else None


def _soak_check(resource: Resource, run: Run, offer: Offer, hour: Hour) -> SoakCheck | None:
    """The profile that the soak must follow, or None if any output is accepted (3.2.3(s))."""
    if offer.basis != "price" or resource.startup_basis_on(day_of(hour)) != "price":
        return None
    temperature = run.temperature or "cold"
    soak = soak_at(offer.soak, temperature)
    if reference := reference_of(offer, resource.book.entries(hour)):
        own, other = soak.profile_mwh, soak_at(reference.offer.soak, temperature).profile_mwh
        pairs = zip(own, other, strict=False)
        if len(own) == len(other) and not any(mw_above(abs(a - b), 0) for a, b in pairs):
            return None
    return SoakCheck(soak.profile_mwh) if soak.time_h and soak.profile_mwh else None
