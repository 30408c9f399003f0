"""Turns each resource's Operating Day into Operating Reserve credits (3.2.3(b), (e), (r))."""

from collections.abc import Iterator, Mapping
from datetime import date, datetime
from itertools import groupby
from math import fsum
from operator import attrgetter
from typing import Literal

from offerstream.events import Credit, Reason
from offerstream.market.amounts import above, cents, dollars
from offerstream.market.calendar import DAY, INTERVALS_PER_HOUR, day_at, day_start
from offerstream.market.credits import max_gen
from offerstream.market.credits.accounts import Account, CarriedStart, Sums
from offerstream.market.credits.ledger import Ledger
from offerstream.market.credits.segments import Segment, segments_of
from offerstream.market.reasons import CONTRACT, reason, sentence
from offerstream.market.rules.history import RuleHistory
from offerstream.market.rules.rulebook import Rulebook


def settle_days(
    ledger: Ledger,
    now: datetime,
    last: bool,
    max_gen_notices: Mapping[date, datetime],
    history: RuleHistory,
) -> list[Credit]:
    """Removes the days that have ended from the ledger, or with `last` all days, and settles them.

    `max_gen_notices` has the time at which a MaxGen Condition was first announced for a day.
    """
    credits: list[Credit] = []
    while ledger.accounts and (last or min(ledger.accounts) < day_at(now)):
        day = min(ledger.accounts)
        for resource, account in sorted(ledger.accounts.pop(day).items()):
            if day_start(day) >= now:  # The log ends before that day shows what becomes of it.
                account.carried = None
            segments = segments_of(account.parts)
            if (carried := _pass_on_start(account, segments)) and not last:
                ledger.account(resource, day + DAY).carried = carried
            credits += _settle(account, segments, max_gen_notices.get(day), history.on(day))
    return credits


def _settle(
    account: Account, segments: list[Segment], max_gen_notice: datetime | None, rules: Rulebook
) -> list[Credit]:
    day_ahead = Sums(
        running_cost=fsum(each.cost for each in account.awards),
        market_value=fsum(each.mwh * each.price for each in account.awards),
        above_cap=fsum(each.above_cap for each in account.awards),
    )
    # What 3.2.3(n) withholds still offsets the balancing credit, so it is not paid there instead.
    offset = amount = _shortfall(day_ahead, 0.0)
    credits, why = [], None
    if max_gen_notice and amount:
        amount, why = max_gen.day_ahead_limit(
            account.awards, account.day, amount, max_gen_notice, rules
        )
    if account.awards:
        start = min(each.start for each in account.awards)
        credits.append(
            _credit(account, "day_ahead", start, 1, day_ahead, amount, [why] if why else [])
        )
    limited = max_gen_notice is not None or not rules.credits.limit_only_on_max_gen_days
    balancing = [*_balancing(account, segments, offset, limited, rules), *_starts_alone(account)]
    return credits + sorted(balancing, key=attrgetter("start", "segment"))


def _pass_on_start(account: Account, segments: list[Segment]) -> CarriedStart | None:
    """Moves a start's cost to the next day, if an award on that day includes the start.

    It first adds any start that the day before moved here. It returns the start to move on.
    """
    carried = account.carried
    if carried and (paying := [s for s in segments if s.start == carried.start and s.awarded]):
        paying[0].metered.start_cost += carried.cost
        paying[0].dispatched.start_cost += carried.cost
        account.carried = carried = None
    own = [segment for segment in segments if segment.start == account.awaits_award]
    if not own or any(segment.awarded for segment in own):
        if account.awards and not any(segment.awarded for segment in segments):
            account.carried = None  # The day-ahead credit has the start, and no other was made.
        return None
    if carried and carried.start == account.awaits_award:
        account.carried = None
        return carried
    first = own[0]
    cost, before = first.lesser.start_cost, _shortfall(first.lesser, first.reserve_margin)
    first.metered.start_cost = first.dispatched.start_cost = 0.0
    credit = before - _shortfall(first.lesser, first.reserve_margin)
    return CarriedStart(first.start, cost, credit) if cost else None


