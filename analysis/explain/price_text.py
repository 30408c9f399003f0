"""The part of an explanation that is about the interval: its price, rules, case and stack."""

import json
from collections.abc import Iterator
from datetime import date

from offerstream.analysis.explain import facts
from offerstream.analysis.offer_text import event_ids, mw_text
from offerstream.analysis.target_times import show_clock
from offerstream.analysis.text_columns import aligned, price
from offerstream.events import BusPrice, Interval, MarginalOffer, MarginalShare
from offerstream.market.amounts import cents, dollars, mw_above

_SHARES_SHOWN = 10
# The LMP and each of its parts are rounded to the cent separately.
_ROUNDING = 0.02


def price_lines(found: facts.Explanation) -> Iterator[str]:
    interval, marginal = found.interval, found.interval.marginal
    if marginal is None and interval.energy_price is None:
        yield "There is no price, because no resource in the case is eligible to set it."
    elif marginal is None:
        yield f"{price(interval.energy_price)}/MWh. No resource's offer is marginal."
    else:
        yield f"{price(interval.energy_price)}/MWh. The marginal offer is {_named(marginal)} (2.5)."
        if found.marginal_bus_price:
            yield from _gap_lines(marginal, found.marginal_bus_price)
    if others := [_named(each) for each in interval.marginals if each != marginal]:
        yield f"Also marginal: {'; '.join(others)}."
    if interval.dispatch_marginal and interval.dispatch_marginal != marginal:
        yield f"In the SCED case, the marginal offer is {_named(interval.dispatch_marginal)}."
    if binding := _listed(interval.shadow_prices):
        yield f"Binding constraints and their shadow prices: {binding}."
    zones = {f" in {zone}": prices for zone, prices in interval.zone_reserve_prices.items()}
    for where, prices in {"": interval.reserve_prices, **zones}.items():
        if listed := _listed(prices):
            yield f"Reserve prices{where}: {listed}."
    if interval.shortage:
        where = f" in {', '.join(interval.shortage_zones)}" if interval.shortage_zones else ""
        yield f"There is a reserve shortage{where} (2.5.1)."
    if interval.fallback:
        yield f"The pricing run used a fallback: {interval.fallback}."


def _gap_lines(marginal: MarginalOffer, bus: BusPrice) -> Iterator[str]:
    """Splits the energy price minus the marginal offer into the parts of the LMP at its bus."""
    if bus.lmp is None or bus.energy is None or bus.energy == marginal.price:
        return
    parts = {"losses": -(bus.loss or 0.0), "congestion": -(bus.congestion or 0.0)}
    if abs(rest := cents(bus.lmp - marginal.price)) > _ROUNDING:
        parts["reserves, penalties or the price cap"] = rest
    causes = [
        f"{'plus' if amount > 0 else 'less'} {dollars(abs(amount))} for {cause}"
        for cause, amount in parts.items()
        if amount
    ]
    if causes:
        yield f"The energy price is this offer {' and '.join(causes)}."


def share_lines(shares: list[MarginalShare]) -> Iterator[str]:
    if not shares:
        return
    yield "One more MW of load would come from:"
    rows = [
        (
            f"{each.share:.1%}",
            f"{each.resource} ({each.fuel})" if each.fuel else each.resource,
            f"at {dollars(each.price)}",
            "no cost-based offer" if each.cost_price is None else f"cost {price(each.cost_price)}",
            "" if each.markup is None else f"markup {dollars(each.markup)}",
        )
        for each in sorted(shares, key=lambda each: -abs(each.share))[:_SHARES_SHOWN]
    ]
    yield from aligned(rows, "><<<<")
    if len(shares) > _SHARES_SHOWN:
        yield f"--json lists all {len(shares):,} resources."


def rule_lines(found: facts.Explanation) -> Iterator[str]:
    yield f"{found.rulebook}."
    for each in found.rule_changes:
        parts = [f"the rulebook is {each.rules}"] if each.rules else []
        parts += [f"{key} is {json.dumps(value, default=str)}" for key, value in each.set.items()]
        yield f"From {each.day}, {' and '.join(parts)} {event_ids([each.event])}"


def case_lines(case: facts.CaseFacts, day: date) -> Iterator[str]:
    target, approved = show_clock(case.target, day), show_clock(case.approved, day)
    events = event_ids([case.solved_event, case.approved_event])
    yield f"{case.name}, for {target}, approved at {approved} {events}"
    yield f"{case.why}."


def stack_lines(neighbours: list[facts.Neighbour], interval: Interval) -> list[str]:
    setter = interval.marginal and interval.marginal.resource
    sides = {"above": "above", "at": "equal", "below": "below"}
    rows = [
        (
            "marginal" if each.side == "at" and each.resource == setter else sides[each.side],
            _span(dollars(each.from_price), dollars(each.to_price)),
            f"{each.resource} ({each.schedule})",
            f"{_span(mw_text(each.from_mw), mw_text(each.to_mw))} MW",
            f"dispatched at {mw_text(each.dispatch_mw)} MW",
        )
        for each in neighbours
    ]
    why = (
        "The dispatch MW are the SCED case's. The pricing run may use other MW: see `pricing_mw` "
        "in the table `resources`."
    )
    return [*aligned(rows, "<><><"), *([why] if any(map(_is_out_of_merit, neighbours)) else [])]


def _is_out_of_merit(each: facts.Neighbour) -> bool:
    if each.side == "above":
        return mw_above(each.dispatch_mw, each.from_mw)
    return each.side == "below" and mw_above(each.to_mw, each.dispatch_mw)


def lmp_lines(at: BusPrice) -> Iterator[str]:
    if at.congestion or at.loss:
        yield (
            f"{price(at.lmp)} at {at.bus}: energy {price(at.energy)}, congestion "
            f"{price(at.congestion)}, loss {price(at.loss)}."
        )


def _named(offer: MarginalOffer) -> str:
    return f"{offer.resource} ({offer.schedule}) at {dollars(offer.price)}"


def _listed(prices: dict[str, float]) -> str:
    return ", ".join(f"{name} {dollars(each)}" for name, each in prices.items() if each)


def _span(low: str, high: str) -> str:
    return low if low == high else f"{low} to {high}"
