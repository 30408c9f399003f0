"""Turns one resource's day into Operating Reserve credits (3.2.3(b), (e), (m), (n), (r))."""

from collections.abc import Iterator
from datetime import datetime
from math import fsum

from msgspec.structs import replace

from offerstream.events import Credit, Reason
from offerstream.market.amounts import above, cents, dollars
from offerstream.market.calendar import DAY, eastern
from offerstream.market.credits.costs import Awarded
from offerstream.market.credits.ledger import Line
from offerstream.market.reasons import CONTRACT, reason, sentence
from offerstream.market.rules.rulebook import Rulebook


def settle(lines: list[Line], max_gen_notice: datetime | None, rules: Rulebook) -> list[Credit]:
    """`max_gen_notice` is when a MaxGen Condition was first announced for the day, if one was."""
    lines = sorted(lines, key=lambda line: (line.start, line.segment))
    credits, day_ahead = [], 0.0
    for line in (each for each in lines if each.market == "day_ahead"):
        amount, why = _shortfall(line, 0.0), None
        day_ahead += amount  # What 3.2.3(n) withholds must not come back as a balancing credit.
        if max_gen_notice and amount:
            amount, why = _under_max_gen(line, amount, max_gen_notice, rules)
        credits.append(_credit(line, 0.0, amount, why))
    balancing = list(_balancing(lines))
    offsets = list(_offsets(balancing, day_ahead))
    amounts = [_shortfall(line, offset) for line, offset in zip(balancing, offsets, strict=True)]
    denied = _effective_offer_price_fault(balancing, amounts, rules)
    for line, offset, amount in zip(balancing, offsets, amounts, strict=True):
        why = denied if _is_price_based_run(line) else None
        credits.append(_credit(line, offset, 0.0 if why else amount, why))
    return credits


def _balancing(lines: list[Line]) -> Iterator[Line]:
    """Segment 1 is the whole day-ahead schedule (3.2.3(e)), so the first start under an award also
    takes the intervals of it that were not run."""
    unrun = {line.start: line.unrun_value for line in lines if line.market == "day_ahead"}
    for line in lines:
        if line.market == "balancing":
            value = sum(unrun.pop(start, 0.0) for start in line.ran_under)
            yield replace(line, market_value=line.market_value + value)


def _shortfall(line: Line, offset: float) -> float:
    return max(0.0, line.offer_cost - line.market_value - offset)


def _offsets(lines: list[Line], day_ahead: float) -> Iterator[float]:
    """The day-ahead credit offsets the awarded Segments, each up to its need and the last whole."""
    last = next((line for line in reversed(lines) if line.ran_under), None)
    for line in lines:
        share = min(day_ahead, _shortfall(line, line.reserve_margin)) if line.ran_under else 0.0
        share = day_ahead if line is last else share
        day_ahead -= share
        yield share + line.reserve_margin


def _is_price_based_run(line: Line) -> bool:
    return line.price_based and not line.cancelled


def _effective_offer_price_fault(
    lines: list[Line], amounts: list[float], rules: Rulebook
) -> Reason | None:
    """3.2.3(m). It spares a unit that ran only as it cleared day-ahead (3.2.3(n))."""
    ours = [line for line in lines if _is_price_based_run(line)]
    credit = fsum(a for line, a in zip(lines, amounts, strict=True) if _is_price_based_run(line))
    if not credit or not any(line.beyond_day_ahead for line in ours):
        return None
    energy = [line.economic for line in ours]
    if fsum(each.mwh for each in energy) <= 0:  # The formula has no value: take every interval.
        energy = [line.produced for line in ours]
    mwh = fsum(each.mwh for each in energy)
    if mwh <= 0:
        return None
    price = (credit + fsum(each.revenue for each in energy)) / mwh
    return _exceeded(price, [line.lowest_cost_offer for line in ours], "3.2.3(m)", rules)


def _under_max_gen(
    line: Line, credit: float, notice: datetime, rules: Rulebook
) -> tuple[float, Reason | None]:
    """3.2.3(n)."""
    hours = _specified_hours(line.awards)
    mwh = fsum(each.mw for each in hours)
    if mwh <= 0:
        return credit, None
    early = notice < eastern(line.day - DAY, rules.credits.max_gen_notice)
    if early and any(each.price_based for each in hours):
        price = (credit + fsum(each.mw * each.offer_price for each in hours)) / mwh
        if why := _exceeded(price, [each.lowest_cost_offer for each in hours], "3.2.3(n)", rules):
            return 0.0, why
    limit = rules.credits.effective_offer_price_limit
    most = fsum(each.mw * max(0.0, limit - each.price) for each in hours)
    if not above(credit, most):
        return credit, None
    clause = (
        f"On a MaxGen day compensation is limited to {dollars(limit)}/MWh in the Specified Hours, "
        f"which leaves {dollars(cents(most))} of {dollars(cents(credit))}"
    )
    return most, reason("max_gen_compensation_limited", "3.2.3(n)", clause)


def _specified_hours(awards: list[Awarded]) -> list[Awarded]:
    """The consecutive running hours of highest Day-ahead Price."""
    running = [each for each in awards if each.mw > 0]
    count = min(awards[0].specified_hours, len(running))
    spans = (running[first : first + count] for first in range(len(running) - count + 1))
    return max(spans, key=lambda span: fsum(each.price for each in span))


def _exceeded(
    price: float, cost_offers: list[float | None], rule: str, rules: Rulebook
) -> Reason | None:
    limit = rules.credits.effective_offer_price_limit
    limit = max([limit, *(each for each in cost_offers if each is not None)])
    if not above(price, limit):
        return None
    clause = (
        f"The Effective Offer Price of {dollars(cents(price))} is above {dollars(limit)}, "
        "so a price-based offer gets no credit"
    )
    return reason("effective_offer_price_exceeded", rule, clause)


def _credit(line: Line, offset: float, amount: float, why: Reason | None) -> Credit:
    reasons = [why] if why else []
    for each in line.cancelled:
        cost = each.incurred_cost
        claimed = "no cost was claimed" if cost is None else f"it incurred {dollars(cost)}"
        clause = f"The start was called off: {claimed}, of at most {dollars(each.startup_cost)}"
        reasons.append(reason("start_cancelled", "1.10.2(d)", clause))
    if line.unpriced_intervals:
        clause = f"Intervals with no price, left out of cost and value: {line.unpriced_intervals}"
        reasons.append(reason("intervals_unpriced", CONTRACT, clause))
    return Credit(
        line.resource,
        line.day,
        line.market,
        line.start,
        line.segment,
        _sum_to_cents(line.offer_cost),
        _sum_to_cents(line.market_value),
        _sum_to_cents(offset),
        _sum_to_cents(amount),
        _sum_to_cents(line.above_cap),
        line.unpriced_intervals,
        tuple(map(sentence, reasons)),
    )


def _sum_to_cents(amount: float) -> float:
    """A day's sum of large amounts drifts further from an exact half than `cents` allows for."""
    return cents(round(amount, 6))
