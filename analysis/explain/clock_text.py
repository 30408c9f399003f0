"""The part of an explanation that is about a resource's start: its clocks and fast-start costs."""

from collections.abc import Iterator
from datetime import date

from offerstream.analysis.explain import facts
from offerstream.analysis.offer_text import event_ids
from offerstream.analysis.target_times import show_clock
from offerstream.market.amounts import cents, dollars, number
from offerstream.market.calendar import HOUR
from offerstream.market.offers.kinds import LOAD_RESPONSE

_PHASES = {
    "offline": "It is offline.",
    "soaking": "It is soaking.",
    "min_run": "It is in its minimum run time.",
    "running": "It is running, and is past its soak and minimum run times.",
}


def clock_lines(resource: facts.ResourceFacts, day: date) -> Iterator[str]:
    row, breaker = resource.row, resource.breaker
    if breaker is None:
        yield "It is offline." if row.phase == "offline" else "It is online, and has no clocks."
        return
    closed = f"{show_clock(breaker.closed, day)} {event_ids([breaker.event])}"
    if row.soak_ends is None or row.min_run_ends is None:
        yield f"It has no clocks, because it was already online when first seen at {closed}"
        return
    soak_h = number(round((row.soak_ends - breaker.closed) / HOUR, 4))
    run_h = number(round((row.min_run_ends - row.soak_ends) / HOUR, 4))
    yield f"{_PHASES[row.phase]} It made a {row.temperature} start at {closed}"
    soak_ends, run_ends = (
        f"{'ended' if end < row.target else 'ends'} at {show_clock(end, day)}"
        for end in (row.soak_ends, row.min_run_ends)
    )
    soak = f"Its soak time of {soak_h} h {soak_ends}."
    yield (
        f"{soak if row.soak_ends > breaker.closed else 'It has no soak time.'} Its minimum run "
        f"time of {run_h} h {run_ends} (Manual 11 2.3.10)."
    )


def fast_start_lines(resource: facts.ResourceFacts) -> Iterator[str]:
    if (made := resource.composite) is None:
        return
    row, startup, no_load = resource.row, made.startup, made.no_load
    if made.over_mw <= 0:
        yield "It has no MW over which to spread its costs."
        return
    over, load_response = f"{number(made.over_mw)} MW", resource.kind in LOAD_RESPONSE
    name = "Shutdown cost" if load_response else "Start-up"
    if made.run_h is None:
        yield f"{name} is not included. It counts only during the minimum run time (2.4(b)(i))."
    else:
        part = f"{name}, in place of start-up" if load_response else name
        cost = dollars(startup.cost) + ("" if load_response else f" {made.temperature}")
        run_h = number(round(made.run_h, 4))
        yield f"{part}: {cost} / {over} / {run_h} h = {dollars(startup.amortized)} (2.4(b)(i))."
    hourly = f"{dollars(no_load.cost)}/h"
    yield f"No-load: {hourly} / {over} = {dollars(no_load.amortized)} (2.4(b)(ii))."
    if made.reviewed:
        yield from _review_lines(made, name)
    if (row.amortized_startup, row.amortized_no_load) != (startup.allowed, no_load.allowed):
        yield "At its dispatch, these costs are reduced to keep the sum under the limit (2.4(d))."


def _review_lines(made: facts.CompositeFacts, start_name: str) -> Iterator[str]:
    startup, no_load = made.startup, made.no_load
    parts = (made.incremental_at_eco_max, startup.amortized, no_load.amortized)
    yield (
        f"At {number(made.eco_max_mw)} MW, {' + '.join(map(dollars, parts))} = "
        f"{dollars(cents(sum(parts)))}. That is high enough to need a review (6.4.3A)."
    )
    for name, adder in ((start_name, startup), ("No-load", no_load)):
        verdict = f"failed it: {adder.failed_review}" if adder.failed_review else "passed it"
        yield f"{name} {verdict}. {dollars(adder.allowed)} of this cost counts ({made.rule})."
