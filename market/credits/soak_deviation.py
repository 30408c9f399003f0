"""Whether a unit with price-based soak costs followed its Soak MWh Output Profile (3.2.3(s))."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from math import ceil, fsum

from msgspec.structs import replace

from offerstream.events import Notice
from offerstream.market.amounts import mw_above, number
from offerstream.market.calendar import HOUR, INTERVAL, Hour, hour_start
from offerstream.market.reasons import notice
from offerstream.market.rules.rulebook import Rulebook
from offerstream.market.state import Resource, Run, SoakCheck


def meter_soak(
    resource: Resource, hour: Hour, output_mw: Sequence[float], now: datetime, rules: Rulebook
) -> Iterator[Notice]:
    """Adds an hour's soak output, and reports a soak that has ended outside its band."""
    metered_until = hour_start(hour) + len(output_mw) * INTERVAL
    for run in resource.runs:
        check, soak_ends = run.soak_check, run.soak_ends
        if check is None or soak_ends is None:
            continue
        for index, mw in enumerate(output_mw):
            begin = hour_start(hour) + index * INTERVAL
            made_mwh = mw * (INTERVAL / HOUR) * _share_in_soak(run, soak_ends, begin)
            due_mwh = _due_mwh(check, run, soak_ends, begin + INTERVAL) - _due_mwh(
                check, run, soak_ends, begin
            )
            check.made_mwh += made_mwh
            check.deviation_mwh += abs(made_mwh - due_mwh)
        stopped = run.opened is not None and run.stop_event is None and run.opened <= metered_until
        if stopped or soak_ends <= metered_until:
            check.deviation_mwh += fsum(check.profile_mwh) - _due_mwh(
                check, run, soak_ends, metered_until
            )
            run.soak_check = None
            yield from _judged(resource, run, check, now, rules)


def _share_in_soak(run: Run, soak_ends: datetime, begin: datetime) -> float:
    """An interval's output is all made while the breaker is closed."""
    since, until = max(begin, run.closed), min(begin + INTERVAL, run.opened or begin + INTERVAL)
    return (
        (min(until, soak_ends) - since) / (until - since) if since < min(until, soak_ends) else 0.0
    )


def _due_mwh(check: SoakCheck, run: Run, soak_ends: datetime, moment: datetime) -> float:
    """The profile's MWh up to `moment`. It has a value for each hour of the soak, or part hour."""
    soak_h, count = (soak_ends - run.closed) / HOUR, len(check.profile_mwh)
    if soak_h <= 0:
        return 0.0
    # A profile of another length is spread evenly over the soak.
    step_h = 1.0 if count == ceil(round(soak_h, 9)) else soak_h / count
    elapsed_h = (moment - run.closed) / HOUR
    return fsum(
        mwh * min(1.0, max(0.0, (elapsed_h - n * step_h) / min(step_h, soak_h - n * step_h)))
        for n, mwh in enumerate(check.profile_mwh)
    )


def _judged(
    resource: Resource, run: Run, check: SoakCheck, now: datetime, rules: Rulebook
) -> Iterator[Notice]:
    low, high, profile_mwh = (
        rules.soak.deviation_low,
        rules.soak.deviation_high,
        fsum(check.profile_mwh),
    )
    if mw_above(low * profile_mwh, check.made_mwh) or mw_above(check.made_mwh, high * profile_mwh):
        deviation_mwh = round(check.deviation_mwh, 3)
        clause = (
            f"The unit made {number(round(check.made_mwh, 3))} MWh while soaking, which is outside "
            f"{low:.0%} to {high:.0%} of its profile's {number(round(profile_mwh, 6))} MWh. Its "
            "deviation, "
            f"summed over five-minute intervals, is {number(deviation_mwh)} MWh"
        )
        rule = rules.sections["soak.deviation_low"]
        found = notice(now, "soak_deviation", rule, clause, resource.name, run.event)
        yield replace(found, deviation_mwh=deviation_mwh)
