"""A seller's elections: Switch to Cost, and the basis of its start-up costs."""

from datetime import time

from msgspec.structs import replace

from offerstream.events import (
    CostScheduleElected,
    ResourceRegistered,
    StartupBasisElected,
)
from offerstream.market.calendar import DAY, eastern, show_time
from offerstream.market.decisions.verdict import Verdict, judged
from offerstream.market.offers.form import invalid, named_hours
from offerstream.market.offers.windows import Timing, enrolment_closes, enrolment_period
from offerstream.market.reasons import Findings, reason
from offerstream.market.state import Resource

_SWITCH = "Manual 11 2.3.3.2"


def switch_to_cost(
    resource: Resource, _: ResourceRegistered, event: CostScheduleElected, timing: Timing
) -> Verdict:
    """It holds for the rest of the day, from the first hour that is still open to updates."""
    faults, book, windows = Findings(), resource.book, timing.windows(event.day)
    hours, amiss = named_hours(event.day, None, timing.now, timing.rules)
    faults.add(amiss)
    opens = eastern(event.day - DAY, time())
    if timing.now < opens:
        faults.add([timing.closed("Switch to Cost", None, opens, _SWITCH)], hours)
    elif timing.window(event.day) in ("closed", "rebidding"):
        closed, opens = windows.day_ahead_closes, windows.updates_open
        faults.add([timing.closed("Switch to Cost", closed, opens, _SWITCH)], hours)
    remaining = [hour for hour in hours if hour >= timing.first_open_hour()]
    if not remaining:
        timing.check_deadline(hours, faults)
    bases = {h: {e.offer.basis for e in book.entries(h) if e.offer.available} for h in remaining}
    bare = [h for h in remaining if bases[h] == {"price"}] if any(bases.values()) else remaining
    if bare:
        clause = "There is no available cost schedule to switch to"
        faults.add([reason("no_cost_schedule", "1.10.9A(a)(i)", clause)], bare)
    if not faults and book.switch_to_cost(remaining[0]) is None:
        resource.book = replace(book, switches=book.switches | {remaining[0]: event.id})
    return judged(faults)


def elect_startup_basis(
    resource: Resource, _: ResourceRegistered, event: StartupBasisElected, timing: Timing
) -> Verdict:
    faults, rules = Findings(), timing.rules
    faults.add(named_hours(event.day, None, timing.now, rules)[1])
    period = enrolment_period(event.day, rules)
    closes = enrolment_closes(period, rules)
    if event.day != period:
        clause = f"`day` is {event.day}, but must be the first day of a period, such as {period}"
        faults.add([invalid(clause, "1.9.7(b)")])
    elif timing.now > closes:
        clause = (
            f"The election arrived at {show_time(timing.now)}, but enrolment closed at "
            f"{show_time(closes)}"
        )
        faults.add([reason("enrolment_closed", rules.sections["windows.enrolment_closes"], clause)])
    if not faults:
        resource.startup_basis[period] = event.basis
    return judged(faults)
