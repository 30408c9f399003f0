"""A check as labelled paragraphs."""

from collections import Counter
from collections.abc import Iterator

from offerstream.analysis.check.answer import Check, CheckedEvent
from offerstream.analysis.offer_text import Paragraph, reason_text, reasons_text
from offerstream.market.calendar import show_time

_VERDICTS = {
    "accepted": "would be accepted",
    "capped": "would be accepted, but capped",
    "rejected": "would be rejected",
    "ignored": "would be ignored",
}


def paragraphs(found: Check) -> Iterator[Paragraph]:
    for each in found.events:
        subject = each.type + (f" for {each.resource}" if each.resource else "")
        sent = f"sent at {show_time(each.received)}"
        yield f"{subject}, {sent}, {_VERDICTS[each.outcome]} [{each.event}]", []
        if details := list(_details(each)):
            yield "Reasons", details
    if len(found.events) > 1:
        counts = Counter[str](each.outcome for each in found.events)
        parts = (f"{counts[name]:,} {text}" for name, text in _VERDICTS.items() if counts[name])
        yield f"Of {len(found.events):,} events, {'; '.join(parts)}.", []


def _details(event: CheckedEvent) -> Iterator[str]:
    for reason in event.reasons:
        yield f"{reason.code}: {reason_text(reason)}"
    for notice in event.notices:
        yield f"{notice.code}: {notice.message}"
    if hours := event.offer_capped_hours:
        yield (
            f"The resource is offer capped in hour{'s' * (len(hours) > 1)} "
            f"{', '.join(map(str, hours))}, so it runs on its cheapest schedule then (6.4.1)."
        )
    if decision := event.with_new_id:
        verdict = _VERDICTS["accepted" if decision.accepted else "rejected"]
        yield f"With a new id, it {verdict}. {reasons_text(decision.reasons)}".rstrip()
