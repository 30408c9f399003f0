"""A position as a table of hours, followed by its offers, locks, runs and credits."""

from collections.abc import Iterator
from datetime import date

from offerstream.analysis.offer_text import (
    Paragraph,
    changed_fields,
    mw_text,
    reason_text,
    terms_text,
)
from offerstream.analysis.position.answer import Hour, Position
from offerstream.analysis.target_times import show_clock
from offerstream.analysis.text_columns import aligned
from offerstream.events import Credit, Offer
from offerstream.market.amounts import dollars
from offerstream.market.calendar import show_time
from offerstream.market.position import Lock, RunPosition

_HEAD = ("Hour", "Begins", "Commitment", "Committed", "In use", "Update by", "Locks", "Caps")
_WINDOWS = {
    "day_ahead": "The day-ahead market is open for offers.",
    "rebidding": "The rebidding period is open.",
    "real_time": "Offers may be updated hour by hour.",
}


class PositionText:
    """Offers and sets of locks are long, so the table has their numbers and a key follows it."""

    def __init__(self, position: Position) -> None:
        self._position, self._day = position, position.day
        self._offers: list[Offer] = []
        self._locks: list[list[Lock]] = []
        self._rows = list(map(self._row, position.hours))

    def table(self) -> Iterator[str]:
        found = self._position
        yield f"{found.resource} on {found.day}, under {found.rulebook}"
        if found.window is None:
            yield "The day has ended."
        elif found.reopens:
            reopens = show_time(found.reopens)
            yield f"As of {show_time(found.as_of)}. Bidding is closed until {reopens}."
        else:
            yield f"As of {show_time(found.as_of)}. {_WINDOWS[found.window]}"
        yield ""
        yield from (f"  {line}" for line in aligned([_HEAD, *self._rows], "><<<<<<<"))
        yield ""

    def paragraphs(self) -> Iterator[Paragraph]:
        found = self._position
        for number, offer in enumerate(self._offers, 1):
            yield f"Offer {number}", [self._offer_text(offer, self._offers[: number - 1])]
        for number, locks in enumerate(self._locks, 1):
            yield f"Locks {number}", list(_lock_lines(locks))
        caps = (reason_text(cap) for hour in found.hours for cap in hour.price_caps)
        if listed := list(dict.fromkeys(caps)):
            yield "Price limits", listed
        yield "Runs", [_run_text(run, self._day) for run in found.runs] or ["None so far."]
        credits = [_credit_text(each, self._day) for each in found.credits]
        if credits and not found.day_ended:
            credits.append("The day has not ended, so these may change.")
        yield "Credits", credits or ["None." if found.day_ended else "None so far."]

    def _row(self, hour: Hour) -> tuple[str, ...]:
        caps = [f"offer capped for {hour.capped_for}"] if hour.capped_for else []
        caps += ["price limit"] if hour.price_caps else []
        deadline = show_clock(hour.offers_until, self._day) if hour.offers_until else "closed"
        if hour.locks and hour.locks not in self._locks:
            self._locks.append(hour.locks)
        return (
            str(hour.hour),
            show_clock(hour.begins, self._day),
            _commitment(hour),
            self._label(hour.committed),
            self._label(hour.final or hour.as_used) if hour.available else "unavailable",
            "ended" if hour.ended else deadline,
            f"locks {self._locks.index(hour.locks) + 1}" if hour.locks else "",
            ", ".join(caps),
        )

    def _label(self, offer: Offer | None) -> str:
        if offer is None:
            return "-"
        if offer not in self._offers:
            self._offers.append(offer)
        return f"offer {self._offers.index(offer) + 1}"

    def _offer_text(self, offer: Offer, earlier: list[Offer]) -> str:
        for number, other in enumerate(earlier, 1):
            if other.schedule == offer.schedule:
                changes = "; ".join(change for _, change in changed_fields(other, offer))
                return f"The same as offer {number}, but {changes}."
        return f"{terms_text(offer)}."


def _commitment(hour: Hour) -> str:
    if hour.market is None:
        return "-"
    award = f", {mw_text(hour.award[0])} MW at {dollars(hour.award[1])}" if hour.award else ""
    return hour.market.replace("_", "-") + award


def _lock_lines(locks: list[Lock]) -> Iterator[str]:
    for schedule in dict.fromkeys(lock.schedule for lock in locks):
        changes = (f"{each.change} ({each.rule})" for each in locks if each.schedule == schedule)
        yield f"On schedule {schedule}, an update may not: {'; '.join(changes)}."


def _run_text(run: RunPosition, day: date) -> str:
    started = show_clock(run.started, day)
    parts = [
        f"A {run.temperature} start at {started}." if run.temperature else f"Online by {started}."
    ]
    if run.soak_ends and run.soak_ends > run.started:
        parts.append(f"Its soak time ends at {show_clock(run.soak_ends, day)}.")
    if run.min_run_ends:
        parts.append(f"Its minimum run time ends at {show_clock(run.min_run_ends, day)}.")
    if run.stopped:
        parts.append(f"It stopped at {show_clock(run.stopped, day)}.")
    return " ".join(parts)


def _credit_text(credit: Credit, day: date) -> str:
    segment = f", Segment {credit.segment}" if credit.market == "balancing" else ""
    offset = f", offset {dollars(credit.offset)}" if credit.offset else ""
    parts = [
        f"{dollars(credit.credit)} {credit.market.replace('_', '-')}, for the start at",
        f"{show_clock(credit.start, day)}{segment}: offer cost {dollars(credit.offer_cost)},",
        f"market value {dollars(credit.market_value)}{offset}.",
    ]
    if credit.awaiting_approval:
        parts.append(f"{dollars(credit.awaiting_approval)} is awaiting approval.")
    return " ".join([*parts, *map(reason_text, credit.reasons)])
