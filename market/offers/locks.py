"""What may change when, for committed and uncommitted hours (Manual 11 9.1; 1.10.9A, 1.10.9B)."""

from collections.abc import Iterator
from typing import NamedTuple

from offerstream.events import Offer, Reason, ResourceRegistered
from offerstream.market.amounts import above, dollars, number
from offerstream.market.offers.curve import Excess, breakpoints, excess, same_breakpoints
from offerstream.market.offers.form import is_comparable, numbers
from offerstream.market.offers.kinds import LOAD_RESPONSE, has_soak, minimum_run_h
from offerstream.market.offers.price_caps import fixed_costs, held_costs
from offerstream.market.offers.windows import Window
from offerstream.market.reasons import ReasonCode, reason
from offerstream.market.rules.rulebook import Rulebook


class Change(NamedTuple):
    """One schedule's offer for an hour before and after an update, and the facts that lock it."""

    old: Offer | None
    new: Offer | None
    window: Window
    committed: bool
    # What a price-based offer is held against on a committed hour.
    at_commitment: Offer | None
    # The cost-based offer whose start-up, soak and no-load costs it may rise to on such an hour.
    cost_offer: Offer | None
    # What the parameters are held against if there is no `old`: the offer before a cancellation.
    cancelled: Offer | None
    # During rebidding only: whether the day-ahead market committed this hour, took this schedule
    # in any hour, and pool-scheduled the resource in any hour.
    hour_cleared: bool
    schedule_cleared: bool
    resource_cleared: bool
    # The price-based offer that binds a long-lead resource in this hour, if any does.
    binding: Offer | None


def lock_faults(change: Change, unit: ResourceRegistered, rules: Rulebook) -> Iterator[Reason]:
    old, new = change.old, change.new
    if old == new:
        return
    if change.resource_cleared and not (
        rules.locks.rebid_when_committed or unit.kind in LOAD_RESPONSE
    ):
        clause = "A generator that was pool-scheduled day-ahead may not rebid"
        yield _locked("rebid_locked", "rebid_when_committed", clause, rules)
    if old and rules.locks.availability:
        yield from _availability_faults(change, old, unit, rules)
    if change.binding:
        yield from _binding_faults(change.binding, change, has_soak(unit, rules), rules)
    if new is None:
        return
    for rise in rises(change, unit, rules) if rules.locks.reject_raised_price else ():
        yield _locked("price_raised_on_committed_hour", "reject_raised_price", rise, rules)
    # A new price schedule is held against the Committed Offer, so it is no way round the locks.
    if before := old or change.cancelled or change.at_commitment:
        yield from _parameter_faults(change, before, new, unit, rules)


def rises(change: Change, unit: ResourceRegistered, rules: Rulebook) -> Iterator[str]:
    """Says where a price-based update is dearer than a committed hour allows (1.10.9A(a)(i))."""
    old, new, held = change.old, change.new, change.at_commitment
    if new is None or held is None:
        return
    restated = old is not None and (old.curve, old.sloped) == (new.curve, new.sloped)
    if not restated and is_comparable(new.curve, rules) and (found := excess(new, held)):
        yield f"{_rise(found)} offered at the latest commitment"
    if change.cost_offer:
        allowed = [held, change.cost_offer, *([old] if old else [])]
        for part, offered, most in _cost_rises(new, allowed, has_soak(unit, rules)):
            yield (
                f"The {part} cost of {dollars(offered)} is above its limit of {dollars(most)}. In "
                "a committed hour it may rise only as far as the cost schedule's"
            )


def _cost_rises(
    new: Offer, allowed: list[Offer], soaks: bool
) -> Iterator[tuple[str, float, float]]:
    """Each of the start-up, soak and no-load costs that is above those of all `allowed` offers."""
    others = [held_costs(each, soaks) for each in allowed]
    for part, costs in held_costs(new, soaks).items():
        limits = map(max, zip(*(each[part] for each in others), strict=True))
        if dearer := [pair for pair in zip(costs, limits, strict=True) if above(*pair)]:
            yield part, *dearer[0]


def price_based_cost_faults(
    on_file: Offer, new: Offer, unit: ResourceRegistered, rules: Rulebook
) -> Iterator[Reason]:
    filed = fixed_costs(on_file, has_soak(unit, rules))
    for part, costs in fixed_costs(new, has_soak(unit, rules)).items():
        if costs != filed[part]:
            offered, held = next((a, b) for a, b in zip(costs, filed[part], strict=True) if a != b)
            clause = (
                f"A price-based {part} cost may change only at the twice-yearly enrolment. "
                f"The offer has {dollars(offered)}, but {dollars(held)} is on file"
            )
            yield _locked("startup_cost_locked", "price_based_costs", clause, rules)


