"""The other bids that 1.10.1A limits. Of these, only Synchronized Reserve is cleared."""

from collections.abc import Iterator

from offerstream.events import (
    Reason,
    RegulationOffered,
    SynchronizedReserveOffered,
    UpToCongestionBid,
)
from offerstream.market.amounts import above, dollars, mw_above, number
from offerstream.market.calendar import show_time
from offerstream.market.offers.form import invalid, named_hours
from offerstream.market.offers.windows import Timing
from offerstream.market.reasons import Findings, reason
from offerstream.market.rules.rulebook import Rulebook

_REGULATION = "1.10.1A(e)"
_UP_TO_CONGESTION = "1.10.1A(c-1)"


def check_regulation(event: RegulationOffered, timing: Timing) -> Findings:
    # The closed windows of 1.10.9B(a) do not name Regulation.
    findings = Findings()
    hours, faults = named_hours(event.day, event.hours, timing.now, timing.rules)
    findings.add(faults)
    timing.check_deadline(hours, findings)
    findings.add(_regulation_faults(event, timing.rules), hours)
    return findings


def check_synchronized_reserve(
    event: SynchronizedReserveOffered, cost: float | None, timing: Timing
) -> Findings:
    findings, rules = Findings(), timing.rules
    hours, faults = named_hours(event.day, event.hours, timing.now, rules)
    findings.add(faults)
    timing.check_window(event.day, hours, findings)
    timing.check_deadline(hours, findings)
    findings.add(_size_faults(event.mw, rules), hours)
    if event.price < 0:
        clause = f"The price, {dollars(event.price)}, is below $0"
        findings.add([invalid(clause, "1.10.1A(j)")], hours)
    what, key = "The Synchronized Reserve price", "synchronized_reserve_margin"
    findings.add(_over(what, event.price, key, rules, base=cost or 0.0), hours)
    return findings


def check_up_to_congestion(event: UpToCongestionBid, timing: Timing) -> Findings:
    findings, rules = Findings(), timing.rules
    hours, faults = named_hours(event.day, event.hours, timing.now, rules)
    findings.add(faults)
    closes = timing.windows(event.day).day_ahead_closes
    if timing.now > closes:
        clause = f"The bid arrived at {show_time(timing.now)}, but was due by {show_time(closes)}"
        findings.add([reason("market_closed", "1.10.1A", clause)], hours)
    if not mw_above(event.mw, 0):
        findings.add(
            [
                invalid(
                    f"The bid is for {number(event.mw)} MW, but must be above 0", _UP_TO_CONGESTION
                )
            ],
            hours,
        )
    if event.source == event.sink:
        findings.add([invalid("The source and the sink are the same", _UP_TO_CONGESTION)], hours)
    most = rules.other_bids.up_to_congestion_max_spread
    if above(abs(event.price), most):
        clause = f"The spread is {dollars(event.price)}, beyond the limit of +/-{dollars(most)}"
        rule = rules.sections["other_bids.up_to_congestion_max_spread"]
        findings.add([reason("bid_limit_exceeded", rule, clause)], hours)
    return findings


def reserve_price_limit(cost: float | None, rules: Rulebook) -> float:
    """The most that Synchronized Reserve may be offered at (1.10.1A(j))."""
    return (cost or 0.0) + rules.other_bids.synchronized_reserve_margin


def reserve_price_caps(price: float, cost: float | None, rules: Rulebook) -> Iterator[Reason]:
    """Inside an energy offer, a reserve price above the limit is capped and not rejected."""
    if above(price, limit := reserve_price_limit(cost, rules)):
        clause = f"The Synchronized Reserve price of {dollars(price)} is capped at {dollars(limit)}"
        rule = rules.sections["other_bids.synchronized_reserve_margin"]
        yield reason("capped_at_ceiling", rule, clause)


def _regulation_faults(event: RegulationOffered, rules: Rulebook) -> Iterator[Reason]:
    yield from _size_faults(event.mw, rules)
    capability, performance = event.cost_capability_price, event.cost_performance_price
    prices = (event.capability_price, event.performance_price, capability, performance)
    least = min(each for each in (*prices, event.cost_adder) if each is not None)
    if least < 0:
        yield invalid(f"A price of {dollars(least)} is below $0", _REGULATION)
    totals = {"market": event.capability_price + event.performance_price * event.mileage}
    if capability is None or performance is None:
        yield invalid("Regulation needs a cost-based capability and performance offer", _REGULATION)
    else:
        totals["cost"] = capability + event.cost_adder + performance * event.mileage
    for basis, total in totals.items():
        what = f"The {basis}-based capability offer plus performance offer times mileage"
        yield from _over(what, total, "regulation_max_price", rules)
    yield from _over("The cost adder", event.cost_adder, "regulation_max_adder", rules)


def _size_faults(mw: float, rules: Rulebook) -> Iterator[Reason]:
    if mw_above(rules.other_bids.min_mw, mw):
        clause = f"{number(mw)} MW is below the minimum of {number(rules.other_bids.min_mw)} MW"
        yield invalid(clause, rules.sections["other_bids.min_mw"])


def _over(what: str, price: float, key: str, rules: Rulebook, base: float = 0) -> Iterator[Reason]:
    limit = base + getattr(rules.other_bids, key)
    if above(price, limit):
        clause = f"{what} is {dollars(price)}, above the limit of {dollars(limit)}"
        yield reason("bid_limit_exceeded", rules.sections[f"other_bids.{key}"], clause)
