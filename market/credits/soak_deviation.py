"""Whether a unit with price-based soak costs followed its Soak MWh Output Profile (3.2.3(s))."""

from collections.abc import Iterator, Sequence
from datetime import datetime

from offerstream.events import Notice
from offerstream.market.amounts import above, number
from offerstream.market.calendar import HOUR, INTERVAL, Hour, hour_start
from offerstream.market.reasons import notice
from offerstream.market.rules.rulebook import Rulebook
from offerstream.market.state import Resource


def meter_soak(
    resource: Resource, hour: Hour, output_mw: Sequence[float], now: datetime, rules: Rulebook
) -> Iterator[Notice]:
    """Adds an hour's soak output, and reports a soak that has ended outside the band."""
    for run in resource.runs:
        if run.soak_profile_mwh is None or run.soak_ends is None:
            continue
        ends = min(run.soak_ends, run.opened or run.soak_ends)
        for index, mw in enumerate(output_mw):
            begin = hour_start(hour) + index * INTERVAL
            # An interval's mean is all made while the breaker is closed.
            since, until = max(begin, run.closed), min(begin + INTERVAL, run.opened or now, now)
            if since < min(until, ends):
                run.soak_mwh += (
                    mw * (INTERVAL / HOUR) * ((min(until, ends) - since) / (until - since))
                )
        if ends <= hour_start(hour) + len(output_mw) * INTERVAL:
            profile_mwh, run.soak_profile_mwh = run.soak_profile_mwh, None
            low, high = rules.soak.deviation_low, rules.soak.deviation_high
            if above(low * profile_mwh, run.soak_mwh) or above(run.soak_mwh, high * profile_mwh):
                clause = (
                    f"It made {number(round(run.soak_mwh, 3))} MWh while soaking, outside "
                    f"{low:.0%} to {high:.0%} of its profile's {number(profile_mwh)} MWh"
                )
                rule = rules.sections["soak.deviation_low"]
                yield notice(now, "soak_deviation", rule, clause, resource.name, run.event)
