"""The stable codes of reasons and notices, and how their sentences are put together."""

from collections.abc import Iterable
from datetime import datetime
from typing import Literal, TypeAlias

from offerstream.events import Notice, Reason
from offerstream.market.calendar import Hour, show_hours

ReasonCode: TypeAlias = Literal[
    # Rejections
    "unknown_resource",
    "unknown_schedule",
    "not_authorized",
    "invalid_rules",
    "invalid_offer",
    "invalid_commitment",
    "invalid_windows",
    "no_offer",
    "no_cost_schedule",
    "market_closed",
    "past_deadline",
    "enrolment_closed",
    "price_raised_on_committed_hour",
    "curve_mw_locked",
    "min_run_locked",
    "max_run_locked",
    "startup_cost_locked",
    "availability_locked",
    "rebid_locked",
    "binding_offer",
    "cost_update_required",
    "parameter_limit_exceeded",
    "bid_limit_exceeded",
    # On an accepted event
    "capped_unverified",
    "capped_unbacked",
    "capped_at_ceiling",
    "raised_offer_not_selected",
    "offer_capped",
    "schedule_unavailable",
    "hydro_pool_scheduled",
    "cap_suspended",
    "self_schedule_out_of_time",
    # On a credit
    "start_cancelled",
    "start_carried_over",
    "limited_to_dispatch",
    "own_deviation",
    "intervals_unpriced",
    "log_ends_in_award",
    "effective_offer_price_exceeded",
    "max_gen_compensation_limited",
]
NoticeCode: TypeAlias = Literal[
    "id_reused",
    "event_too_old",
    "clock_jumped",
    "unregistered_resource",
    "unknown_case",
    "case_beyond_horizon",
    "unknown_commitment",
    "untested_constraint",
    "emergency_declared",
    "emergency_ended",
    "min_run_broken",
    "min_down_broken",
    "max_run_broken",
    "daily_starts_broken",
    "weekly_starts_broken",
    "must_offer_missed",
    "soak_deviation",
    "reading_out_of_order",
    "reading_after_its_hour",
    "no_cost_schedule",
    "limits_outrank_offer",
    "aggregate_name_taken",
    "transaction_open",
]

# The `rule` of what the product requires and the tariff does not.
CONTRACT = "contract"


def reason(code: ReasonCode | NoticeCode, rule: str, clause: str) -> Reason:
    """A reason with no full stop yet. `Findings` or `sentence` adds that."""
    return Reason(code, rule, clause)


def sentence(found: Reason, ending: str = "") -> Reason:
    return Reason(found.code, found.rule, f"{found.message}{ending}.")


def notice(
    at: datetime,
    code: NoticeCode,
    rule: str,
    clause: str,
    resource: str | None = None,
    event: str | None = None,
) -> Notice:
    return Notice(at, code, rule, resource, event, f"{clause}.")


class Findings:
    """Gathers reasons hour by hour, and gives each once with all its hours."""

    def __init__(self) -> None:
        self._hours: dict[Reason, list[Hour]] = {}

    def __bool__(self) -> bool:
        return bool(self._hours)

    def add(self, reasons: Iterable[Reason], hours: Iterable[Hour] = ()) -> None:
        for each in reasons:
            self._hours.setdefault(each, []).extend(hours)

    def reasons(self) -> tuple[Reason, ...]:
        return tuple(
            sentence(each, f", in {show_hours(hours)}" if hours else "")
            for each, hours in self._hours.items()
        )
