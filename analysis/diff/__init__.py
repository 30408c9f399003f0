"""Compares two replays. They run side by side, so neither's prices by bus are ever held."""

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
from offerstream.analysis.diff.side import Priced, Side
from offerstream.events import Decision
from offerstream.market.amounts import cents


def difference(before: Side, after: Side) -> Difference:
    changes = (_interval_change(*pair) for pair in _paired(before.priced(), after.priced()))
    intervals = [each for each in changes if each]
    decisions = sorted(_decision_changes(before, after), key=lambda each: each.received)
    credits = list(_credit_changes(before, after))
    return Difference(before.totals(), after.totals(), intervals, decisions, credits)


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
        return IntervalChange(target, before, after, None, 0, None, None, False)
    first, second = old.interval, new.interval
    reserves = (
        first.reserve_prices != second.reserve_prices
        or first.zone_reserve_prices != second.zone_reserve_prices
    )
    moves = _lmp_changes(old, new) if old.buses != new.buses else {}
    if before == after and not moves and not reserves:
        return None
    bus = max(moves, key=lambda name: abs(moves[name]), default=None)
    change = _change(first.energy_price, second.energy_price)
    furthest = None if bus is None else moves[bus]
    return IntervalChange(target, before, after, change, len(moves), bus, furthest, reserves)


def _prices(priced: Priced | None) -> Prices | None:
    if priced is None:
        return None
    return Prices(priced.interval.energy_price, priced.interval.marginal, priced.interval.shortage)


def _lmp_changes(old: Priced, new: Priced) -> dict[str, float]:
    """Of the buses that both sides price."""
    lmps = {each.bus: each.lmp for each in old.buses}
    changes = ((each.bus, _change(lmps.get(each.bus), each.lmp)) for each in new.buses)
    return {bus: change for bus, change in changes if change}


def _change(before: float | None, after: float | None) -> float | None:
    return None if before is None or after is None else cents(after - before)


def _decision_changes(before: Side, after: Side) -> Iterator[DecisionChange]:
    for key, either in (before.decisions | after.decisions).items():
        old, new = before.decisions.get(key), after.decisions.get(key)
        if _gist(old) != _gist(new):
            verdicts = (Verdict(e.accepted, e.reasons) if e else None for e in (old, new))
            yield DecisionChange(either.event, either.received, either.resource, *verdicts)


def _gist(decision: Decision | None) -> object:
    """The same code in other words is no change: a message quotes the rulebook's numbers."""
    return decision and (decision.accepted, {each.code for each in decision.reasons})


def _credit_changes(before: Side, after: Side) -> Iterator[CreditChange]:
    for key in sorted(before.credits.keys() | after.credits.keys()):
        day, resource, market = key
        old, new = cents(before.credits.get(key, 0.0)), cents(after.credits.get(key, 0.0))
        if old != new:
            yield CreditChange(resource, day, market, old, new, cents(new - old))
