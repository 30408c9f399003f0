"""The emergency actions in force, and the MaxGen Conditions announced (2.5.1; 3.2.3(n))."""

from datetime import date, datetime

from msgspec import Struct, field

from offerstream.events import EmergencyDeclared, EmergencyEnded, Notice
from offerstream.market.calendar import DAY, day_at
from offerstream.market.pricing.inputs import Emergency
from offerstream.market.reasons import notice

_ACTIONS = ("voltage_reduction", "manual_load_dump", "maximum_generation")


class Emergencies(Struct):
    actions: tuple[Emergency, ...] = ()
    max_gen_notices: dict[date, datetime] = field(default_factory=dict)

    def declare(self, event: EmergencyDeclared, now: datetime) -> Notice:
        action, today = Emergency(event.procedure, event.zone), day_at(now)
        if event.procedure in _ACTIONS and action not in self.actions:
            self.actions += (action,)
        if event.procedure == "maximum_generation":
            self._announce(today, now)
        elif event.procedure == "maximum_generation_alert":
            self._announce(event.day or today + DAY, now)
        effect = (
            "" if event.procedure in _ACTIONS else ". It is for information, and changes no price"
        )
        clause = f"Declared: {_named(event)}{effect}"
        return notice(now, "emergency_declared", _section(event), clause, event=event.id)

    def end(self, event: EmergencyEnded, now: datetime) -> Notice:
        action, clause = Emergency(event.procedure, event.zone), f"Ended: {_named(event)}"
        if event.procedure in _ACTIONS and action not in self.actions:
            clause += ", but no such action was in force, so nothing changes"
        self.actions = tuple(each for each in self.actions if each != action)
        return notice(now, "emergency_ended", _section(event), clause, event=event.id)

    def begin_day(self, midnight: datetime) -> None:
        today = day_at(midnight)
        self.max_gen_notices = {d: at for d, at in self.max_gen_notices.items() if d >= today}
        if any(each.procedure == "maximum_generation" for each in self.actions):
            self._announce(today, midnight)

    def _announce(self, day: date, now: datetime) -> None:
        # Replaced, not changed: markers already sent share it.
        self.max_gen_notices = {day: now} | self.max_gen_notices


def _named(event: EmergencyDeclared | EmergencyEnded) -> str:
    where = f"zone {event.zone!r}" if event.zone else "the whole system"
    return f"{event.procedure.replace('_', ' ')} for {where}"


def _section(event: EmergencyDeclared | EmergencyEnded) -> str:
    return "2.5.1(c)" if event.procedure.endswith("alert") else "2.5.1(d)"