def _balancing(
    account: Account, segments: list[Segment], day_ahead: float, limited: bool, rules: Rulebook
) -> Iterator[Credit]:
    offsets = list(_offsets(segments, day_ahead))
    amounts = [
        _shortfall(each.lesser, offset) for each, offset in zip(segments, offsets, strict=True)
    ]
    denied = None
    if limited:
        credit = fsum(a for each, a in zip(segments, amounts, strict=True) if each.price_based)
        denied = max_gen.balancing_fault(
            [each for each in segments if each.price_based], credit, rules
        )
    for segment, offset, amount in zip(segments, offsets, amounts, strict=True):
        sums, reasons = segment.metered, []
        if above(on_readings := cents(_shortfall(sums, offset)), cents(amount)):
            sums = segment.dispatched
            clause = (
                "The credit is worked out on the dispatch MW. On the readings it would be "
                f"{dollars(on_readings)}"
            )
            reasons.append(reason("limited_to_dispatch", "3.2.3(e)", clause))
        if cents(sums.own_loss) and above(_shortfall(sums, offset - sums.own_loss), amount):
            clause = (
                f"A loss of {dollars(cents(sums.own_loss))} is left out, because it came from the "
                "seller's own outage, deviation or updates"
            )
            reasons.append(reason("own_deviation", "3.2.3(e)", clause))
        if denied and segment.price_based:
            amount = 0.0
            reasons.append(denied)
        if unpriced := sum(part.unpriced_intervals for part in segment.parts):
            clause = f"Intervals with no price are left out of cost and value. There are {unpriced}"
            reasons.append(reason("intervals_unpriced", CONTRACT, clause))
        if segment.awarded and _is_cut_short(account, segment):
            clause = (
                "The log ends before the award does. The rest of the award is in the day-ahead "
                "row and not in this one, so the whole day's credit may differ"
            )
            reasons.append(reason("log_ends_in_award", CONTRACT, clause))
        yield _credit(
            account,
            "balancing",
            segment.start,
            segment.number,
            sums,
            amount,
            reasons,
            offset=offset,
            unpriced=unpriced,
        )


def _is_cut_short(account: Account, segment: Segment) -> bool:
    """Whether an award goes straight on after the last interval that was seen."""
    last = account.parts[-1]
    if last is not segment.parts[-1] or last.stop is None:
        return False
    hour, interval = divmod(last.stop, INTERVALS_PER_HOUR)
    return any(
        each.hour == hour and each.mwh and interval in range(*each.intervals)
        for each in account.awards
    )


def _offsets(segments: list[Segment], day_ahead: float) -> Iterator[float]:
    """Each Segment's offset.

    The day-ahead credit goes to the awarded Segments in turn, each up to its shortfall. The last
    gets whatever is left.
    """
    last = next((each for each in reversed(segments) if each.awarded), None)
    for segment in segments:
        need = _shortfall(segment.lesser, segment.reserve_margin) if segment.awarded else 0.0
        share = day_ahead if segment is last else min(day_ahead, need)
        day_ahead -= share
        yield share + segment.reserve_margin


def _starts_alone(account: Account) -> Iterator[Credit]:
    """The rows of Segment 0, for starts that have no hours of operation on this day."""
    owed: list[tuple[datetime, float, Reason]] = []
    for each in account.cancelled:
        cost = each.incurred_cost
        claimed = "No cost was claimed" if cost is None else f"The seller claimed {dollars(cost)}"
        clause = (
            f"PJM called the start off. {claimed}. Such a cost is paid up to the start-up cost of "
            f"{dollars(each.startup_cost)}"
        )
        owed.append(
            (
                each.start,
                min(cost or 0.0, each.startup_cost),
                reason("start_cancelled", "1.10.2(d)", clause),
            )
        )
    if carried := account.carried:
        clause = (
            "This start was made on the day before, for a day-ahead award that would have paid for "
            "it. The unit stopped before the award began"
        )
        owed.append(
            (carried.start, carried.credit, reason("start_carried_over", "3.2.3(e)", clause))
        )
    for start, same in groupby(sorted(owed, key=lambda each: each[0]), lambda each: each[0]):
        _, amounts, reasons = zip(*same, strict=True)
        caps = [each.startup_cost for each in account.cancelled if each.start == start]
        amount = min(fsum(amounts), max([*caps, *amounts]))  # One start is paid once.
        yield _credit(
            account, "balancing", start, 0, Sums(start_cost=amount), amount, list(reasons)
        )


def _shortfall(sums: Sums, offset: float) -> float:
    return max(0.0, sums.offer_cost - sums.market_value - offset)


def _credit(
    account: Account,
    market: Literal["balancing", "day_ahead"],
    start: datetime,
    segment: int,
    sums: Sums,
    amount: float,
    reasons: list[Reason],
    *,
    offset: float = 0.0,
    unpriced: int = 0,
) -> Credit:
    return Credit(
        resource=account.resource,
        day=account.day,
        market=market,
        start=start,
        segment=segment,
        offer_cost=_sum_to_cents(sums.offer_cost),
        market_value=_sum_to_cents(sums.market_value),
        offset=_sum_to_cents(offset),
        credit=_sum_to_cents(amount),
        awaiting_approval=_sum_to_cents(sums.above_cap),
        unpriced_intervals=unpriced,
        reasons=tuple(map(sentence, reasons)),
    )


def _sum_to_cents(amount: float) -> float:
    """A day's sum of large amounts drifts further from an exact half than `cents` allows for."""
    return cents(round(amount, 6))
