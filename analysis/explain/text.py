"""An explanation as labelled paragraphs. Event ids stand in square brackets."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime
from typing import TypeAlias

from offerstream.analysis.explain import facts
from offerstream.analysis.target_times import show_target
from offerstream.analysis.text_columns import aligned, price
from offerstream.events import (
    BusPrice,
    ByTemperature,
    Decision,
    Interval,
    MarginalOffer,
    Offer,
    SoakOffer,
)
from offerstream.events.fields import TEMPERATURES
from offerstream.events.offer import soak_at
from offerstream.market.amounts import cents, dollars, number
from offerstream.market.calendar import EASTERN, HOUR
from offerstream.market.offers.kinds import LOAD_RESPONSE
from offerstream.replay.paper_trail import Filing

# A label and its lines. One without lines is a heading.
Paragraph: TypeAlias = tuple[str, list[str]]

_NOT_COUNTED_SHOWN = 8
_PHASES = {
    "offline": "Offline",
    "soaking": "Soaking",
    "min_run": "In its minimum run",
    "running": "Running, its clocks met",
}


def paragraphs(found: facts.Explanation) -> Iterator[Paragraph]:
    interval, day = found.interval, found.day
    when = f"{show_target(interval.target)}, in hour {found.hour} of {day}"
    yield f"{when}, under {found.rulebook}", []
    yield "Price", list(_price(interval))
    yield "Case", list(_case(found.case, day))
    if found.neighbours:
        yield "Stack", _stack(found.neighbours, interval)
    if resource := found.resource:
        kind = (resource.kind or "not registered").replace("_", " ")
        yield f"{resource.row.resource}, {kind}, at {number(resource.row.dispatch_mw)} MW", []
        labelled = {
            "Offer": _offer(resource, interval),
            "LMP": _lmp(resource.bus_price),
            "Schedule": _schedule(resource, day),
            "Commitment": _commitment(resource, day),
            "Committed": _committed(resource.committed),
            "Final": _final(resource),
            "Caps": _caps(resource, day),
            "Clocks": _clocks(resource, day),
            "Fast start": _fast_start(resource),
            "Held against": _held_against(resource, day),
            "Not counted": _not_counted(resource.not_counted, day),
        }
        yield from ((label, kept) for label, lines in labelled.items() if (kept := list(lines)))
    if absent := found.undispatched:
        yield absent.resource, []
        yield "Offer", ["It is not in the case, so it has no dispatch and may not set price."]
        if absent.not_counted:
            yield "Not counted", list(_not_counted(absent.not_counted, day))


def _price(interval: Interval) -> Iterator[str]:
    if interval.marginal is None:
        yield "None: no resource in the case is eligible to set it."
    else:
        yield f"{price(interval.energy_price)}/MWh. Marginal: {_named(interval.marginal)} (2.5)."
        if interval.marginal.price != interval.energy_price:
            yield "Losses, congestion, reserves or the price cap part the price from that offer."
    if others := [_named(each) for each in interval.marginals if each != interval.marginal]:
        yield f"Also marginal: {'; '.join(others)}."
    if interval.dispatch_marginal and interval.dispatch_marginal != interval.marginal:
        yield f"Marginal in the dispatch itself: {_named(interval.dispatch_marginal)}."
    if binding := _listed(interval.shadow_prices):
        yield f"Binding constraints: {binding}."
    zones = {f" in {zone}": prices for zone, prices in interval.zone_reserve_prices.items()}
    for where, prices in {"": interval.reserve_prices, **zones}.items():
        if listed := _listed(prices):
            yield f"Reserve prices{where}: {listed}."
    if interval.shortage:
        where = f" in {', '.join(interval.shortage_zones)}" if interval.shortage_zones else ""
        yield f"There is a reserve shortage{where} (2.5.1)."
    if interval.fallback:
        yield f"The pricing run fell back: {interval.fallback}."


def _case(case: facts.CaseFacts, day: date) -> Iterator[str]:
    events = _ids([case.solved_event, case.approved_event])
    approved = _at(case.approved, day)
    yield f"{case.name}, for {_at(case.target, day)}, approved at {approved} {events}"
    yield f"{case.why}."


def _stack(neighbours: list[facts.Neighbour], interval: Interval) -> list[str]:
    setter = interval.marginal and interval.marginal.resource
    rows = [
        (
            "marginal" if each.side == "at" and each.resource == setter else each.side,
            _span(dollars(each.from_price), dollars(each.to_price)),
            f"{each.resource} ({each.schedule})",
            f"{_span(number(round(each.from_mw, 2)), number(round(each.to_mw, 2)))} MW",
            f"dispatched at {number(round(each.dispatch_mw, 2))}",
        )
        for each in neighbours
    ]
    return aligned(rows, "<><><")


def _offer(resource: facts.ResourceFacts, interval: Interval) -> Iterator[str]:
    row = resource.row
    if row.price is not None and row.fast_start:
        yield (
            f"{price(row.price)} = {price(row.incremental)} incremental + "
            f"{price(row.amortized_startup)} start-up + {price(row.amortized_no_load)} no-load "
            "(2.4(b))."
        )
    elif row.price is not None:
        yield f"{price(row.price)}, from its curve alone: it is not priced as fast-start (2.4(b))."
    if resource.ineligible_because:
        yield f"It may not set price. {resource.ineligible_because}."
    elif resource.range_mw:
        low, high = (number(round(each, 2)) for each in resource.range_mw)
        moves = f"hold it at {low}" if low == high else f"move it from {low} to {high}"
        yield f"The pricing run {'must' if low == high else 'may'} {moves} MW."
    for each in interval.marginals:
        if each.resource == row.resource and each.price != row.price:
            yield f"The pricing run takes another part of its curve, at {price(each.price)}."


def _lmp(at: BusPrice) -> Iterator[str]:
    if at.congestion or at.loss:
        yield (
            f"{price(at.lmp)} at {at.bus}: energy {price(at.energy)}, congestion "
            f"{price(at.congestion)}, loss {price(at.loss)}."
        )


def _schedule(resource: facts.ResourceFacts, day: date) -> Iterator[str]:
    if (schedule := resource.schedule) is None:
        yield "None is available for the hour."
        return
    yield f"{schedule.used.schedule} ({schedule.used.basis}-based). {schedule.why}."
    if len(schedule.dispatch_costs) > 1:
        costs = (f"{name} {dollars(cost)}" for name, cost in schedule.dispatch_costs.items())
        yield f"Dispatch costs: {', '.join(costs)}."
    if resource.switches_to_cost:
        yield f"Switch to Cost elected at {_filings(resource.switches_to_cost, day)}"


def _commitment(resource: facts.ResourceFacts, day: date) -> Iterator[str]:
    if (made := resource.commitment) is None:
        yield "None is in force" + (", so it is self-scheduled." if resource.breaker else ".")
        return
    market = "Day-ahead" if made.market == "day_ahead" else "Real-time"
    until = f"to {_at(made.end, day)}" if made.end else "until release"
    yield (
        f"{market}, {'self' if made.self_scheduled else 'pool'}-scheduled, from "
        f"{_at(made.start, day)} {until}, made at {_at(made.received, day)} {_ids([made.event])}"
    )


def _committed(committed: facts.CommittedFacts | None) -> Iterator[str]:
    if committed:
        yield f"{_terms(committed.offer)} {_ids(committed.events.values())}"


def _final(resource: facts.ResourceFacts) -> Iterator[str]:
    if resource.schedule is None:
        return
    final, committed = resource.schedule.final, resource.committed
    if committed is None or committed.offer.schedule != final.offer.schedule:
        yield f"{_terms(final.offer)} {_ids(final.events.values())}"
    elif committed.offer == final.offer:
        yield "The same as the Committed Offer."
    else:
        for name, change in _changes(committed.offer, final.offer):
            yield f"Updated: {change} {_ids([final.events.get(name)])}"
    for name, change in _changes(final.offer, resource.schedule.used):
        yield f"As used: {change} {_ids([resource.limits_events.get(name)])}".rstrip()
    for name, event in resource.limits_events.items():
        if name not in Offer.__struct_fields__ or name == "available":
            yield f"A limits update gives {name} (1.10.9A(b)) {_ids([event])}"


def _caps(resource: facts.ResourceFacts, day: date) -> Iterator[str]:
    cap, caps = resource.offer_cap, resource.schedule.caps if resource.schedule else ()
    if cap:
        until = f"until {_at(cap.ends, day)} at the latest" if cap.ends else "while committed"
        yield f"Offer capped for {cap.constraint}, {until} (6.4.1) {_ids(cap.events)}"
    for each in caps:
        yield f"{each.message.removesuffix('.')} ({each.rule})."
    if not cap and not caps:
        yield "None."


def _clocks(resource: facts.ResourceFacts, day: date) -> Iterator[str]:
    row, breaker = resource.row, resource.breaker
    if breaker is None:
        yield "Offline: its breaker is open."
        return
    closed = f"{_at(breaker.closed, day)} {_ids([breaker.event])}"
    if row.soak_ends is None or row.min_run_ends is None:
        yield f"{_PHASES[row.phase]}: it was already online at {closed}"
    else:
        yield f"{_PHASES[row.phase]}. The breaker closed {row.temperature} at {closed}"
        soak_h = number(round((row.soak_ends - breaker.closed) / HOUR, 4))
        run_h = number(round((row.min_run_ends - row.soak_ends) / HOUR, 4))
        yield (
            f"Soak of {soak_h} h to {_at(row.soak_ends, day)}, then minimum run of {run_h} h to "
            f"{_at(row.min_run_ends, day)} (Manual 11 2.3.10)."
        )


def _fast_start(resource: facts.ResourceFacts) -> Iterator[str]:
    if (made := resource.composite) is None:
        return
    startup, no_load, over = made.startup, made.no_load, f"{number(made.over_mw)} MW"
    row = resource.row
    if made.over_mw <= 0:
        yield "It has no MW to spread its costs over."
        return
    load_response = resource.kind in LOAD_RESPONSE
    part = "Shutdown cost, in place of start-up" if load_response else "Start-up"
    if made.run_h is None:
        why = "not included while it soaks" if row.phase == "soaking" else "no longer included"
        yield f"{part}: {why}; it counts during the minimum run alone (2.4(b)(i))."
    else:
        cost = dollars(startup.cost) + ("" if load_response else f" {made.temperature}")
        run_h = number(round(made.run_h, 4))
        yield f"{part}: {cost} / {over} / {run_h} h = {dollars(startup.amortized)} (2.4(b)(i))."
    hourly = f"{dollars(no_load.cost)}/h"
    yield f"No-load: {hourly} / {over} = {dollars(no_load.amortized)} (2.4(b)(ii))."
    if made.reviewed:
        yield from _adjustment(made, "Shutdown cost" if load_response else "Start-up")
    if (row.amortized_startup, row.amortized_no_load) != (startup.allowed, no_load.allowed):
        yield "At its dispatch the adders are cut, to keep the sum under the ceiling (2.4(d))."


def _adjustment(made: facts.CompositeFacts, start_name: str) -> Iterator[str]:
    startup, no_load = made.startup, made.no_load
    parts = (made.incremental_at_eco_max, startup.amortized, no_load.amortized)
    yield (
        f"At {number(made.eco_max_mw)} MW, {' + '.join(map(dollars, parts))} = "
        f"{dollars(cents(sum(parts)))}, which calls for review (6.4.3A)."
    )
    for name, adder in ((start_name, startup), ("No-load", no_load)):
        verdict = f"failed: {adder.failed_review}" if adder.failed_review else "passed"
        yield f"{name} {verdict}. {dollars(adder.allowed)} of it counts ({made.rule})."


def _held_against(resource: facts.ResourceFacts, day: date) -> Iterator[str]:
    """Shown only where a limit or a review came into play."""
    schedule, composite = resource.schedule, resource.composite
    if schedule and (schedule.caps or (composite and composite.reviewed)):
        if schedule.reference:
            yield f"Reference schedule {_terms(schedule.reference)}"
        filed = _filings(resource.cost_inputs, day)
        yield f"Cost inputs filed at {filed}" if filed else "No cost inputs were filed."


def _filings(filings: list[Filing], day: date) -> str:
    return ", ".join(f"{_at(each.received, day)} {_ids([each.event])}" for each in filings)


def _not_counted(decisions: list[Decision], day: date) -> Iterator[str]:
    if (earlier := len(decisions) - _NOT_COUNTED_SHOWN) > 0:
        yield f"{earlier:,} earlier ones are in --json."
    for each in decisions[-_NOT_COUNTED_SHOWN:]:
        why = " ".join(f"{e.message.removesuffix('.')} ({e.rule})." for e in each.reasons)
        yield f"{_at(each.received, day)} {_ids([each.event])} {why}"


def _terms(offer: Offer) -> str:
    return (
        f"{offer.schedule}: {_curve(offer)}; no-load {dollars(offer.no_load_cost)}; "
        f"{number(offer.eco_min_mw)} to {number(offer.eco_max_mw)} MW"
    )


def _changes(old: Offer, new: Offer) -> Iterator[tuple[str, str]]:
    for name in Offer.__struct_fields__:
        before, after = getattr(old, name), getattr(new, name)
        if before != after:
            change = _curve(new) if name == "curve" else f"{_value(after)}, not {_value(before)}"
            yield name, f"{name} {change}"


def _curve(offer: Offer) -> str:
    points = ", ".join(f"{number(mw)} MW {dollars(each)}" for mw, each in offer.curve)
    return f"{'sloped ' if offer.sloped else ''}{points}"


def _value(value: object) -> str:
    match value:
        case None | bool():
            return str(value).lower()
        case float():
            return number(value)
        case ByTemperature():
            return "/".join(number(getattr(value, each)) for each in TEMPERATURES)
        case SoakOffer():
            soaks = (soak_at(value, each) for each in TEMPERATURES)
            return "/".join(
                dict.fromkeys(f"{number(e.time_h)} h at {dollars(e.cost)}" for e in soaks)
            )
    return str(value)


def _named(offer: MarginalOffer) -> str:
    return f"{offer.resource} ({offer.schedule}) at {dollars(offer.price)}"


def _listed(prices: dict[str, float]) -> str:
    return ", ".join(f"{name} {dollars(each)}" for name, each in prices.items() if each)


def _span(low: str, high: str) -> str:
    return low if low == high else f"{low} to {high}"


def _ids(events: Iterable[str | None]) -> str:
    listed = ", ".join(dict.fromkeys(filter(None, events)))
    return f"[{listed}]" if listed else ""


def _at(moment: datetime, day: date) -> str:
    """Eastern, with the date only on another day, and the zone only in the repeated hour."""
    local = moment.astimezone(EASTERN)
    repeated = local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()
    parts = ("%Y-%m-%d " * (local.date() != day), "%H:%M", ":%S" * bool(local.second))
    return local.strftime("".join(parts) + " %Z" * repeated)
