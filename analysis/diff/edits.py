"""Changes a log as it is read: adds or replaces events, and shifts the prices of offers."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from heapq import merge
from math import isfinite
from numbers import Real
from operator import attrgetter

from msgspec.structs import replace

from offerstream.analysis.diff.side import Side
from offerstream.analysis.offer_text import reasons_text
from offerstream.events import Event, InputError, OfferSubmitted, decode_event, encode_event
from offerstream.market.amounts import dollars
from offerstream.market.calendar import day_at
from offerstream.replay.arguments import wrong_type
from offerstream.replay.trouble import counted

_RECEIPT = attrgetter("receipt")
_FAILURES_NOTED = 5


class Edits:
    """An extra event replaces the log's event that has the same sender, id and `day`.

    `shifts` gives $/MWh to add to every curve of a resource, or of a `RESOURCE:SCHEDULE`.
    """

    def __init__(self, extra: Sequence[Event], shifts: Mapping[str, float]) -> None:
        if not isinstance(shifts, Mapping):
            raise wrong_type("`shift`", "a dict of $/MWh by resource", shifts)
        for name, amount in shifts.items():
            if not (isinstance(amount, Real | Decimal) and isfinite(amount)):
                raise InputError(f"the shift for {name!r} must be a number, not {amount!r}")
        self._extra = sorted(extra, key=_RECEIPT)
        self._shifts = {name: float(amount) for name, amount in shifts.items()}
        self.days = [day_at(each.receipt) for each in self._extra]
        self._replacing = set(map(_identity, extra))
        self._offers: dict[tuple[str, str, date], list[OfferSubmitted]] = {}
        for each in self._extra:
            if isinstance(each, OfferSubmitted):
                self._offers.setdefault((each.resource, each.schedule, each.day), []).append(each)
        # By the id of an extra offer: that of the log's first later offer for the same hours.
        self._overtaken: dict[str, str] = {}
        self._replaced, self._shifted = 0, Counter[str]()

    def __bool__(self) -> bool:
        return bool(self._extra or self._shifts)

    def label(self) -> str:
        parts = [counted(len(self._extra), "extra event")] if self._extra else []
        for name, amount in self._shifts.items():
            parts.append(
                f"{name} offering {dollars(abs(amount))} {'less' if amount < 0 else 'more'}"
            )
        return f", with {' and '.join(parts)}" if parts else ""

    def applied_to(self, events: Iterable[Event]) -> Iterator[Event]:
        """At the same time of receipt, an extra event comes after the log's own."""
        yield from map(
            self._shift, merge(self._without_replaced(events), self._extra, key=_RECEIPT)
        )
        if missing := [name for name in self._shifts if not self._shifted[name]]:
            raise InputError(f"no offer of {missing[0]!r} in the log has a curve to shift")

    def notes(self, after: Side) -> Iterator[str]:
        if self._replaced:
            yield f"The extra events replace {counted(self._replaced, 'event')} with the same id."
        ids = {(each.sender, each.id) for each in self._extra}
        failures = [
            f"The extra event [{each.event}] is rejected. {reasons_text(each.reasons)}"
            for each in after.decisions.values()
            if not each.accepted and (each.sender, each.event) in ids
        ]
        failures += [
            f"The extra event [{each.event}] has no effect. {each.message}"
            for each in after.ignored
            if (each.sender, each.event) in ids
        ]
        failures += [
            f"The log's later offer [{later}] may override the extra event [{extra}]."
            for extra, later in self._overtaken.items()
        ]
        yield from failures[:_FAILURES_NOTED]
        if (more := len(failures) - _FAILURES_NOTED) > 0:
            yield f"This list leaves out {counted(more, 'more note')} on extra events."

    def _without_replaced(self, events: Iterable[Event]) -> Iterator[Event]:
        for event in events:
            if _identity(event) in self._replacing:
                self._replaced += 1
            else:
                if isinstance(event, OfferSubmitted):
                    self._note_overtaken_by(event)
                yield event

    def _note_overtaken_by(self, offer: OfferSubmitted) -> None:
        for each in self._offers.get((offer.resource, offer.schedule, offer.day), ()):
            apart = each.hours and offer.hours and set(each.hours).isdisjoint(offer.hours)
            if offer.receipt > each.receipt and not apart:
                self._overtaken.setdefault(each.id, offer.id)

    def _shift(self, event: Event) -> Event:
        if not (isinstance(event, OfferSubmitted) and event.curve):
            return event
        names = {event.resource, f"{event.resource}:{event.schedule}"} & self._shifts.keys()
        if not names:
            return event
        self._shifted.update(names)
        # In decimal, so that $30.10 - $5 is the $25.10 that a seller would have typed.
        amount = sum(Decimal(str(self._shifts[name])) for name in names)
        curve = tuple((mw, float(Decimal(str(price)) + amount)) for mw, price in event.curve)
        try:
            return decode_event(encode_event(replace(event, curve=curve)))
        except InputError as error:
            raise InputError(f"offer {event.id!r} cannot be shifted that far: {error}") from None


def parse_shifts(texts: Iterable[str]) -> dict[str, float]:
    shifts: dict[str, float] = {}
    for text in texts:
        name, _, amount = text.rpartition("=")
        try:
            if not name or name in shifts:
                raise ValueError
            shifts[name] = float(amount)
        except ValueError:
            raise InputError(
                f"--shift {text}: name each resource once, with an amount in $/MWh, as in UNIT=-5"
            ) from None
    return shifts


def _identity(event: Event) -> tuple[object, ...]:
    return event.sender, event.id, getattr(event, "day", None)
