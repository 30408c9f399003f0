"""Judges a change of the rules."""

from datetime import datetime

from offerstream.events import InputError, RulesChanged
from offerstream.market.calendar import day_at, show_time
from offerstream.market.reasons import CONTRACT, Findings, reason
from offerstream.market.rules.history import RuleHistory


def judge_rule_change(
    event: RulesChanged, history: RuleHistory, now: datetime
) -> tuple[RuleHistory, Findings]:
    """The history with the change added, and the faults. Use the history only if there are none."""
    faults = Findings()
    if event.day <= day_at(now):
        clause = (
            f"The change arrived at {show_time(now)}, but {event.day} had already begun. Rules "
            "can change only from a later Operating Day"
        )
        faults.add([reason("past_deadline", CONTRACT, clause)])
    try:
        history = history.with_change(event)
    except InputError as error:
        faults.add([reason("invalid_rules", CONTRACT, f"The rules cannot be changed: {error}")])
    return history, faults