def cost_update_faults(cost: Offer, estimate: Offer, rules: Rulebook) -> Iterator[Reason]:
    """A price-based update needs a cost-based offer that is not above the seller's own estimate."""
    margin = rules.locks.cost_update_margin
    allowed = tuple((mw, price + margin) for mw, price in estimate.curve)
    if found := excess(cost, Offer("", "cost", allowed, 0.0, estimate.sloped)):
        by = f"more than {dollars(margin)} " if margin else ""
        clause = (
            f"Schedule {cost.schedule!r} must be updated first: its {dollars(found.price)} at "
            f"{number(found.mw)} MW is {by}above the estimate of "
            f"{dollars(found.other_price - margin)}"
        )
        yield _locked("cost_update_required", "cost_update_margin", clause, rules)


def _availability_faults(
    change: Change, old: Offer, unit: ResourceRegistered, rules: Rulebook
) -> Iterator[Reason]:
    available = change.new is not None and change.new.available
    if available == old.available:
        return
    if change.schedule_cleared:
        when = "once it has a day-ahead commitment"
    elif change.window != "real_time":
        return
    elif not unit.dual_fuel or old.basis != "cost":
        when = "after the rebidding period"
    elif change.committed:
        when = "on a committed hour, even for dual fuel"
    else:
        return
    clause = f"Schedule {old.schedule!r} may not become {'' if available else 'un'}available {when}"
    yield _locked("availability_locked", "availability", clause, rules)


def _parameter_faults(
    change: Change, old: Offer, new: Offer, unit: ResourceRegistered, rules: Rulebook
) -> Iterator[Reason]:
    locks, real_time = rules.locks, change.window == "real_time"
    mw_locked = locks.curve_mw and (locks.load_response_curve_mw or unit.kind not in LOAD_RESPONSE)
    if mw_locked and (real_time or change.hour_cleared):
        points, held = breakpoints(new.curve), breakpoints(old.curve)
        if not same_breakpoints(new.curve, old.curve):
            when = "after the rebidding period" if real_time else "once committed day-ahead"
            clause = (
                f"The curve's MW may not change from {numbers(held)} to {numbers(points)} {when}"
            )
            yield _locked("curve_mw_locked", "curve_mw", clause, rules)
    run_h, held_h = minimum_run_h(new, unit.kind), minimum_run_h(old, unit.kind)
    if locks.min_run and change.committed and run_h != held_h:
        clause = (
            f"Minimum {'Down' if unit.kind in LOAD_RESPONSE else 'Run'} Time may not change "
            f"from {number(held_h)} h to {number(run_h)} h once committed"
        )
        yield _locked("min_run_locked", "min_run", clause, rules)
    if locks.max_run and real_time and new.max_run_h != old.max_run_h:
        was, now = (
            "none" if h is None else f"{number(h)} h" for h in (old.max_run_h, new.max_run_h)
        )
        clause = f"Maximum Run Time may not change from {was} to {now} after the rebidding period"
        yield _locked("max_run_locked", "max_run", clause, rules)


def _binding_faults(bound: Offer, change: Change, soaks: bool, rules: Rulebook) -> Iterator[Reason]:
    """A binding offer covers energy, and the start-up, soak and no-load costs (1.10.1A(f))."""
    old, new, clauses = change.old, change.new, []
    binding = f"the offer that is binding for {rules.locks.binding_days} days"
    if old and old.available and (new is None or not new.available):
        clauses.append(f"Schedule {old.schedule!r} may not be withdrawn, because it is {binding}")
    if new and is_comparable(new.curve, rules) and (found := excess(new, bound)):
        clauses.append(f"{_rise(found)} of {binding}")
    for part, offered, most in _cost_rises(new, [bound], soaks) if new else ():
        clauses.append(
            f"The {part} cost of {dollars(offered)} is above the {dollars(most)} of {binding}"
        )
    return (_locked("binding_offer", "binding_days", each, rules) for each in clauses)


def _rise(found: Excess) -> str:
    offered, held = dollars(found.price), dollars(found.other_price)
    return f"The price of {offered} at {number(found.mw)} MW is above the {held}"


def _locked(code: ReasonCode, key: str, clause: str, rules: Rulebook) -> Reason:
    return reason(code, rules.sections[f"locks.{key}"], clause)
