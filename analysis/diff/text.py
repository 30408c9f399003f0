"""A difference as plain text: the totals, then the largest changes of each kind."""

from collections.abc import Callable, Iterator, Sequence
from math import inf
from statistics import fmean

from offerstream.analysis.diff.changes import (
    DecisionChange,
    Difference,
    IntervalChange,
    Prices,
    Totals,
    Verdict,
)
from offerstream.analysis.target_times import show_target
from offerstream.analysis.text_columns import aligned, price
from offerstream.market.amounts import cents, dollars
from offerstream.replay.trouble import counted


def lines(found: Difference, most: int) -> Iterator[str]:
    """Each list has at most `most` rows."""
    yield f"Before: {found.before.label}"
    yield f"After:  {found.after.label}"
    yield from (f"Note:   {note}" for note in found.notes)
    yield ""
    yield from _totals(found.before, found.after)
    for part in (_intervals, _decisions, _credits):
        yield ""
        yield from part(found, most)


def _totals(before: Totals, after: Totals) -> list[str]:
    def row(label: str, field: str, show: Callable[[float], str]) -> list[str]:
        old, new = getattr(before, field), getattr(after, field)
        cells = ["none" if each is None else show(each) for each in (old, new)]
        change = None if old is None or new is None else cents(new - old)
        return [label, *cells, _signed(change, show) if change else ""]

    count = "{:,.0f}".format
    rows = [
        ["", "Before", "After", "Change"],
        row("Priced intervals", "intervals", count),
        row("Mean energy price", "mean_energy_price", dollars),
        row("Highest energy price", "highest_energy_price", dollars),
        row("Rejected events", "rejected", count),
        row("Credits", "credits", dollars),
    ]
    return aligned(rows, "<>>>")


def _intervals(found: Difference, most: int) -> Iterator[str]:
    if not found.intervals:
        yield "No price or marginal offer changed."
        return
    both = [
        (each.before, each.after, each) for each in found.intervals if each.before and each.after
    ]
    moves = [each.energy_price_change for *_, each in both if each.energy_price_change]
    counts = {
        "the energy price": sum(old.energy_price != new.energy_price for old, new, _ in both),
        "the marginal offer": sum(old.marginal != new.marginal for old, new, _ in both),
        "an LMP": sum(each.buses_changed > 0 for *_, each in both),
        "a reserve price": sum(each.reserve_prices_changed for *_, each in both),
        "the reserve shortage": sum(old.shortage != new.shortage for old, new, _ in both),
    }
    parts = [f"{what} in {count:,}" for what, count in counts.items() if count]
    if both:
        yield f"{counted(len(both), 'interval')} changed: {', '.join(parts)}."
    if lone := len(found.intervals) - len(both):
        yield f"Only one side prices {counted(lone, 'interval')}."
    if moves:
        low, mean, high = map(_signed, (min(moves), cents(fmean(moves)), max(moves)))
        spread = "" if low == high else f" on average. The changes range from {low} to {high}"
        yield f"Where the energy price changed, it changed by {mean}{spread}."
    rows = [
        (
            show_target(each.target),
            *(price(e.energy_price) if e else "not priced" for e in (each.before, each.after)),
            _signed(each.energy_price_change) if each.energy_price_change else "",
            _marginal(each.before),
            _marginal(each.after),
            _besides(each),
        )
        for each in sorted(found.intervals, key=_size, reverse=True)[:most]
    ]
    head = ("Target", "Before", "After", "Change", "Marginal before", "Marginal after", "")
    yield from _table(head, rows, "<>>><<<", len(found.intervals))


def _size(change: IntervalChange) -> float:
    if change.energy_price_change is None:
        return inf  # A price that only one side has is listed first.
    return max(abs(change.energy_price_change), abs(change.lmp_change or 0.0))


def _marginal(prices: Prices | None) -> str:
    offer = prices and prices.marginal
    return f"{offer.resource} ({offer.schedule})" if offer else ""


def _besides(change: IntervalChange) -> str:
    notes = ["reserve prices changed"] if change.reserve_prices_changed else []
    if change.lmp_change and change.lmp_change != change.energy_price_change:
        notes.append(f"LMP {_signed(change.lmp_change)} at {change.bus}")
    if change.before and change.after and change.before.shortage != change.after.shortage:
        notes.append("new shortage" if change.after.shortage else "no more shortage")
    return ", ".join(notes)


def _decisions(found: Difference, most: int) -> Iterator[str]:
    if not found.decisions:
        yield "No decision changed."
        return
    kinds = ("now accepted", "now rejected", "with other reasons", "removed", "added")
    counts = {kind: sum(_kind(each) == kind for each in found.decisions) for kind in kinds}
    yield f"{counted(len(found.decisions), 'decision')} changed: {_counted(counts)}."
    rows = [
        (_event(each), each.resource or "", _verdict(each.before), _verdict(each.after))
        for each in sorted(found.decisions, key=lambda each: kinds.index(_kind(each)))[:most]
    ]
    yield from _table(("Event", "Resource", "Before", "After"), rows, "<<<<", len(found.decisions))


def _event(change: DecisionChange) -> str:
    return f"{change.event} from {change.sender}" if change.sender else change.event


def _kind(change: DecisionChange) -> str:
    if change.before is None or change.after is None:
        return "removed" if change.before else "added"
    if change.before.accepted == change.after.accepted:
        return "with other reasons"
    return "now accepted" if change.after.accepted else "now rejected"


def _verdict(verdict: Verdict | None) -> str:
    if verdict is None:
        return "absent"
    codes = ", ".join(dict.fromkeys(each.code for each in verdict.reasons))
    return ("accepted" if verdict.accepted else "rejected") + (f": {codes}" if codes else "")


def _credits(found: Difference, most: int) -> Iterator[str]:
    if not found.credits:
        yield "No credit changed."
        return
    rose = sum(each.change > 0 for each in found.credits)
    counts = {"rose": rose, "fell": len(found.credits) - rose}
    yield f"{counted(len(found.credits), 'daily credit')} changed: {_counted(counts)}."
    rows = [
        (e.resource, str(e.day), e.market, dollars(e.before), dollars(e.after), _signed(e.change))
        for e in sorted(found.credits, key=lambda each: -abs(each.change))[:most]
    ]
    head = ("Resource", "Day", "Market", "Before", "After", "Change")
    yield from _table(head, rows, "<<<>>>", len(found.credits))


def _table(
    head: Sequence[str], rows: Sequence[Sequence[str]], sides: str, count: int
) -> Iterator[str]:
    if rows:
        yield from (f"  {line}" for line in aligned([head, *rows], sides))
        if count > len(rows):
            yield f"  and {count - len(rows):,} more"


def _counted(counts: dict[str, int]) -> str:
    return ", ".join(f"{count:,} {what}" for what, count in counts.items() if count)


def _signed(change: float, show: Callable[[float], str] = dollars) -> str:
    return f"+{show(change)}" if change > 0 else show(change)
