"""Takes a registration. A new one lifts no lock and changes no committed hour's offer."""

from datetime import date

from offerstream.events import ResourceRegistered
from offerstream.market import online
from offerstream.market.calendar import DAY, day_at
from offerstream.market.offers.binding_offer import has_long_lead
from offerstream.market.offers.windows import Timing
from offerstream.market.state import Resource


def register(resource: Resource, unit: ResourceRegistered, timing: Timing) -> None:
    if (old := resource.unit) and _offer_facts(old) != _offer_facts(unit):
        today = day_at(timing.clock)
        for commitment in resource.commitments:
            commitment.unit = commitment.unit or old
        for day in (today, today + DAY):
            if timing.window(day) != "day_ahead":
                resource.units_at_close.setdefault(day, old)
            if has_long_lead(resource.book, day, old, timing.rules):
                resource.bound_until = today + timing.rules.locks.binding_days * DAY
    resource.unit = unit
    resource.startup_basis = resource.startup_basis or {date.min: unit.startup_basis}
    online.register(resource, unit)


def _offer_facts(unit: ResourceRegistered) -> tuple[object, ...]:
    """What decides an offer's locks, its caps, its composite and which start-up cost applies."""
    return (
        unit.kind,
        unit.fast_start_capable,
        unit.soak_opt_out,
        unit.dual_fuel,
        unit.hot_to_warm_h,
        unit.hot_to_cold_h,
        unit.lead_time_min,
        bool(unit.capacity_mw),
    )
