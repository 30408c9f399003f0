"""Compares two replays. They run side by side, so that bus prices need not be kept in memory."""

from collections.abc import Iterator
from datetime import datetime

from offerstream.analysis.diff.changes import (
    CreditChange,
    DecisionChange,
    Difference,
    IntervalChange,
    Prices,
    Verdict,
)
from offerstream.analysis.diff.edits import Edits
from offerstream.analysis.diff.rule_notes import rule_notes
from offerstream.analysis.diff.side import Priced, Side
from offerstream.events import Decision
from offerstream.market.amounts import cents


def difference(before: Side, after: Side, edits: Edits) -> Difference:
    """`edits` are those that were applied to the events of `after`."""
    changes = (_interval_change(*pair) for pair in _paired(before.priced(), after.priced()))
    intervals = [each for each in changes if each]
    histories = (side.playback.chain.router.history for side in (before, after))
    return Difference(
        before=before.totals(),
        after=after.totals(),
        intervals=intervals,
        decisions=sorted(_decision_changes(before, after), key=lambda each: each.received),
        credits=list(_credit_changes(before, after)),
        notes=[*edits.notes(after), *rule_notes(*histories)],
    )


def _paired(
    olds: Iterator[Priced], news: Iterator[Priced]
) -> Iterator[tuple[datetime, Priced | None, Priced | None]]:
    old, new = next(olds, None), next(news, None)
    while old or new:
        target = min(each.interval.target for each in (old, new) if each)
        due = [each if each and each.interval.target == target else None for each in (old, new)]
        yield target, due[0], due[1]
        old = next(olds, None) if due[0] else old
        new = next(news, None) if due[1] else new


def _interval_change(
    target: datetime, old: Priced | None, new: Priced | None
) -> IntervalChange | None:
    before, after = _prices(old), _prices(new)
    if old is None or new is None:
        return IntervalChange(target, before, after)
    first, second = old.interval, new.interval
    reserves = (
        first.reserve_prices != second.reserve_prices
        or first.zone_reserve_prices != second.zone_reserve_prices
    )
    moves = _lmp_changes(old, new) if old.buses != new.buses else {}
    if before == after and not moves and not reserves:
        return None
    bus = max(moves, key=lambda name: abs(moves[name]), default=None)
    return IntervalChange(
        target=target,
        before=before,
        after=after,
        energy_price_change=_change(first.energy_price, second.energy_price),
        buses_changed=len(moves),
        bus=bus,
        lmp_change=None if bus is None else moves[bus],
        reserve_prices_changed=reserves,
    )


def _prices(priced: Priced | None) -> Prices | None:
    if priced is None:
        return None
    return Prices(priced.interval.energy_price, priced.interval.marginal, priced.interval.shortage)


def _lmp_changes(old: Priced, new: Priced) -> dict[str, float]:
    """The changes at the buses and aggregates that both sides price."""
    lmps = {each.bus: each.lmp for each in old.buses}
    changes = ((each.bus, _change(lmps.get(each.bus), each.lmp)) for each in new.buses)
    return {bus: change for bus, change in changes if change}


def _change(before: float | None, after: float | None) -> float | None:
    return None if before is None or after is None else cents(after - before)


def _decision_changes(before: Side, after: Side) -> Iterator[DecisionChange]:
    for key, either in (before.decisions | after.decisions).items():
        old, new = before.decisions.get(key), after.decisions.get(key)
        if _gist(old) != _gist(new):
            yield DecisionChange(
                event=either.event,
                received=either.received,
                resource=either.resource,
                before=Verdict(old.accepted, old.reasons) if old else None,
                after=Verdict(new.accepted, new.reasons) if new else None,
                sender=either.sender,
            )


def _gist(decision: Decision | None) -> object:
    """Compares reason codes and not messages, because a message quotes the rulebook's values."""
    return decision and (decision.accepted, {each.code for each in decision.reasons})


def _credit_changes(before: Side, after: Side) -> Iterator[CreditChange]:
    for key in sorted(before.credits.keys() | after.credits.keys()):
        day, resource, market = key
        old, new = cents(before.credits.get(key, 0.0)), cents(after.credits.get(key, 0.0))
        if old != new:
            yield CreditChange(resource, day, market, old, new, cents(new - old))
